#' Estimate means, totals, shares and percentiles
#'
#' Turns field results into a table of estimates with standard errors and confidence intervals, for
#' the whole population or by domain. [field_results] tells how sites that were not measured,
#' reserves and panels count. `vignette("methods")` has every formula, and recomputes the results.
#'
#' @section Statistics:
#' With the weights \eqn{w_i} of [site_weights()]:
#'
#' * A `"total"` is the Horvitz-Thompson estimate \eqn{\hat Y = \sum w_i y_i}{Y = sum(w * y)}.
#' * A `"mean"` is the Hájek estimate \eqn{\hat Y / \sum w_i}{Y / sum(w)}, over the rows in scope.
#' * A `"ratio"` is \eqn{\hat Y}{Y} over the estimated total of `per`.
#' * `"per_unit"` is for a long list, such as species by plot. It is the total over the estimated
#'   number, or `measure`, of the units in scope, whether or not they have a row in the domain.
#'   Variables of `by` that are in the frame limit those units too. Give an empty plot one row with
#'   0 in `within`.
#' * A percentile is the value at which the weighted distribution function passes that share, as in
#'   `quantile(type = 2)` for equal weights.
#'
#' A share is the mean of a category, of a logical variable, or of a variable that has both 0 and 1
#' and nothing else. Give a factor to include categories that no site had.
#'
#' @section Intervals:
#' Most intervals are Student's, with Satterthwaite's degrees of freedom. A percentile has
#' Woodruff's interval, which cannot reach beyond the sampled values.
#'
#' What is made of cases has Wilson's score interval, at the sample size for which simple random
#' sampling would be as precise. That is a share, a count of rare events such as deaths, their rate
#' per `per`, and a ratio of a part to its whole. With `within`, that size rests on the rows and
#' their clustering. With unequal weights the interval is wider, since one more case at a site with
#' a large weight would move the estimate far. If no row at all has a trait, the cases are taken to
#' be scattered. For a trait of whole villages, estimate from one row for each.
#'
#' Every interval is cut at what is certain. A variable that is negative in no row is taken to be
#' negative in no unit, so its total is at least the sum that was seen. A count is at most what the
#' frame has room for, unless its estimate is more, of which you get a warning.
#'
#' A domain's total is widened where a stratum with large weights has so few sites that they may all
#' be inside the domain, or all outside it, by chance. So is the mean of a domain that is found in
#' the field, if such a stratum may hide a part of it. A domain with a single site has a standard
#' error only for its total, and not if that site is the only one of its stratum.
#'
#' You get a warning when an interval has no width, when a certainty unit has no result, and when
#' three sites carry most of the variance of an imprecise estimate. No interval can cover when a few
#' unsampled units hold much of the total: give such units high probabilities with [optimal_prob()].
#' Under unequal probabilities, a warning also tells when the total over the frame's number of units
#' is far more precise than the mean.
#'
#' @section The regression estimator:
#' `assist` gives the generalised regression (GREG) estimator
#' \eqn{\hat Y + (Z - \hat Z)' b}{Y + (Z - sum(w * z))' b}, whose weights reproduce the frame's
#' totals \eqn{Z} of its variables. If the frame has a `measure`, each variable is multiplied by it,
#' and the measure's own total is reproduced too. The slopes \eqn{b} are fitted within the strata,
#' on the scale of `y / prob`, so each stratum keeps its weight and certainty units take no part.
#' Under unequal probabilities the number of units is not among the totals, since that often does
#' harm. To have it, add a column of ones.
#'
#' @section Outside totals:
#' `totals` rakes the weights to figures that the frame need not have, such as a census's counts or
#' the total of a newer map. Each name is a column of `data`, or else of the frame. Its value is the
#' total of a number, or the counts of all its categories as a named vector, a table or a data frame
#' of two columns:
#'
#' ```
#' totals = list(sex = c(female = 51200, male = 48800), age = census_by_age, biomass_map = 3.1e6)
#' ```
#'
#' They are totals for the population in scope, in the unit of `statistics = "total"`, and so times
#' any `measure`. Raking comes last, on the rows, so it serves people within villages as well as
#' plots. It reproduces the totals of `assist` in the same step. If no margin has categories, it
#' also keeps the sum of the weights. The variance is that of the residuals. You get a warning if a
#' weight moves by a factor of more than three.
#'
#' If whole sites were lost, give the design's auxiliary variables as `assist` too. The donors have
#' restored their totals, and raking to a margin that is related to them would move those again. A
#' message reminds you if over a tenth of the sites were lost.
#'
#' @section The adaptive variance:
#' Many pairs of units are never sampled together, so no variance estimator is unbiased under the
#' design. The default, which is this package's own, predicts each site from the others by kriging
#' in the auxiliary variables. It is \eqn{(V_{mod} + V_{res}) / 2}{(V_mod + V_res) / 2}, where
#' \eqn{V_{mod}}{V_mod} is the variance that a linear variogram implies for the design's energy
#' distance, and \eqn{V_{res}}{V_res} is the variance that the prediction errors would give in a
#' simple random sample. Both include the error that the design leaves in a linear trend. It is
#' conservative for a smooth function of the auxiliary variables. `vignette("performance")` gives
#' its coverage on real populations.
#'
#' @section Why estimate_mean() gives another standard error:
#' [estimate_mean()] and [estimate_total()] follow the paper. They use the local mean variance and
#' normal intervals, and divide by the known number of units. The local mean takes every difference
#' between neighbouring sites for noise, so its standard error is usually the larger. Report the
#' results of `estimate_population()`. Use the other two to reproduce the paper, or
#' `variance = "local_mean"` here if you must cite a published variance estimator.
#'
#' @param design A design from [dbd()] or [update_design()], or from [earlier_design()] for a sample
#'   that was drawn elsewhere.
#' @param data A data frame with `.unit` and the measured columns, in any row order: a drawn sample
#'   as it came back from the field. See [field_results].
#' @param y The variables to estimate: a one-sided formula or column names. They may be numeric,
#'   logical or categorical. Wrap arithmetic in [I()], as in `~ I(after - before)`.
#' @param ... Must be empty. It makes you name the arguments that follow.
#' @param statistics Any of `"mean"`, `"total"`, `"ratio"`, `"per_unit"`, `"median"` and percentiles
#'   such as `"p10"`.
#' @param by A one-sided formula of domains, from `data` or else from the frame. In a large sample,
#'   fifty domains take a few times as long as one estimate.
#' @param measure A one-sided formula for a unit's area, length or size, where `y` is per unit of
#'   it: a column, or a constant such as `~ 0.09`. `NULL` takes the frame's `.measure`, or the
#'   square metres of a raster's cells where the map distorts them, or else 1. `~ 1` counts units in
#'   any frame.
#' @param within A one-sided formula for a row's weight within its unit, where a unit has several
#'   rows: a column, or a constant such as `~ 1`. See [field_results].
#' @param assist A one-sided formula of variables in the frame, for a regression estimator that
#'   reproduces their totals. It helps most for variables that the design did not balance on.
#' @param variance `"adaptive"`, `"textbook"`, or `"local_mean"` or `"variogram"` as in
#'   [estimate_total()]. `"textbook"` is the variance of independent draws within the strata, with
#'   the finite population correction. It takes no credit for balance, and an auditor can recompute
#'   it. An [earlier_design()] without `redraw` gets it unless you ask for another.
#' @param level The confidence level.
#' @param per A one-sided formula for the denominator of `"ratio"`, from `data` or else from the
#'   frame.
#' @param missing What a gap in one variable of a measured row means. `"refuse"` makes it an error.
#'   `"nonresponse"` passes the row's weight, for that variable, to similar rows of the same domain.
#'   The domains' totals then need not add up to the whole. `"inapplicable"` adds 0 to the
#'   variable's total, and leaves the row out of its mean and percentiles.
#' @param details Whether to add the columns `df`, `deff`, `interval` and `flag`, and with `within`
#'   also `rows` and `deff_rows`.
#' @param covariance Whether to keep the covariances of all the estimates, for
#'   [vcov()][coef.dbd_estimates]. With them you can compare two domains.
#' @param totals A named list of known totals to rake the weights to. See "Outside totals" in
#'   [estimate_population()].
#' @returns A data frame of class `dbd_estimates`, with methods for [plot()][plot.dbd_estimates],
#'   [coef()][coef.dbd_estimates], `confint()`, `vcov()` and `tidy()`. It has the `by` columns,
#'   `variable`, `category`, `statistic`, `estimate`, `se`, `lower`, `upper`, and `n`, the number of
#'   measured sites that the estimate rests on. With `details` it also has:
#'   * `df`, the degrees of freedom of the interval;
#'   * `deff`, the variance over that of a simple random sample of as many sites;
#'   * `interval`, the name of the method: `"Student"`, `"normal"`, `"Wilson"` or `"Woodruff"`,
#'     perhaps after `"widened"`;
#'   * `flag`, a few words for each warning that concerns the row, or `NA`;
#'   * with `within`, `rows`, the number of measured rows, and `deff_rows`, the variance over that
#'     of a simple random sample of as many rows. That is the design effect of a household survey.
#' @references Deville, J.-C. and Särndal, C.-E. (1992). Calibration estimators in survey sampling.
#'   *Journal of the American Statistical Association* 87, 376-382.
#'
#'   Särndal, C.-E., Swensson, B. and Wretman, J. (1992). *Model Assisted Survey
#'   Sampling*. Springer.
#'
#'   Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference.
#'   *Journal of the American Statistical Association* 22, 209-212.
#'
#'   Woodruff, R. S. (1952). Confidence intervals for medians and other position measures. *Journal
#'   of the American Statistical Association* 47, 635-646.
#' @seealso [site_weights()] for the weights, [describe_methods()] for a paragraph for a report, and
#'   [as_svydesign()] for contrasts, tests and regression.
#' @examples
#' design <- dbd(meuse_population(), n = 40, vars = ~ x + y + elev + om + copper,
#'               control = dbd_control(effort = 0.1))
#' sites <- draw_sample(design)
#' estimate_population(design, sites, ~ zinc + factor(soil))
#' estimate_population(design, sites, ~lead, statistics = c("mean", "median"), by = ~lime)
#' estimate_population(design, sites, ~lead, statistics = "ratio", per = ~zinc, details = TRUE)
#'
#' # Raked to the counts of a variable that the design did not have.
#' estimate_population(design, sites, ~zinc, totals = list(lime = table(meuse_population()$lime)))
#' @export
estimate_population <- function(design, data, y, ..., statistics = c("mean", "total"), by = NULL,
                                measure = NULL, within = NULL, assist = NULL,
                                variance = "adaptive", level = 0.95, per = NULL,
                                missing = "refuse", details = FALSE, covariance = FALSE,
                                totals = NULL) {
  check_not_frameless(if (!missing(design)) design else if (!missing(data)) data)
  check_given()
  check_dots_empty(...)
  design <- sampled_design(check_surveyed_design(design), data)
  if (missing(variance)) variance <- usual_variance(design, variance)
  request <- new_request(
    statistics, variance, level, missing,
    details = details, covariance = covariance, within = within
  )
  check_per(per, statistics)
  sample <- field_sample(design, data, y, within, measure, by, per = per)
  check_some_in_scope(sample)
  study <- study_columns(y, sample, design, per, request$missing)
  check_percentiles_apply(study$key, request)
  reserved <- c(estimate_columns, detail_columns(request))
  domains <- field_domains(by, sample, design, reserved)
  if (is.null(measure)) report_unequal_features(design$frame)
  report_gaps_within(sample, study, domains, request$missing)
  if ("mean" %in% statistics) report_long_list(domains, sample)
  round <- new_round(design, sample, study, domains, y, request$variance, assist, totals)

  table <- population_estimates(round, request)
  asked <- list(by = by, measure = measure, within = within, per = per, assist = assist)
  method <- method_record(table, list(round), asked, request)
  new_result(table, domains$keys, estimate_columns, "dbd_estimates", request, method)
}
