#' The paper's estimators of totals and means, which are not for a report
#'
#' Gives Horvitz-Thompson estimates, \eqn{\hat Y = \sum y_i / \pi_i}{Y = sum(y / prob)}, with the
#' paper's variance estimator. Use these functions to reproduce the paper. For a report use
#' [estimate_population()], whose standard errors are nearer the truth, and which also gives shares,
#' percentiles and domains.
#'
#' The mean is the total divided by the number of units that have a positive inclusion probability.
#' In a frame from [point_frame()] each unit counts by its `.measure`. If some sites are out of
#' scope, the mean is the total divided by the estimated number in scope. See [field_results].
#' `estimate_mean()` warns if the units are cells, lines or polygons of clearly unequal size.
#'
#' @section Why estimate_population() gives another standard error:
#' It has another default: the adaptive variance with Student's intervals, where these functions
#' have the local mean variance with normal intervals. The local mean is usually the larger, since
#' it gives the design no credit for balancing smooth variation between neighbours. With
#' `variance = "adaptive"` the two agree for totals. A mean may still differ under unequal
#' probabilities or nonresponse, since `estimate_population()` divides by the sum of the weights,
#' and `estimate_mean()` by the known number of units.
#'
#' Many pairs of units are never sampled together, so no variance estimator is unbiased under the
#' design. `vignette("methods")` has the formulas of all four, and `vignette("performance")` their
#' coverage on real populations.
#'
#' @section The local mean estimator:
#' With \eqn{z = y / \pi}{z = y / prob}, it is
#' \deqn{V = \sum_i \frac{m_i}{m_i - 1} (z_i - \bar z_i)^2,}{V = sum(m / (m - 1) * (z - local
#' mean)^2),} where the local mean is over \eqn{m_i} sites: site \eqn{i} and its `neighbours`
#' nearest sites of the same stratum, all ties included. Certainty units add no variance. The
#' estimator is conservative when the auxiliary variables explain much of `y`, and its intervals are
#' too short in very small samples. A stratum with a single site takes that site's neighbours from
#' the other strata, and so does one of fewer than 10 in a joint design. With one site in all, the
#' standard error is `NA`.
#'
#' @section The variogram estimator:
#' **It rests on a model**, and for skewed sizes and counts its intervals are much too short. Prefer
#' `variance = "adaptive"`.
#'
#' The model is that half the expected squared difference in `y` between two units is
#' \eqn{\tau + \gamma d}{nugget + slope * d} at the distance \eqn{d} in the auxiliary variables. The
#' variance of a total is then
#' \eqn{N^2 (\gamma E + \tau (1/n - 1/N))}{N^2 * (slope * E + nugget * (1/n - 1/N))}, where \eqn{E}
#' is the sample's energy distance. The model is fitted by restricted likelihood with a constant
#' mean. Its intervals use Student's t with n - 1 degrees of freedom.
#'
#' It needs equal probabilities within strata. A stratum with fewer than 10 sites uses the fit to
#' the whole sample. Samples above 400 units are fitted in compact blocks, and beyond 50,000 units
#' in a stratum E is an estimate. A joint design has one fit, and E is its mean energy.
#'
#' @references Grafström, A. and Schelin, L. (2014). How to select representative samples.
#'   *Scandinavian Journal of Statistics* 41, 277-290.
#' @inheritParams estimate_population
#' @param data A data frame with `.unit` and the measured columns, in any row order: a drawn sample,
#'   or one panel of it, as it came back from the field. See [field_results].
#' @param y The numeric or logical variables to estimate: a one-sided formula or column names.
#' @param variance `"local_mean"`, `"adaptive"`, `"variogram"` or `"textbook"`. An
#'   [earlier_design()] without `redraw` gets the last unless you ask for another.
#' @param neighbours The number of neighbours in the local mean.
#' @returns A data frame with a row per variable: `variable`, `estimate`, `se`, `lower` and `upper`.
#' @examples
#' design <- dbd(meuse_population(), n = 20, vars = ~ x + y + elev + om + copper)
#' sites <- draw_sample(design)
#' estimate_total(design, sites, ~ zinc + lead)
#' estimate_mean(design, sites, ~ zinc + I(zinc > 500), variance = "adaptive")
#' @export
estimate_total <- function(design, data, y, ..., variance = "local_mean", neighbours = 2,
                           level = 0.95) {
  check_given()
  check_dots_empty(...)
  design <- sampled_design(check_surveyed_design(design), data)
  if (missing(variance)) variance <- usual_variance(design, variance)
  paper_estimates(design, data, y, new_request("total", variance, level, neighbours = neighbours))
}

#' @rdname estimate_total
#' @export
estimate_mean <- function(design, data, y, ..., variance = "local_mean", neighbours = 2,
                          level = 0.95) {
  check_given()
  check_dots_empty(...)
  design <- sampled_design(check_surveyed_design(design), data)
  if (missing(variance)) variance <- usual_variance(design, variance)
  paper_estimates(design, data, y, new_request("mean", variance, level, neighbours = neighbours))
}

paper_estimates <- function(design, data, y, request) {
  frame <- design$frame
  sample <- field_sample(design, data, y, measure = per_cell(frame), pools = FALSE)
  # The paper's intervals are symmetric.
  request$is_of_paper <- TRUE
  is_mean <- request$statistics == "mean"
  if (is_mean) check_some_in_scope(sample)
  if (is_mean && !has_measure(frame)) report_unequal_units(frame, warn)
  if (!is_mean && has_measure(frame)) inform_plainly(unit_sentence(measure_unit(frame)))
  # With every site in scope, the population's size is known and need not be estimated.
  size <- 1
  if (is_mean && all(sample$sites$status != "out_of_scope")) {
    request$statistics <- "total"
    size <- sum((design$prob > 0) * sample$frame_measure)
  }
  study <- study_columns(y, sample, design, numbers_only = TRUE)
  study$key$is_events[] <- FALSE
  domains <- field_domains(NULL, sample, design)
  round <- new_round(design, sample, study, domains, y, request$variance)
  table <- population_estimates(round, request)
  new_table(c(table["variable"], lapply(table[c("estimate", "se", "lower", "upper")], `/`, size)))
}
