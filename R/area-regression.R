# The regression estimator for small areas: the trend's total in each, corrected by the residuals of
# its own sites. vignette("methods") has the formulas.

# As kriged_totals(), for sites that have a survey's `weight`. An area with under two sites has no
# variance.
regression_totals <- function(predictors, areas, sites, values, open, weight) {
  columns <- fitted_trend(predictors, sites, values)$columns
  measure <- predictors$measure
  own <- columns[sites, , drop = FALSE]
  amount <- weight * measure[sites]
  axes <- leading_axes(sqrt(amount) * own)
  basis <- own %*% axes
  slopes <- crossprod(basis, amount * values)
  residuals <- drop(values - basis %*% slopes)
  residuals <- residuals * (sum(abs(residuals)) > solved_rounding * sum(abs(values)))

  area <- areas$of_unit[sites]
  of_sites <- function(values) sum_by(values, area, areas$count)
  of_open <- function(values) sum_by(values, areas$of_unit[open], areas$count)
  extent <- of_open(measure[open])
  # A site speaks for the units that it represents beside itself.
  others <- pmax(weight - 1, rounding_slack) * measure[sites]
  share <- others / of_sites(others)[area]
  targets <- of_open(measure[open] * columns[open, , drop = FALSE]) %*% axes
  gaps <- targets - extent * of_sites(share * basis)
  mean_residual <- of_sites(share * residuals)

  count <- tabulate(area, areas$count)
  squares <- of_sites(share^2)
  # Each square estimates its site's variance, if the area's sites have the same.
  noise <- (residuals - mean_residual[area])^2 / (1 - 2 * share + squares[area] + tiny)
  own_variance <- extent^2 * of_sites(share^2 * noise) +
    of_open(measure[open]^2) * of_sites(share * noise)
  leverage <- pmin(amount * rowSums(basis^2), 1 - file_rounding)
  of_slopes <- crossprod(basis * (amount * residuals / sqrt(1 - leverage)))
  variance <- own_variance + rowSums((gaps %*% of_slopes) * gaps)
  new_prediction(
    drop(targets %*% slopes) + extent * mean_residual, sites,
    variance = ifelse(extent == 0, 0, ifelse(count < 2, NA, variance)),
    freedom = pmax(count - 1, 1),
    residuals = residuals, noise = rep(mean(residuals^2), length(sites)), step = squares
  )
}
