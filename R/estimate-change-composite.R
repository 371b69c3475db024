# From the plain levels at each time to all quantities. Each is a sum over the cohorts of a total of
# one variable, such as y2 - y1, whose variance the adaptive model gives. The cohorts count as
# independent.

# The `table` of every quantity for each column of the `levels`, which come from round_levels().
combined_levels <- function(levels, cohorts, quantities, request) {
  field <- function(name) do.call(rbind, lapply(levels, function(level) level$table[[name]]))
  plain <- field("estimate")
  columns <- ncol(plain)
  parts <- lapply(cohorts, cohort_part, levels)
  is_composite <- request$method == "composite" && has_partial_overlap(cohorts)
  covariances <- if (is_composite) pooled_covariances(parts, length(levels), columns)
  weights <- lapply(seq_len(columns), function(column) {
    level_weights(cohorts, covariances[[column]], length(levels))
  })

  targets <- ncol(quantities$weights)
  column <- rep(seq_len(columns), each = targets)
  uses <- quantities$weights[, rep(seq_len(targets), columns), drop = FALSE]
  by_level <- function(values, factors = uses) {
    colSums(factors * ifelse(uses == 0, 0, values[, column, drop = FALSE]))
  }
  estimate <- by_level(plain)
  variances <- freedom <- matrix(0, length(parts), length(column))
  for (index in seq_along(parts)) {
    part <- parts[[index]]
    coefficients <- do.call(
      cbind, lapply(weights, function(one) one[[index]] %*% quantities$weights)
    )
    # The cohorts' gaps from the plain levels have the expectation 0, whatever their coefficients.
    if (is_composite) {
      estimate <- estimate + colSums(coefficients * part$gaps[, column, drop = FALSE])
    }
    spread <- part_variance(part, coefficients, column)
    variances[index, ] <- spread$variance
    freedom[index, ] <- spread$freedom
  }
  # Levels that are equal but for rounding have not changed.
  estimate[which(abs(estimate) <= 1e-13 * by_level(abs(plain), abs(uses)))] <- 0
  apart <- do.call(rbind, lapply(levels, `[[`, "apart"))[, column, drop = FALSE]
  variance <- colSums(variances) * if (is_composite) fitting_allowance(cohorts) else 1
  variance <- variance * centring_allowance(levels) + colSums(uses^2 * apart)
  # A level without an estimate or a standard error leaves none for what uses it.
  se <- sqrt(variance) + 0 * by_level(field("se"))
  n <- site_counts(levels, quantities$weights != 0)[rep(seq_len(targets), columns)]
  freedom <- pmin(pooled_freedom(variances, freedom), pmax(n - 1, 1))
  margin <- with_share_floor(stats::qt((1 + request$level) / 2, freedom) * se, levels, uses, column)

  table <- new_estimates(estimate, se, estimate - margin, estimate + margin, n)
  table$column <- column
  table$target <- rep(seq_len(targets), columns)
  with_level_intervals(table, levels, is_composite)
}

has_partial_overlap <- function(cohorts) {
  times <- lapply(cohorts, `[[`, "times")
  any(vapply(seq_along(times), function(index) {
    length(times[[index]]) > 1 && any(times[[index]] %in% unlist(times[-index]))
  }, TRUE))
}

# A cohort's sites as a sample of their own: their `values` at each of its times, by column, and the
# `gaps` of its estimates from the plain levels.
cohort_part <- function(cohort, levels) {
  random <- cohort$model$random
  levels <- levels[cohort$times]
  scaled <- function(name) {
    Map(function(level, at) {
      level[[name]][at, , drop = FALSE] * level$survey$sites$prob[at] / random$prob
    }, levels, cohort$positions)
  }
  marks <- function(is_marked) Reduce(`|`, Map(is_marked, levels, cohort$positions))
  c(cohort, list(
    values = scaled("values"), gaps = do.call(rbind, lapply(scaled("centred"), colSums)),
    in_domain = marks(function(level, at) at %in% level$domain$sites | level$is_imputed[at]),
    in_reach = marks(function(level, at) level$domain$reach[random$stratum])
  ))
}

# The variance of a cohort's total of its values in each `column`, combined by a column of
# `coefficients` with a row for each of its times.
part_variance <- function(part, coefficients, column) {
  combined <- Reduce(`+`, lapply(seq_along(part$values), function(time) {
    values <- part$values[[time]][, column, drop = FALSE]
    values * rep(coefficients[time, ], each = nrow(values))
  }))
  adaptive_variance(part$model, combined, part$in_domain, part$in_reach, guide = combined)
}

# For each column, the covariance matrix of one panel's estimates: a variance for each time and a
# correlation for each lag, from V(y1), V(y2) and V(y2 - y1) in every cohort.
pooled_covariances <- function(parts, count, columns) {
  found <- do.call(rbind, lapply(parts, function(part) {
    each <- diag(length(part$times))
    pairs <- which(upper.tri(each, diag = TRUE), arr.ind = TRUE)
    is_pair <- pairs[, 1] != pairs[, 2]
    coefficients <- each[, pairs[, 2], drop = FALSE] - t(is_pair * each[pairs[, 1], , drop = FALSE])
    column <- rep(seq_len(columns), each = nrow(pairs))
    spread <- part_variance(part, matrix(coefficients, nrow(each), length(column)), column)
    variances <- matrix(spread$variance * part$size, ncol = columns)
    alone <- function(side) variances[which(!is_pair)[pairs[, side]], , drop = FALSE]
    cbind(
      column, from = part$times[pairs[, 1]], to = part$times[pairs[, 2]], size = part$size,
      both = as.vector(variances), first = as.vector(alone(1)), second = as.vector(alone(2))
    )
  }))
  lapply(seq_len(columns), function(column) {
    own <- as.data.frame(found[found[, "column"] == column, , drop = FALSE])
    lag <- own$to - own$from
    by_lag <- function(values) sum_by(own$size * values, lag + 1, count)
    product <- by_lag(sqrt(own$first * own$second))
    correlation <- ifelse(product > 0, by_lag(own$first + own$second - own$both) / 2 / product, 0)
    # Visits are seldom opposed, and never quite alike.
    correlation <- c(1, pmin(pmax(correlation[-1], 0), 0.98))
    alone_sizes <- (lag == 0) * own$size
    variances <- sum_by(alone_sizes * own$both, own$to) / sum_by(alone_sizes, own$to)
    if (min(variances) > 0) stats::toeplitz(correlation) * tcrossprod(sqrt(variances))
  })
}

# For each cohort, the coefficient of its estimate at each of its times (rows) in each level
# (columns): by generalised least squares, or without a `covariance` by its size.
level_weights <- function(cohorts, covariance, count) {
  each <- diag(count)
  weighted <- lapply(cohorts, function(cohort) {
    own <- (covariance %||% each)[cohort$times, cohort$times, drop = FALSE]
    # Correlations from different panels need not fit together.
    parts <- eigen(stats::cov2cor(own), symmetric = TRUE)
    inverse <- parts$vectors %*% (t(parts$vectors) / pmax(parts$values, 0.02))
    cohort$size * (inverse / tcrossprod(sqrt(diag(own)))) %*% each[cohort$times, , drop = FALSE]
  })
  information <- Reduce(`+`, Map(function(one, cohort) {
    each[, cohort$times, drop = FALSE] %*% one
  }, weighted, cohorts), 0 * each)
  lapply(weighted, function(one) one %*% solve(information, tol = 0))
}

# Weights that were fitted to the same sites add to the variance, and take as much again from its
# estimate. Like a regression's, that is about one part in the sites that were seen at both times,
# for each of a correlation and a ratio of variances.
fitting_allowance <- function(cohorts) {
  revisited <- Filter(function(cohort) length(cohort$times) > 1, cohorts)
  sites <- vapply(revisited, function(cohort) length(cohort$model$random$row), 1L)
  1 + 2 / mean(sites)
}

# As within_domain() does for a domain's mean.
centring_allowance <- function(levels) {
  mean(vapply(levels, function(level) {
    limits <- domain_limits(level$survey, level$domain$sites, level$is_mean)
    limits$spent / limits$kept
  }, 1))
}

# The number of different sites that were measured at the times that each quantity `uses`.
site_counts <- function(levels, uses) {
  sites <- lapply(levels, function(level) {
    domain <- level$domain
    paste(level$frame, level$survey$sites$row[unique(domain$site)])
  })
  apply(uses, 2, function(is_used) length(unique(unlist(sites[is_used]))))
}

# Few sites or none may have changed sides, so a share's margin is at least what it would be with
# no case at all: t^2 times a site's weight.
with_share_floor <- function(margin, levels, uses, column) {
  floors <- vapply(levels, function(level) {
    domain <- level$domain
    pull <- stats::qnorm((1 + level$level) / 2)^2 / effective_size(level$survey, domain)
    if (is.finite(pull)) pull / (1 + pull) * if (level$is_mean) 1 else domain$whole else 0
  }, 1)
  pmax(margin, levels[[1]]$is_share[column] * apply(abs(uses) * floors, 2, max))
}

# A level has the plain one's interval, which allows for bounds and for what was not seen, in
# proportion to its own standard error.
with_level_intervals <- function(table, levels, is_composite) {
  for (time in seq_along(levels)) {
    plain <- levels[[time]]$table
    at <- which(table$target == time)
    if (is_composite) {
      is_share <- levels[[time]]$is_share
      bounded <- function(values) {
        ifelse(is_share, pmin(pmax(values, 0), if (levels[[time]]$is_mean) 1 else Inf), values)
      }
      ratio <- ifelse(plain$se > 0, table$se[at] / plain$se, 1)
      estimate <- bounded(table$estimate[at])
      limits <- lapply(plain[c("lower", "upper")], function(limit) {
        bounded(estimate + ratio * (limit - plain$estimate))
      })
      plain[c("estimate", "se", "lower", "upper")] <- c(list(estimate, table$se[at]), limits)
    }
    for (name in setdiff(names(plain), "column")) table[[name]][at] <- plain[[name]]
  }
  table
}

site_contributions <- function(survey, domain, values) {
  sites <- survey$sites
  terms <- row_terms(survey, domain$rows, values)
  found <- terms$totals / sites$prob
  own <- lapply(terms$parts[c("within", "chance", "reserves")], `[[`, "terms")
  apart <- colSums(do.call(rbind, c(list(0 * found[1, ]), own))^2)
  is_imputed <- logical(nrow(found))
  for (record in survey$nonresponse) {
    lost <- nonresponse_part(record, terms$totals)$terms
    if (is.null(lost)) next
    donors <- record$donors
    per_size <- record$per_size * terms$totals
    fitted <- record$slope$basis %*% crossprod(record$slope$projection, per_size)
    predicted <- (per_size - fitted)[donors$to, , drop = FALSE] + fitted[donors$from, , drop = FALSE]
    found <- found + sum_by(donors$amount * predicted, donors$from, nrow(found))
    changed <- record$contrasts$changed
    found[changed, ] <- found[changed, ] + lost[seq_along(changed), ]
    is_imputed[donors$from[donors$to %in% domain$sites]] <- TRUE
    apart <- apart + colSums(sites$prob[record$contrasts$of] * lost^2)
  }
  scale <- survey$design$weights[sites$stratum]
  centred <- scale * less_class_means(found / scale, sites$class, scale * (sites$prob < 1))
  list(values = found, centred = centred, apart = apart, is_imputed = is_imputed)
}
