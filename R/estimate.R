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
                                missing = "refuse") {
  check_given()
  check_dots_empty(...)
  design <- check_design(design)
  request <- new_request(statistics, variance, level, missing)
  check_per(per, statistics)
  sample <- field_sample(design, data, y, within, measure, by, per = per)
  check_some_in_scope(sample)
  study <- study_columns(y, sample, design, per, request$missing)
  check_percentiles_apply(study$key, request)
  domains <- field_domains(by, sample, design)
  if (is.null(measure)) report_frame_measure(design$frame, sample, statistics)
  if ("mean" %in% statistics) report_long_list(domains, sample)
  request$assist <- assisting_variables(design, assist, sample$frame_measure)

  table <- population_estimates(design, sample, study, domains, request)
  keys <- lapply(domains$keys, `[`, table$domain)
  result <- new_table(c(keys, table[estimate_columns]), length(table$domain))
  structure(result, class = c("dbd_estimates", "data.frame"), level = request$level)
}

estimate_columns <- c("variable", "category", "statistic", "estimate", "se", "lower", "upper", "n")

# The one way from a field sample to estimates: a list of columns, with a row for each domain,
# variable and statistic.
population_estimates <- function(design, sample, study, domains, request) {
  tables <- weightings <- list()
  for (panels in unique(domains$panels)) {
    own <- with_panels(sample, panels)
    engine <- NULL
    for (batch in study_batches(study, request)) {
      answered <- with_gaps(own, batch$gaps, request$missing)
      if (!identical(answered, engine$sample)) {
        engine <- new_engine(design, answered, request$variance, request$neighbours, request$assist)
        weightings <- c(weightings, list(engine$weights))
      }
      chosen <- which(vapply(domains$panels, identical, TRUE, panels))
      found <- lapply(chosen, batch_estimates, domains, engine, study, batch, request)
      tables <- c(tables, unlist(found, recursive = FALSE))
    }
  }
  table <- do.call(Map, c(list(c), unname(tables)))
  ranked <- order(table$domain, table$column, match(table$statistic, request$statistics))
  table <- lapply(table, `[`, ranked)
  table <- c(lapply(study$key, `[`, table$column), table)
  warn_about_weights(design, sample, weightings)
  warn_about_intervals(table)
  table
}

# The `columns` and `statistics` that have the same rows as `gaps`, and so the same weights. A ratio
# also lacks the rows that `per` does.
study_batches <- function(study, request) {
  batches_of <- function(gaps, statistics) {
    pattern <- if (any(gaps)) apply(gaps, 2, function(one) toString(which(one))) else ""
    lapply(unname(split(seq_len(ncol(gaps)), pattern)), function(columns) {
      list(columns = columns, statistics = statistics, gaps = gaps[, columns[1]])
    })
  }
  if (!any(study$per_gaps)) {
    return(batches_of(study$gaps, request$statistics))
  }
  others <- setdiff(request$statistics, "ratio")
  c(
    if (length(others) > 0) batches_of(study$gaps, others),
    batches_of(study$gaps | study$per_gaps, "ratio")
  )
}

# A table for each statistic of a batch, in the domain `index`.
batch_estimates <- function(index, domains, engine, study, batch, request) {
  everywhere <- study$values[, batch$columns, drop = FALSE]
  reach <- domain_reach(domains, index, "can", engine$design)
  domain_of <- function(rows, columns = TRUE) {
    new_domain(engine, rows, request$level, reach, everywhere[, columns, drop = FALSE])
  }
  all_rows <- domains$rows[[index]]
  rows <- all_rows[!batch$gaps[all_rows]]
  domain <- domain_of(rows)
  key <- lapply(study$key, `[`, batch$columns)
  asks <- function(statistic) statistic %in% batch$statistics

  tables <- moment_estimates(domain, key$is_share, asks("total"), asks("mean"))
  if (asks("total") && request$allows_for_edges && !is.null(engine$design$strata)) {
    tables$total <- with_unseen_edges(tables$total, domain, unseen_edges(domains, index, engine))
  }
  if (asks("ratio")) {
    # What does not apply adds 0 to its own total, and nothing is left out of the other.
    whole <- if (request$missing == "inapplicable") domain_of(all_rows) else domain
    ratio <- linear_ratio(whole, per = study$per[whole$rows])
    tables <- c(tables, student_estimates(whole, list(ratio = ratio)))
  }
  if (asks("per_unit")) {
    tables$per_unit <- per_unit_estimates(domain, domain_units(domains, index, engine$sample))
  }
  tables <- lapply(tables, with_flaws, domain, key$is_share, request$missing)
  numbers <- which(key$is_number)
  for (name in if (length(numbers) > 0) intersect(names(request$percentiles), batch$statistics)) {
    tables[[name]] <- percentile_estimates(domain_of(rows, numbers), request$percentiles[[name]])
    tables[[name]]$column <- numbers
  }
  lapply(intersect(batch$statistics, names(tables)), function(statistic) {
    table <- tables[[statistic]]
    table$column <- batch$columns[table$column]
    count <- length(table$column)
    c(table, list(statistic = rep(statistic, count), domain = rep(index, count)))
  })
}

# What is asked for, checked. `percentiles` has the share below each, by name.
new_request <- function(statistics, variance, level, missing = "refuse", neighbours = 2L) {
  if (!is_number_within(level, 0, 1) || level %in% 0:1) {
    abort("{.arg level} must be a number between 0 and 1, such as 0.95, not {describe(level)}.")
  }
  list(
    percentiles = check_statistics(statistics), statistics = as.vector(statistics),
    variance = check_choice(variance, "variance", variance_methods), level = as.double(level),
    missing = check_choice(missing, "missing", c("refuse", "nonresponse", "inapplicable")),
    neighbours = check_count(neighbours, "neighbours"), allows_for_edges = TRUE
  )
}

check_statistics <- function(statistics) {
  hint <- "Choose from \"mean\", \"total\", \"ratio\", \"per_unit\", \"median\" and percentiles such
    as \"p10\"."
  if (!is.character(statistics) || length(statistics) == 0 || anyDuplicated(c(statistics))) {
    abort("{.arg statistics} must name different statistics, not be {describe(statistics)}.", hint)
  }
  asked <- setdiff(statistics, c("mean", "total", "ratio", "per_unit"))
  percent <- sub("^median$", "p50", asked)
  is_known <- grepl("^p[0-9]{1,2}([.][0-9]+)?$", percent) & grepl("[1-9]", percent)
  if (!all(is_known)) {
    abort("{.arg statistics} has the unknown {enumerate(quoted(asked[!is_known]))}.", hint)
  }
  stats::setNames(as.double(substring(percent, 2)) / 100, asked)
}

check_per <- function(per, statistics) {
  if (is.null(per) == "ratio" %in% statistics) {
    abort(
      "{.arg per} and the statistic \"ratio\" need each other.",
      "Give both, as in {.code statistics = \"ratio\", per = ~ area}, or neither."
    )
  }
}

check_percentiles_apply <- function(key, request) {
  shares <- unique(key$variable[!key$is_number])
  if (length(request$percentiles) > 0 && length(shares) > 0) {
    is_void <- !any(key$is_number) && length(request$percentiles) == length(request$statistics)
    (if (is_void) abort else inform)(
      "{.var {shares}} {?is/are} categorical or logical, and {?has/have} no percentiles.",
      "The statistic \"mean\" gives the share of each category."
    )
  }
}

check_some_in_scope <- function(sample) {
  if (all(sample$sites$status == "out_of_scope")) {
    abort(
      "Every site is out of scope, so there is nothing to describe.",
      "Check the column {.var .status}."
    )
  }
}
