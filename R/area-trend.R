# The linear trend of a variable. vignette("methods") has the formulas.

# The variances of the area effects and of the noise need some sites beside the trend's.
fewest_spare_sites <- 5

# For `values` at some `sites` of the frame: the trend's `columns` for every unit, which are
# orthonormal at the sites, each unit's `level` and `spread`, and whether the trend `is_exact`.
fitted_trend <- function(predictors, sites, values, are_cases = TRUE) {
  # The fit hardly moves after four turns. Where the values `are_cases`, each turn would draw it
  # nearer to the sites that have none.
  turns <- if (are_cases) 1 else 4
  if (length(sites) == 0) abort("No site is left to fit a trend to.", "Measure more sites.")
  is_sized <- !is_constant(predictors$size[sites])
  fits <- lapply(c(FALSE, TRUE[is_sized]), function(is_per_size) {
    trend_fit(predictors, sites, values, is_per_size, turns)
  })
  fit <- fits[[which.min(vapply(fits, `[[`, 1, "misfit"))]]
  everyone <- seq_along(predictors$size)
  columns <- trend_design(predictors, everyone, sites, fit$is_per_size) %*% fit$axes
  level <- drop(columns %*% fit$slopes)
  spread <- spread_at(fit$spread, level, predictors$log_prob)
  list(columns = columns, level = level, spread = spread, is_exact = is.null(fit$spread))
}

# The trend is linear in the predictors, or else the value `is_per_size`, as a firm's output is.
trend_design <- function(predictors, rows, sites, is_per_size) {
  size <- predictors$size[rows]
  log_prob <- held_within(predictors$log_prob[rows], predictors$log_prob[sites])
  linear <- cbind(predictors$linear[rows, , drop = FALSE], log_prob)
  # A column that is constant at the sites would share the intercept, and vary beyond them.
  seen <- cbind(predictors$linear[sites, , drop = FALSE], predictors$log_prob[sites])
  centre <- colMeans(seen)
  scale <- apply(seen, 2, function(own) if (is_constant(own)) Inf else stats::sd(own))
  for (column in seq_along(centre)) {
    linear[, column] <- (linear[, column] - centre[column]) / scale[column]
  }
  is_sized <- !is_constant(predictors$size[sites])
  cbind(
    1, is_sized * size / mean(predictors$size[sites]), if (is_per_size) size * linear else linear
  )
}

# Weighted least squares, in turns with the spread that its residuals show.
trend_fit <- function(predictors, sites, values, is_per_size, turns) {
  design <- trend_design(predictors, sites, sites, is_per_size)
  axes <- leading_axes(design)
  if (length(sites) < ncol(axes) + fewest_spare_sites) {
    abort(
      "A trend with {ncol(axes)} coefficient{?s} takes at least {ncol(axes) + fewest_spare_sites}
       sites, and the sample has {length(sites)} to fit it to.",
      "Measure more sites, or use fewer variables in {.arg assist} or in the design."
    )
  }
  basis <- design %*% axes
  log_prob <- predictors$log_prob[sites]
  spreads <- if (is_per_size) predictors$size[sites] else 1
  for (turn in seq_len(turns)) {
    slopes <- weighted_slopes(basis, values, 1 / spreads^2)
    level <- drop(basis %*% slopes)
    is_exact <- sum(abs(values - level)) <= solved_rounding * sum(abs(values))
    spread <- if (!is_exact) fitted_spread(values - level, level, log_prob)
    spreads <- spread_at(spread, level, log_prob)
  }
  misfit <- length(sites) * log(mean(abs(values - level) / spreads)) + sum(log(spreads))
  list(is_per_size = is_per_size, axes = axes, slopes = slopes, spread = spread, misfit = misfit)
}

weighted_slopes <- function(columns, values, weight) {
  axes <- leading_axes(sqrt(weight) * columns)
  axes %*% crossprod(columns %*% axes, weight * values)
}
