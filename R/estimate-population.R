#' Estimate means, totals, shares and percentiles
#'
#' Turns field results into a table of estimates with standard errors and confidence intervals, for
#' the whole population or by domain. [field_results] tells how sites that were not measured,
#' reserves and panels count.
#'
#' @section Statistics:
#' * A total is the Horvitz-Thompson estimate, or with `assist` the regression estimate.
#' * A mean is the ratio of that total to the estimated number, or `measure`, of the units in scope.
#' * A share is the mean of a category, of a logical variable, or of one with both 0 and 1 and
#'   nothing else. Its interval is Wilson's, for the sample size at which simple random sampling
#'   would be as precise. It lies within 0 and 1, and has a width even if no case was seen. Give a
#'   factor to include categories that no site had.
#' * A percentile is the value at which the weighted distribution passes that share, as
#'   `quantile(type = 2)` with equal weights. Its interval is Woodruff's, and its standard error is
#'   derived from that. It cannot reach beyond the sampled values, and a warning says when it
#'   should.
#'
#' A domain with a single site has no standard error for its mean or percentiles.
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
#' freedom of the interval fall as the errors' kurtosis rises. An independent stratum of 20 sites or
#' more has its own fit, a lone site joins its nearest neighbour's stratum, and large samples are
#' fitted in blocks of about 150 sites.
#'
#' It is conservative for a variable that is a smooth function of the auxiliary ones. No interval
#' covers when one unsampled unit carries the total: give such units high probabilities through
#' `prob` in [dbd()]. You get a warning when three sites carry most of a variance.
#' `vignette("performance")` gives the coverage on real populations.
#'
#' @inheritParams draw_sample
#' @param data A data frame with `.unit` and the measured columns, in any row order: a drawn sample
#'   as it came back from the field. See [field_results].
#' @param y The variables to estimate: a one-sided formula or column names. They may be numeric,
#'   logical or categorical. Wrap arithmetic in [I()], as in `~ I(after - before)`.
#' @param statistics Any of `"mean"`, `"total"`, `"median"` and percentiles such as `"p10"`.
#' @param by A one-sided formula of domains, from `data` or else from the frame.
#' @param measure A one-sided formula for a unit's area, length or size, where `y` is per unit of
#'   it. `NULL` takes the frame's `.measure`, or the square metres of a cell in a raster in
#'   longitude and latitude, or else 1. `~ 1` counts units in any frame.
#' @param within A one-sided formula for a row's weight within its unit, where a unit has several
#'   rows. See [field_results].
#' @param assist A one-sided formula of variables in the frame, for a regression estimator that
#'   reproduces their totals. It helps most for variables that the design did not balance on.
#' @param variance `"adaptive"`, or `"local_mean"` or `"variogram"` as in [estimate_total()].
#' @param level The confidence level.
#' @returns A data frame of class `dbd_estimates`, with a [plot method][plot.dbd_estimates]: the
#'   `by` columns, `variable`, `category`, `statistic`, `estimate`, `se`, `lower`, `upper`, and `n`,
#'   the number of measured sites in the domain.
#' @seealso [as_svydesign()] for contrasts, tests and regression.
#' @examples
#' design <- dbd(meuse_population(), n = 40, vars = ~ x + y + elev + om + copper,
#'               control = dbd_control(effort = 0.1))
#' sites <- draw_sample(design)
#' estimate_population(design, sites, ~ zinc + factor(soil))
#' estimate_population(design, sites, ~lead, statistics = c("mean", "median"), by = ~lime)
#' @export
estimate_population <- function(design, data, y, ..., statistics = c("mean", "total"), by = NULL,
                                measure = NULL, within = NULL, assist = NULL,
                                variance = "adaptive", level = 0.95) {
  check_dots_empty(...)
  design <- check_design(design)
  percentiles <- check_statistics(statistics)
  variance <- check_choice(variance, "variance", variance_methods)
  level <- check_level(level)
  frame <- design$frame
  sizes <- if (is.null(measure)) unit_sizes(frame)
  sample <- field_sample(design, data, y, within, sizes = sizes, others = list(by, measure))
  check_some_in_scope(sample)
  if (!is.null(assist)) sample <- with_regression(sample, design, assist, sizes)
  study <- study_columns(y, as_table_frame(sample$data), sample$in_scope)
  study$values <- measured_values(study$values, sample)
  check_percentiles_apply(study$key, percentiles, statistics)
  domains <- field_domains(by, sample, frame)
  size <- sample$size[sample$site] * sample$in_scope
  if (!is.null(measure) && !(is_one_sided(measure) && identical(measure[[2]], 1))) {
    known <- with_frame_columns(sample, frame, if (is_one_sided(measure)) all.vars(measure))
    size <- row_amounts(measure, known, "measure", sample$in_scope)
  }
  if (!is.null(sizes) && "total" %in% statistics) report_total_unit(frame)
  if (is.null(measure) && is.null(sizes)) report_unequal_units(frame, inform)

  estimator <- variance_estimator(design, sample, variance)
  tables <- lapply(domains$rows, function(rows) {
    domain <- new_domain(sample, rows, size, estimator, variance, level)
    domain_estimates(domain, study, statistics, percentiles)
  })
  table <- do.call(rbind, tables)
  warn_about_intervals(table)
  keys <- lapply(domains$keys, rep, vapply(tables, nrow, 1L))
  result <- new_table(c(keys, table[estimate_columns]), nrow(table))
  structure(result, class = c("dbd_estimates", "data.frame"), level = level)
}

estimate_columns <- c("variable", "category", "statistic", "estimate", "se", "lower", "upper", "n")

# Returns the share below each percentile, by name.
check_statistics <- function(statistics) {
  hint <- "Choose from \"mean\", \"total\", \"median\" and percentiles such as \"p10\"."
  if (!is.character(statistics) || length(statistics) == 0 || anyDuplicated(c(statistics))) {
    abort("{.arg statistics} must name different statistics, not be {describe(statistics)}.", hint)
  }
  asked <- setdiff(statistics, c("mean", "total"))
  percent <- sub("^median$", "p50", asked)
  is_known <- grepl("^p[0-9]{1,2}([.][0-9]+)?$", percent) & grepl("[1-9]", percent)
  if (!all(is_known)) {
    abort("{.arg statistics} has the unknown {enumerate(quoted(asked[!is_known]))}.", hint)
  }
  stats::setNames(as.double(substring(percent, 2)) / 100, asked)
}

check_percentiles_apply <- function(key, percentiles, statistics) {
  shares <- unique(key$variable[!key$is_number])
  if (length(percentiles) > 0 && length(shares) > 0) {
    is_void <- !any(key$is_number) && length(percentiles) == length(statistics)
    (if (is_void) abort else inform)(
      "{.var {shares}} {?is/are} categorical or logical, and {?has/have} no percentiles.",
      "The statistic \"mean\" gives the share of each category."
    )
  }
}

warn_about_intervals <- function(table) {
  warn_if_concentrated(table$variable, table$concentration, table$n)
  if (any(table$is_cut)) {
    cut <- unique(table$statistic[table$is_cut])
    warn(
      "There are too few sites for {enumerate(quoted(cut))}: an interval ends at the most extreme
       value in the sample, and may be too short.",
      "Ask for a percentile nearer the middle, or merge domains."
    )
  }
  if (any(table$is_lone)) {
    warn(
      "A domain with a single site has no standard error for its mean or percentiles.",
      "Merge it with another domain."
    )
  }
}
