# One fixed kriging smoother. Its residuals are linear in the values, so their products give
# covariances, which the adaptive variance cannot. vignette("methods") has the formulas.

# For `values` at some `rows` of a design's frame: their `fitted` smooth part, and their
# `residuals`, scaled so that independent noise keeps its variance. `store` keeps the smoothers.
smoothed_values <- function(design, rows, values, store) {
  fitted <- 0 * values
  residuals <- values
  blocks <- if (length(rows) > 1) {
    remembered(store, list("smoother", rows), smoother_blocks(design, rows))
  }
  for (block in blocks) {
    own <- values[block$members, , drop = FALSE]
    left <- block$to_residuals %*% own
    fitted[block$members, ] <- own - left
    residuals[block$members, ] <- block$stretch * left
  }
  list(fitted = fitted, residuals = residuals)
}

# The blocks are the adaptive variance's, since one fit cannot serve strata of different scales.
smoother_blocks <- function(design, rows) {
  auxiliary <- design$auxiliary
  group <- joined_groups(stratum_of(design, rows), rows, auxiliary)
  lapply(fitting_blocks(design, rows, group), function(members) {
    within <- joined_groups(group[members], rows[members], auxiliary)
    to_residuals <- residual_operator(block_geometry(auxiliary, rows[members], within))
    kept <- rowSums(to_residuals^2)
    stretch <- ifelse(kept > relative_rounding, 1 / sqrt(kept), 0)
    list(members = members, to_residuals = to_residuals, stretch = stretch)
  })
}

# Kriging with a mean for each group, a trend, and a linear variogram whose nugget is half of a
# typical contrast's variance.
residual_operator <- function(geometry) {
  group <- geometry$group
  each <- diag(length(group))
  trend <- geometry$coordinates %*% geometry$axes
  detrended <- function(matrix) matrix - trend %*% crossprod(trend, matrix)
  contrasts <- detrended(less_class_means(each, group))
  covariance <- detrended(t(detrended(geometry$covariance)))
  spread <- sum(diag(covariance))
  # Sites that coincide, or that the trend fits alone, show only a nugget.
  has_slope <- spread > rounding_slack * sum(diag(geometry$covariance))
  slope <- if (has_slope) sum(diag(contrasts)) / spread else 0
  chol2inv(chol(each + slope * covariance)) - each + contrasts
}

# Marks the sites of the strata that have some value. A fit across the others would take a domain's
# edge for noise.
in_active_strata <- function(values, stratum) {
  stratum %in% stratum[rowSums(cbind(values) != 0, na.rm = TRUE) > 0]
}
