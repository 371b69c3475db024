# How the cohorts' estimates vary together, and the composite weights that follow from it.

# For each column, the `variances` of one panel's estimate at each time, the `correlations` for each
# lag from 0, and the `shared` variances: what two disjoint samples have in common, with the
# opposite sign. They come from V(y1), V(y2) and V(y2 - y1) in every cohort. An unseen lag is NA.
pooled_covariances <- function(cohorts, levels, columns) {
  count <- length(levels)
  found <- do.call(rbind, lapply(cohorts, pair_variances, levels, columns))
  lapply(seq_len(columns), function(column) {
    own <- as.data.frame(found[found[, "column"] == column, , drop = FALSE])
    lag <- own$to - own$from
    by_lag <- function(values) sum_by(own$size * values, lag + 1, count)
    by_time <- function(values) {
      sizes <- (lag == 0) * own$size
      sum_by(sizes * values, own$to, count) / pmax(sum_by(sizes, own$to, count), 1)
    }
    product <- by_lag(sqrt(own$first * own$second))
    correlations <- ifelse(product > 0, by_lag(own$first + own$second - own$both) / 2 / product, 0)
    correlations[by_lag(1) == 0] <- NA
    list(
      variances = by_time(own$both), correlations = c(1, correlations[-1]),
      shared = by_time(own$both / own$size * own$odds)
    )
  })
}

# A row for each column and each pair of a cohort's times, `from` and `to`, with the variance for
# one panel at the `first`, at the `second`, and of the difference of `both`. For one time twice,
# all three are its variance. `odds` is the sampling fraction over one less it.
pair_variances <- function(cohort, levels, columns) {
  each <- diag(length(cohort$times))
  pairs <- which(upper.tri(each, diag = TRUE), arr.ind = TRUE)
  is_pair <- pairs[, 1] != pairs[, 2]
  coefficients <- each[, pairs[, 2], drop = FALSE] - t(is_pair * each[pairs[, 1], , drop = FALSE])
  column <- rep(seq_len(columns), each = nrow(pairs))
  coefficients <- matrix(coefficients, nrow(each), length(column))
  spread <- cohort_variance(cohort, levels, coefficients, column)
  variances <- matrix(spread$variance * cohort$size, ncol = columns)
  alone <- function(side) variances[which(!is_pair)[pairs[, side]], , drop = FALSE]
  fraction <- cohort_fraction(cohort)
  cbind(
    column, from = cohort$times[pairs[, 1]], to = cohort$times[pairs[, 2]], size = cohort$size,
    odds = fraction / max(1 - fraction, tiny), both = as.vector(variances),
    first = as.vector(alone(1)), second = as.vector(alone(2))
  )
}

# The sampling fraction where the domain's variance arises.
cohort_fraction <- function(cohort) {
  random <- cohort$survey$random
  noise <- random$scale^2 * cohort$in_reach[random$position]
  sum(noise * random$prob) / max(sum(noise), tiny)
}

# For each cohort, the coefficient of its estimate at each of its times (rows) in each level
# (columns): by generalised least squares, or without a `covariance` by its size.
level_weights <- function(cohorts, covariance, count) {
  # Visits are seldom opposed, and never quite alike. Correlations from different panels need not
  # fit together either, so no direction has less variance than this.
  least_variance <- 0.02
  each <- diag(count)
  matrix <- each
  if (!is.null(covariance) && isTRUE(min(covariance$variances) > 0)) {
    lagged <- pmin(pmax(covariance$correlations[-1], 0, na.rm = TRUE), 1 - least_variance)
    matrix <- stats::toeplitz(c(1, lagged)) * tcrossprod(sqrt(covariance$variances))
  }
  weighted <- lapply(cohorts, function(cohort) {
    own <- matrix[cohort$times, cohort$times, drop = FALSE]
    parts <- eigen(stats::cov2cor(own), symmetric = TRUE)
    inverse <- parts$vectors %*% (t(parts$vectors) / pmax(parts$values, least_variance))
    cohort$size * (inverse / tcrossprod(sqrt(diag(own)))) %*% each[cohort$times, , drop = FALSE]
  })
  information <- Reduce(`+`, Map(function(one, cohort) {
    each[, cohort$times, drop = FALSE] %*% one
  }, weighted, cohorts), 0 * each)
  # A time with a census has no cohort.
  diag(information)[diag(information) == 0] <- 1
  lapply(weighted, function(one) one %*% solve(information, tol = 0))
}

# What each cohort's estimates differ by from those of their rounds. That has the expectation 0, so
# any multiple of it may be added to a level.
cohort_gaps <- function(cohort, levels) {
  do.call(rbind, Map(function(level, at, portion) {
    sites <- level$survey$sites
    scale <- level$survey$design$weights[sites$stratum]
    expanded <- level$filled / sites$prob
    is_random <- level$survey$design$prob[sites$row] < 1
    centred <- scale * less_class_means(expanded / scale, sites$class, scale * is_random)
    colSums(centred[at, , drop = FALSE]) / portion
  }, levels[cohort$times], cohort$positions, cohort$portion))
}

# Weights that were fitted to the same sites add to the variance, and take as much again from its
# estimate. Like a regression's, that is about one part in the sites that were seen at both times,
# for each of a correlation and a ratio of variances.
fitting_allowance <- function(cohorts) {
  revisited <- Filter(function(cohort) length(cohort$times) > 1, cohorts)
  1 + 2 / mean(lengths(lapply(revisited, `[[`, "rows")))
}

# Disjoint samples of one frame err in opposite directions: what one has too much of, the others
# cannot have. For each column of the cohorts' `coefficients`, this gives the factor by which that
# changes the sum of their `variances`.
disjoint_factor <- function(cohorts, coefficients, variances, covariances, column) {
  count <- length(covariances[[1]]$shared)
  correction <- numeric(length(column))
  fraction <- 0
  for (own in disjoint_sets(cohorts)) {
    fraction <- max(fraction, min(sum(vapply(cohorts[own], cohort_fraction, 1)), 1))
    by_time <- Map(sum_by, coefficients[own], lapply(cohorts[own], `[[`, "times"), count)
    for (at in seq_along(column)) {
      shared <- shared_covariance(covariances[[column[at]]])
      sides <- vapply(by_time, function(one) one[, at], numeric(count))
      products <- crossprod(sides, shared %*% sides)
      correction[at] <- correction[at] - (sum(products) - sum(diag(products)))
    }
  }
  # No combination gains more than the finite population correction of all its cohorts.
  pmax(1 + correction / pmax(variances, tiny) * (variances > 0), 1 - fraction)
}

# The cohorts of each design that has several, unless they are independent draws that overlap.
disjoint_sets <- function(cohorts) {
  sets <- split(seq_along(cohorts), vapply(cohorts, `[[`, 1L, "source"))
  Filter(function(own) {
    length(own) > 1 && !anyDuplicated(unlist(lapply(cohorts[own], `[[`, "rows")))
  }, sets)
}

# A lag that no cohort shows has the correlation of the one before it, and the first has 1. That is
# the cautious choice for a change.
shared_covariance <- function(covariance) {
  correlations <- pmin(pmax(covariance$correlations, 0), 1)
  known <- correlations[cummax(seq_along(correlations) * !is.na(correlations))]
  stats::toeplitz(known) * tcrossprod(sqrt(covariance$shared))
}
