# From one statistic's levels at each time to its changes and its trend. Each of those is a sum over
# the times, so the terms of its variance are sums of the levels' terms.

# A `level` is one statistic of one round: the fields of new_statistic(), the final `table`, the
# `survey` and the `sample` behind it, and the `source` of its design. `residuals` and `parts` are
# the terms of its variance, and `sites` are in its domain. Without an estimate it is not `is_known`.
new_level <- function(found, statistic, source) {
  level <- found$parts[[statistic]]
  survey <- found$survey
  domain <- level$domain
  level$table <- found$tables[[statistic]]
  level$linear <- level$linear %||% new_linear(domain, NA, 0 * domain$values, is_centred = TRUE)
  terms <- row_terms(survey, domain$rows, level$linear$values, level$linear$site_values)
  c(level, list(
    survey = survey, sample = found$sample, source = source, residuals = terms$residuals,
    parts = lapply(terms$parts, part_in_reach, domain$reach[survey$sites$stratum]),
    sites = level$linear$sites, is_known = !anyNA(level$table$estimate)
  ))
}

# The table of every quantity, its `target`, for each column of the `levels`.
combined_levels <- function(levels, cohorts, quantities, request) {
  is_composite <- request$method == "composite"
  is_fitted <- is_composite && has_partial_overlap(cohorts)
  levels <- with_missed_visits(levels, is_composite)
  cohorts <- lapply(cohorts, with_cohort_values, levels)
  estimates <- by_time(levels, function(level) level$table$estimate + level$correction)
  needs_covariances <- is_fitted || length(disjoint_sets(cohorts)) > 0
  covariances <- if (needs_covariances) pooled_covariances(cohorts, levels, ncol(estimates))
  weights <- lapply(seq_len(ncol(estimates)), function(column) {
    level_weights(cohorts, if (is_fitted) covariances[[column]], length(levels))
  })
  if (is_fitted) estimates <- estimates + composite_shifts(cohorts, levels, weights)
  is_revised <- is_fitted | vapply(levels, `[[`, TRUE, "is_revised")
  estimates[is_revised, ] <- within_bounds(estimates, levels)[is_revised, ]

  asked <- quantity_values(estimates, quantities, request$relative)
  spread <- change_variance(levels, cohorts, weights, covariances, asked)
  if (is_fitted) spread$variance <- spread$variance * fitting_allowance(cohorts)
  limits <- change_limits(levels, asked)
  table <- student_table(asked$estimate, spread, limits, limits$n, request$level)
  table[c("column", "target")] <- asked[c("column", "target")]
  table <- with_share_floor(table, levels, asked, request$level)
  table <- with_unseen_edges(table, combined_edges(levels, asked), FALSE, request$level)
  with_level_intervals(with_change_flaws(table, levels, asked), levels, is_revised)
}

# A matrix with a row of what `pick` gives for each level.
by_time <- function(levels, pick) {
  do.call(rbind, lapply(levels, pick))
}

composite_shifts <- function(cohorts, levels, weights) {
  gaps <- lapply(cohorts, cohort_gaps, levels)
  vapply(seq_along(weights), function(column) {
    Reduce(`+`, Map(function(own, gap) drop(gap[, column] %*% own), weights[[column]], gaps))
  }, numeric(length(levels)))
}

# A share stays between 0 and 1, and a count at 0 or more. `values` has a row for each level.
within_bounds <- function(values, levels) {
  is_share <- levels[[1]]$is_share
  most <- if (levels[[1]]$linear$is_centred) 1 else Inf
  values[, is_share] <- pmin(pmax(values[, is_share], 0), most)
  values
}

# For each `column` and each `target` among the quantities: its `estimate`, the size of what that
# came from (`scale`), and whether it `is_relative`. `slopes` has its derivative by each level in a
# column, and `uses` marks the levels that it needs.
quantity_values <- function(estimates, quantities, relative) {
  count <- length(quantities$name)
  target <- rep(seq_len(count), ncol(estimates))
  column <- rep(seq_len(ncol(estimates)), each = count)
  is_relative <- relative & quantities$name[target] != "level"
  slopes <- quantities$weights[, target, drop = FALSE]
  bases <- quantities$bases[, target, drop = FALSE] * rep(is_relative, each = nrow(slopes))
  uses <- slopes != 0 | bases != 0
  levels <- ifelse(uses, estimates[, column, drop = FALSE], 0)
  estimate <- colSums(slopes * levels)
  scale <- colSums(abs(slopes * levels))
  # Levels that are equal but for rounding have not changed.
  estimate[which(abs(estimate) <= centring_rounding * scale)] <- 0
  base <- ifelse(is_relative, colSums(bases * levels), 1)
  is_baseless <- base %in% 0
  base[is_baseless] <- NA
  estimate <- estimate / base
  slopes <- (slopes - bases * rep(estimate, each = nrow(slopes))) / rep(base, each = nrow(slopes))
  list(
    column = column, target = target, estimate = estimate, scale = scale / abs(base),
    is_relative = is_relative, is_baseless = is_baseless, uses = uses,
    slopes = replace(slopes, is.na(slopes), 0)
  )
}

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
  further <- lapply(combined_parts(levels, cohorts, coefficients, asked), squared_part)
  none <- new_variance(numeric(length(asked$column)))
  spread <- combined_variance(c(between, list(none)), further, "adaptive")
  c(spread, list(simple = sum_of("simple")))
}

# The further parts of the levels' variances, with each term times the coefficient that its site has
# in each quantity. Terms with the same key are added up.
combined_parts <- function(levels, cohorts, coefficients, asked) {
  parts <- unlist(lapply(seq_along(levels), function(time) {
    level <- levels[[time]]
    count <- length(level$survey$sites$row)
    # The last row serves the terms that are of no site.
    factors <- matrix(asked$slopes[time, ], count + 1, length(asked$column), byrow = TRUE)
    for (index in seq_along(cohorts)) {
      own <- match(time, cohorts[[index]]$times)
      if (is.na(own)) next
      at <- cohorts[[index]]$positions[[own]]
      factor <- coefficients[[index]][own, ] / cohorts[[index]]$portion[own]
      factors[at, ] <- rep(factor, each = length(at))
    }
    Map(function(part, name, position) {
      of <- rep_len(replace(part$of, is.na(part$of), count + 1), nrow(part$terms))
      part$terms <- part$terms[, asked$column, drop = FALSE] * factors[of, , drop = FALSE]
      part$kind <- paste(level$source, name, if (anyNA(part$key)) paste(time, position))
      part
    }, level$parts, names(level$parts), seq_along(level$parts))
  }), recursive = FALSE)
  lapply(split(parts, vapply(parts, `[[`, "", "kind")), function(same) {
    terms <- do.call(rbind, lapply(same, `[[`, "terms"))
    key <- unlist(lapply(same, `[[`, "key"))
    if (length(same) > 1) terms <- sum_by(terms, match(key, unique(key)))
    list(terms = terms, freedom = min(vapply(same, `[[`, 1, "freedom")))
  })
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
      paste(level$source, level$survey$sites$row[pick(level$linear)], recycle0 = TRUE)
    })
    firsts <- match(asked$target, asked$target)
    counts <- apply(asked$uses[, unique(firsts), drop = FALSE], 2, function(is_used) {
      length(unique(unlist(sites[is_used])))
    })
    counts[match(firsts, unique(firsts))]
  }
  variances <- (asked$slopes * by_time(levels, function(level) level$table$se)[, asked$column])^2
  of_levels <- pooled_freedom(replace(variances, is.na(variances), 0), field("freedom"))
  uses <- asked$uses
  list(
    freedom = pmin(pmax(distinct(function(linear) linear$sites) - 1, 1), of_levels),
    spent = colSums(uses * field("spent") / field("kept")) / colSums(uses), kept = 1,
    is_lone = colSums(uses * field("is_lone")) > 0, n = distinct(function(linear) linear$counted)
  )
}
