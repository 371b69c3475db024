#' Hand a sample to the survey package
#'
#' Makes a survey design whose standard errors are those of the local mean estimator, for
#' contrasts, tests, regression and calibration. The rows and their weights are those of every
#' estimator: see [field_results]. Sites that are out of scope are left out as in a `subset()`, so
#' calibrate only to totals of the population in scope.
#'
#' `svytotal()` agrees with [estimate_total()]. `svymean()` divides by the sum of the weights and
#' [estimate_mean()] by the number of units, so they differ when probabilities are unequal within a
#' stratum. In a frame from [point_frame()] the weights include `.measure`.
#'
#' @section Replicate weights:
#' Some of survey's functions are right only for replicate weights, so the design is converted for
#' them: `calibrate()`, `postStratify()`, `rake()`, `svyby()` with `covmat`, design effects,
#' `svyolr()`, `svynls()` and srvyr's `as_survey()`. `as.svrepdesign()` does it on request. There is
#' a replicate for each site, and they give the linearised local mean variance.
#'
#' They take memory in proportion to the square of the number of rows, 1 GB at about 5,000, and so
#' does a nonresponse adjustment. Beyond the option `dbdtc.max_memory` that is an error, and
#' [estimate_population()] is the remedy.
#'
#' @inheritParams estimate_population
#' @inheritParams estimate_total
#' @returns An object of class `survey.design`, with the measured rows that count.
#' @examplesIf requireNamespace("survey", quietly = TRUE)
#' design <- dbd(meuse_population(), n = 27, vars = ~ x + y + elev)
#' surveyed <- as_svydesign(design, draw_sample(design))
#' survey::svyglm(log(zinc) ~ elev, surveyed)
#' by_lime <- survey::svyby(~zinc, ~lime, surveyed, survey::svymean, covmat = TRUE)
#' survey::svycontrast(by_lime, c(-1, 1))
#' @export
as_svydesign <- function(design, data, neighbours = 2, within = NULL) {
  check_installed("survey", "for `as_svydesign()`")
  design <- check_design(design)
  neighbours <- check_count(neighbours, "neighbours")
  sample <- field_sample(design, data, within = within)
  if (design$frame$kind == "raster") report_unequal_units(design$frame, inform)
  weight <- (sample$weight * sample$size)[sample$site] * sample$share
  kept <- sample$in_scope & weight > 0
  if (sum(sample$prob < 1) == 1 || sum(kept) < 2) {
    abort("One sampled unit gives no standard error.", "Use a design with a larger {.arg n}.")
  }
  contrasts <- survey_contrasts(design, sample, neighbours)[, kept, drop = FALSE]
  data <- sample$data[kept, , drop = FALSE]
  data[] <- lapply(data, read_column)
  result <- survey::svydesign(
    ids = ~1, probs = 1 / weight[kept], data = data,
    pps = survey::ppscov(Matrix::t(contrasts) %*% contrasts, weighted = TRUE)
  )
  result$call <- sys.call()
  result$contrasts <- contrasts
  # The degrees of freedom count sites, not rows.
  result$cluster[[1]] <- sample$site[kept]
  class(result) <- c("dbd_svydesign", class(result))
  result
}

# The matrix whose product with the rows' weighted values gives terms whose squares sum to the
# variance: variance_estimator() for the local mean, as a matrix.
survey_contrasts <- function(design, sample, neighbours) {
  count <- length(sample$sites)
  rows <- length(sample$site)
  sparse <- function(entries, width) {
    Matrix::sparseMatrix(entries$row, entries$column, x = entries$value, dims = c(width, width))
  }
  random <- which(sample$prob < 1)
  entries <- new_contrasts(integer(), integer(), numeric())
  if (length(random) > 0) {
    entries <- local_mean_contrasts(design, random_part(sample), neighbours)
    entries <- new_contrasts(random[entries$row], random[entries$column], entries$value)
  }
  between <- sparse(entries, count)
  uncounted <- uncounted_share(sample, "local_mean")
  if (any(sample$status == "nonresponse")) {
    check_dense_size(count, count)
    influence <- sample$influence(diag(ifelse(sample$weight > 0, 1 / sample$weight, 0), count))
    between <- rbind(
      as.matrix(between %*% influence$expanded), influence$unseen[uncounted > 0, , drop = FALSE]
    )
    between <- Matrix::Matrix(between, sparse = TRUE, doDiag = FALSE)
  }
  within <- within_contrasts(sample, uncounted)
  within <- sparse(within, rows)[unique(within$row), , drop = FALSE]
  rbind(between[, sample$site, drop = FALSE], within)
}

check_dense_size <- function(rows, columns) {
  check_memory(
    40 * rows * columns, "A matrix of {big(rows)} by {big(columns)} weights for the survey package",
    "Use {.fn estimate_population}, which has no such limit."
  )
}
