# The variance of changes and trends, from the terms of the levels' variances.

# As total_variance(), for each of the quantities that are `asked`.
change_variance <- function(levels, cohorts, weights, covariances, asked) {
  columns <- split(seq_along(asked$column), asked$column)
  coefficients <- lapply(seq_along(cohorts), function(index) {
    do.call(cbind, Map(function(own, at) {
      own[[index]] %*% asked$slopes[, at, drop = FALSE]
    }, weights, columns))
  })
  between <- Map(cohort_variance, cohorts, list(levels), coefficients, list(asked$column))
  sum_of <- function(field) Reduce(`+`, lapply(between, `[[`, field), numeric(length(asked$column)))
  if (length(disjoint_sets(cohorts)) > 0) {
    factor <- disjoint_factor(cohorts, coefficients, sum_of("variance"), covariances, asked$column)
    between <- lapply(between, function(one) `[[<-`(one, "variance", factor * one$variance))
  }
  between <- with_shared_sites(between, cohorts, coefficients, asked$column)
  further <- lapply(combined_parts(levels, cohorts, coefficients, asked), squared_part)
  none <- new_variance(numeric(length(asked$column)))
  spread <- combined_variance(c(between, list(none)), further, "adaptive")
  c(spread, list(simple = sum_of("simple")))
}

# The further parts of the levels' variances, with each term times its coefficient in each quantity.
# Terms with the same key are added up.
combined_parts <- function(levels, cohorts, coefficients, asked) {
  parts <- unlist(lapply(seq_along(levels), function(time) {
    level <- levels[[time]]
    of_sites <- site_coefficients(level, time, cohorts, coefficients, asked)
    Map(function(part, name) {
      factors <- term_coefficients(part, level, of_sites, asked$slopes[time, ])
      part$terms <- part$terms[, asked$column, drop = FALSE] * factors
      part$kind <- paste(level$source, name, if (anyNA(part$key)) time)
      part
    }, level$parts, names(level$parts))
  }), recursive = FALSE)
  lapply(split(parts, vapply(parts, `[[`, "", "kind")), function(same) {
    terms <- do.call(rbind, lapply(same, `[[`, "terms"))
    key <- unlist(lapply(same, `[[`, "key"))
    if (length(same) > 1) terms <- sum_by(terms, match(key, unique(key)))
    list(terms = terms, freedom = min(vapply(same, `[[`, 1, "freedom")))
  })
}

# For each site of the `level` at a `time` (rows), the factor of its weighted value in each
# quantity.
site_coefficients <- function(level, time, cohorts, coefficients, asked) {
  count <- length(level$survey$sites$row)
  factors <- matrix(asked$slopes[time, ], count, length(asked$column), byrow = TRUE)
  for (index in seq_along(cohorts)) {
    own <- match(time, cohorts[[index]]$times)
    if (is.na(own)) next
    at <- cohorts[[index]]$positions[[own]]
    factor <- coefficients[[index]][own, ] / cohorts[[index]]$portion[own]
    factors[at, ] <- rep(factor, each = length(at))
  }
  factors
}

# A term has the coefficient of its site, or else that `of_level`. A donor's term has those of the
# sites that it serves.
term_coefficients <- function(part, level, of_sites, of_level) {
  if (anyNA(part$of)) {
    return(rep(of_level, each = nrow(part$terms)))
  }
  if (part$step == 0) {
    return(of_sites[part$of, , drop = FALSE])
  }
  adjustment <- level$survey$nonresponse[[part$step]]
  donors <- adjustment$donors
  count <- nrow(of_sites)
  served <- donors$amount * of_sites[donors$from, , drop = FALSE]
  by_slope <- adjustment$added - sum_by(donors$amount, donors$to, count)
  added <- sum_by(served, donors$to, count) +
    outer(by_slope, colSums(served) / max(sum(donors$amount), tiny))
  is_donor <- adjustment$contrasts$role == "donor"
  factors <- of_sites[part$of, , drop = FALSE]
  factors[is_donor, ] <- (added / adjustment$added)[part$of[is_donor], ]
  factors
}

# As domain_limits(), for each quantity, with the number `n` of different sites that it rests on. It
# is no surer than its levels' sites make it.
change_limits <- function(levels, asked) {
  limits_of <- function(is_centred) {
    lapply(levels, function(level) {
      domain_limits(level$survey, level$linear$sites, level$linear$is_centred || is_centred)
    })
  }
  # A relative change is a ratio, whose residuals are centred.
  by_kind <- list(limits_of(FALSE), limits_of(TRUE))
  field <- function(name) {
    both <- vapply(by_kind, vapply, numeric(length(levels)), function(one) one[[name]] + 0, 1)
    both[, 1 + asked$is_relative, drop = FALSE]
  }
  distinct <- function(pick) {
    sites <- lapply(levels, function(level) {
      level$names[pick(level$linear)]
    })
    firsts <- match(asked$target, asked$target)
    counts <- apply(asked$uses[, unique(firsts), drop = FALSE], 2, function(is_used) {
      length(unique(unlist(sites[is_used])))
    })
    counts[match(firsts, unique(firsts))]
  }
  errors <- stacked_rows(levels, function(level) level$table$se)
  variances <- (asked$slopes * errors[, asked$column])^2
  of_levels <- pooled_freedom(replace(variances, is.na(variances), 0), field("freedom"))
  uses <- asked$uses
  list(
    freedom = pmin(pmax(distinct(function(linear) linear$sites) - 1, 1), of_levels),
    spent = colSums(uses * field("spent") / field("kept")) / colSums(uses), kept = 1,
    is_lone = colSums(uses * field("is_lone")) > 0, n = distinct(function(linear) linear$counted)
  )
}
