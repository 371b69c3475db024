#' Estimate totals and means
#'
#' Horvitz-Thompson estimates with standard errors and confidence intervals. The mean is the
#' total divided by the number of units that have a positive inclusion probability. The weights come
#' from the design, so `data` needs only `.unit` and the measurements.
#'
#' Many pairs of units are never sampled together, so no variance estimator is unbiased under the
#' design. Units with probability 1 add no variance and are left out of both estimators below.
#'
#' @section The local mean estimator:
#' It compares each expanded value `y / prob` with the mean over that unit and its `neighbours`
#' nearest sampled units of the same stratum, all ties included. Its intervals are normal. It is
#' conservative when the auxiliary variables explain much of `y`. A stratum with a single sampled
#' unit borrows that unit's neighbours from the other strata, which tends to overstate its variance.
#' With one sampled unit in all, the standard error is `NA`.
#'
#' @section The variogram estimator:
#' It is less conservative, and **it rests on a model**: that half the expected squared difference
#' in `y` between two units is `nugget + slope * distance` in the auxiliary space. The variance of a
#' total is then `N^2 * (slope * E + nugget * (1/n - 1/N))`, with E the sample's energy distance.
#' The model is fitted by restricted likelihood with a constant mean, and averaged over the nugget's
#' share. Its intervals use Student's t with n - 1 degrees of freedom. If the model is wrong, they
#' can be much too short.
#'
#' It needs equal probabilities within strata. A stratum with fewer than 10 sampled units uses the
#' fit to the whole sample. Samples above 400 units are fitted in compact blocks, and beyond 50,000
#' units in a stratum E is an estimate.
#'
#' @section Where the intervals undercover:
#' `vignette("performance")` gives both estimators' coverage on six real populations.
#'
#' * The local mean reaches its level unless `y` is skewed and poorly explained by the auxiliary
#'   variables (school enrolment, crime rates, industrial area). It falls furthest short when one
#'   unit dominates the total.
#' * The variogram estimator reaches its level on the Meuse soil concentrations, and falls a little
#'   short on house prices, mean incomes and test scores. For skewed sizes and counts its intervals
#'   are much too short. Keep the local mean for those, and give the largest units high
#'   probabilities through `prob` in [dbd()].
#'
#' @section Reserves:
#' A row whose `.replaces` holds a site's unit number stands in for that site if the site's own row
#' is absent or has no results. Among several measured reserves the most similar one is used, and
#' reserves without results are ignored. The reserve takes the site's weight, so the estimate is
#' biased as far as the sites that could not be measured differ from their reserves in ways that the
#' auxiliary variables do not show: steep, flooded or refusing sites often do. The standard error
#' does not include that bias. Report how many reserves were used.
#'
#' @inheritParams draw_sample
#' @param data A data frame with `.unit` and the measured columns, in any row order: a drawn sample,
#'   or one panel of it, as it came back from the field.
#' @param y The variables to estimate: a one-sided formula or column names.
#' @param variance `"local_mean"` or `"variogram"`.
#' @param neighbours The number of neighbours in the local mean.
#' @param level The confidence level.
#' @returns A data frame with a row per variable: `variable`, `estimate`, `se`, `lower` and `upper`.
#' @seealso [as_svydesign()] for domains, quantiles and regression.
#' @examples
#' design <- dbd(meuse_population(), n = 20, vars = ~ x + y + elev + om + copper)
#' sites <- draw_sample(design)
#' estimate_total(design, sites, ~ zinc + lead)
#' estimate_mean(design, sites, ~ zinc + I(zinc > 500), variance = "variogram")
#' @export
estimate_total <- function(design, data, y, ..., variance = "local_mean", neighbours = 2,
                           level = 0.95) {
  check_dots_empty(...)
  horvitz_thompson(design, data, y, variance, neighbours, level)
}

#' @rdname estimate_total
#' @export
estimate_mean <- function(design, data, y, ..., variance = "local_mean", neighbours = 2,
                          level = 0.95) {
  check_dots_empty(...)
  result <- horvitz_thompson(design, data, y, variance, neighbours, level)
  result[-1] <- lapply(result[-1], `/`, sum(design$prob > 0))
  result
}

horvitz_thompson <- function(design, data, y, variance, neighbours, level) {
  check_design(design)
  variance <- check_choice(variance, "variance", c("local_mean", "variogram"))
  neighbours <- check_count(neighbours, "neighbours")
  if (!is_number_within(level, 0, 1) || level %in% 0:1) {
    abort("{.arg level} must be a number between 0 and 1, such as 0.95, not {describe(level)}.")
  }
  data <- check_field_data(data)
  unit_column(data, "data")
  values <- study_values(y, list(kind = "table", data = data))
  matched <- match_sample(design, data, rowSums(!is.na(values)) > 0)
  sites <- matched$sites
  values <- values[matched$used, , drop = FALSE]
  check_measured(
    values, unit_column(data, "data")[matched$used],
    "Every site needs a value: measure a reserve in its place, or impute one. Dropping the site
     would bias the estimate."
  )

  total <- unname(colSums(values / design$prob[sites]))
  is_random <- design$prob[sites] < 1
  values <- values[is_random, , drop = FALSE]
  se <- if (sum(is_random) == 0) {
    0 * total
  } else if (sum(is_random) == 1) {
    warn("One randomly sampled unit gives no standard error.", "Use a larger {.arg n}.")
    NA_real_ * total
  } else if (variance == "local_mean") {
    sqrt(local_mean_variance(design, sites[is_random], values, neighbours))
  } else {
    sqrt(variogram_variance(design, sites[is_random], values))
  }
  # Under the variogram's model the studentised error has a t distribution.
  freedom <- if (variance == "variogram") max(sum(is_random) - 1, 1) else Inf
  margin <- stats::qt((1 + as.double(level)) / 2, freedom) * se
  new_table(list(
    variable = colnames(values), estimate = total, se = se,
    lower = total - margin, upper = total + margin
  ))
}

# The positions in `sites` of each stratum's sites.
sites_by_stratum <- function(design, sites) {
  stratum_rows(design$strata[sites], length(sites))
}
