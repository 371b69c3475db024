#' Estimate means, totals, shares and percentiles
#'
#' Turns field results into a table of estimates with standard errors and confidence intervals, for
#' the whole population or by domain. [field_results] tells how sites that were not measured,
#' reserves and panels count.
#'
#' @section Statistics:
#' * A `"total"` is the Horvitz-Thompson estimate, or with `assist` the regression estimate.
#' * A `"mean"` is that total over the estimated number, or `measure`, of the rows in scope.
#' * A `"ratio"` is that total over the total of `per`.
#' * `"per_unit"` is for a long list, such as species by plot: the total over the number, or
#'   `measure`, of the units in scope, with or without a row in the domain. Variables of `by` that
#'   are the frame's limit those units too. Give an empty plot one row with 0 in `within`.
#' * A share is the mean of a category, of a logical variable, or of one with both 0 and 1 and
#'   nothing else. With equal weights its interval is Wilson's, for the sample size at which simple
#'   random sampling would be as precise. With unequal ones it leaves room for the heavy sites to
#'   have been cases, also in a stratum where none was seen. Give a factor to include categories
#'   that no site had.
#' * A percentile is the value at which the weighted distribution passes that share, as
#'   `quantile(type = 2)` with equal weights. Its interval is Woodruff's, and its standard error is
#'   derived from that. It cannot reach beyond the sampled values, and a warning says when it
#'   should.
#'
#' A domain with a single site has a standard error only for its total, and not if that site is all
#' that its stratum has. A domain's total leaves room for a heavy stratum whose few sites happened
#' to be all inside it, or all outside, or all in scope.
#'
#' @section The regression estimator:
#' `assist` reproduces the frame's totals of its variables, each times the `measure` if the frame
#' has one, and then the measure's own. The slopes are fitted within the strata, on the scale of
#' `y / prob`, so each stratum keeps its weight and certain units take no part. Under unequal
#' probabilities the number of units is not among the totals, since that often does harm: to have
#' it, add a column of ones.
#'
#' @section The adaptive variance:
#' Many pairs of units are never sampled together, so no variance estimator is unbiased under the
#' design. This one fits a linear variogram in the auxiliary variables, with and without a linear
#' trend, and predicts each site from the others. It is the mean of two estimates:
#'
#' * the variance that the variogram implies for the design's energy distance, at the level that the
#'   prediction errors show;
#' * the variance that those errors would give in a simple random sample.
#'
#' Both include the variance that the design leaves in the trend, which is known, and large when
#' small strata are independent. In a joint design the second is a lower bound. The degrees of
#' freedom of the interval fall as the errors' kurtosis rises, and when a stratum of few sites
#' carries the variance. A domain is fitted on the strata where it has sites, and takes the trend's
#' direction from the others if those sites are few. An independent stratum of 20 sites or more has
#' its own fit, a lone site joins its nearest neighbour's stratum, and large samples are fitted in
#' blocks of about 150 sites.
#'
#' It is conservative for a variable that is a smooth function of the auxiliary ones. No interval
#' covers when one unsampled unit carries the total: give such units high probabilities with
#' [optimal_prob()]. You get a warning when three sites carry most of a variance.
#' `vignette("performance")` gives the coverage on real populations.
#'
#' @inheritParams draw_sample
#' @param data A data frame with `.unit` and the measured columns, in any row order: a drawn sample
#'   as it came back from the field. See [field_results].
#' @param y The variables to estimate: a one-sided formula or column names. They may be numeric,
#'   logical or categorical. Wrap arithmetic in [I()], as in `~ I(after - before)`.
#' @param statistics Any of `"mean"`, `"total"`, `"ratio"`, `"per_unit"`, `"median"` and percentiles
#'   such as `"p10"`.
#' @param by A one-sided formula of domains, from `data` or else from the frame.
#' @param measure A one-sided formula for a unit's area, length or size, where `y` is per unit of
#'   it: a column, or a constant such as `~ 0.09`. `NULL` takes the frame's `.measure`, or the
#'   square metres of a raster's cells where the map distorts them, or else 1. `~ 1` counts units in
#'   any frame.
#' @param within A one-sided formula for a row's weight within its unit, where a unit has several
#'   rows: a column, or a constant such as `~ 1`. See [field_results].
#' @param assist A one-sided formula of variables in the frame, for a regression estimator that
#'   reproduces their totals. It helps most for variables that the design did not balance on.
#' @param variance `"adaptive"`, or `"local_mean"` or `"variogram"` as in [estimate_total()].
#' @param level The confidence level.
#' @param per A one-sided formula for the denominator of `"ratio"`, from `data` or else from the
#'   frame.
#' @param missing What a gap in one variable of a measured row means. `"refuse"` makes it an error.
#'   `"nonresponse"` adjusts that variable's weights. `"inapplicable"` adds 0 to its total, and
#'   leaves the row out of its mean and percentiles.
#' @returns A data frame of class `dbd_estimates`, with a [plot method][plot.dbd_estimates]: the
#'   `by` columns, `variable`, `category`, `statistic`, `estimate`, `se`, `lower`, `upper`, and `n`,
#'   the number of measured sites that the estimate rests on.
#' @seealso [as_svydesign()] for contrasts, tests and regression.
#' @examples
#' design <- dbd(meuse_population(), n = 40, vars = ~ x + y + elev + om + copper,
#'               control = dbd_control(effort = 0.1))
#' sites <- draw_sample(design)
#' estimate_population(design, sites, ~ zinc + factor(soil))
#' estimate_population(design, sites, ~lead, statistics = c("mean", "median"), by = ~lime)
#' estimate_population(design, sites, ~lead, statistics = "ratio", per = ~zinc)
#' @export
estimate_population <- function(design, data, y, ..., statistics = c("mean", "total"), by = NULL,
                                measure = NULL, within = NULL, assist = NULL,
                                variance = "adaptive", level = 0.95, per = NULL,
                                missing = "refuse", details = FALSE) {
  check_given()
  check_dots_empty(...)
  design <- check_design(design)
  request <- new_request(statistics, variance, level, missing, details = details)
  check_per(per, statistics)
  sample <- field_sample(design, data, y, within, measure, by, per = per)
  check_some_in_scope(sample)
  study <- study_columns(y, sample, design, per, request$missing)
  check_percentiles_apply(study$key, request)
  reserved <- c(estimate_columns, if (request$details) detail_columns)
  domains <- field_domains(by, sample, design, reserved)
  if (is.null(measure)) report_frame_measure(design$frame, sample, statistics)
  if ("mean" %in% statistics) report_long_list(domains, sample)
  round <- new_round(design, sample, study, domains, y, assist)

  table <- population_estimates(round, request)
  asked <- list(by = by, measure = measure, within = within, per = per, assist = assist)
  method <- method_record(table, list(round), asked, request)
  new_result(table, domains$keys, estimate_columns, "dbd_estimates", request, method)
}
