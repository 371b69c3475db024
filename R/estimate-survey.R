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
#' them: `calibrate()`, `postStratify()`, `rake()`, `svyby()` with `covmat`, design effects and
#' srvyr's `as_survey()`. `as.svrepdesign()` does it on request. There is a replicate for each site,
#' a small step from the weights, and they give the linearised local mean variance.
#'
#' A small step does not move a percentile, and is lost in an optimiser's tolerance. So
#' `withReplicates()`, `svyolr()` and `svyquantile(interval.type = "quantile")` get replicates with
#' large steps, as in Fay's method. `svyglm()` is fitted to a tighter tolerance, and `svynls()` is
#' linearised. Do not take the replicate weights out for such statistics. Rows with a gap in a
#' model's variables are left out as in a `subset()`.
#'
#' `svyratio(separate = TRUE)` is refused, and `svymle()` is not supported. After calibration, what
#' the survey package does not offer for replicate weights is not available: `svysurvreg()`, the
#' standard errors of `svykm()`, rank tests of more than two groups and
#' `svyciprop(method = "likelihood")`.
#'
#' Replicates take memory in proportion to the square of the number of rows, 1 GB at about 5,000,
#' and so does a nonresponse adjustment. Beyond the option `dbdtc.max_memory` that is an error, and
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
  check_given()
  check_installed("survey", "for `as_svydesign()`")
  design <- check_design(design)
  neighbours <- check_count(neighbours, "neighbours")
  sample <- field_sample(design, data, within = within, measure = per_cell(design$frame))
  if (design$frame$kind == "raster") report_unequal_units(design$frame, inform)
  if (!is.null(status_column(sample$form))) check_rows_filled(sample, design$frame)
  kept <- needs_value(sample)
  is_random <- design$prob[sample$sites$row] < 1 &
    !sample$sites$status %in% c("nonresponse", "unknown")
  if (sum(is_random) == 1 || sum(kept) < 2) {
    abort("One sampled unit gives no standard error.", "Use a design with a larger {.arg n}.")
  }
  survey <- with_variance_model(weighted_survey(design, sample), "local_mean", neighbours)
  report_notes(survey_notes(survey))
  contrasts <- survey_contrasts(survey, which(kept))
  data <- sample$data[kept, , drop = FALSE]
  data[] <- lapply(data, read_column)
  result <- survey::svydesign(
    ids = ~1, probs = 1 / survey$rows$weight[kept], data = data,
    pps = survey::ppscov(Matrix::t(contrasts) %*% contrasts, weighted = TRUE)
  )
  result$call <- sys.call()
  result$contrasts <- contrasts
  # The degrees of freedom are the sites less their strata.
  site <- sample$rows$site[kept]
  result$cluster[[1]] <- site
  result$strata[[1]] <- freedom_classes(survey)[site]
  class(result) <- c("dbd_svydesign", class(result))
  result
}

# The groups that the variance compares sites within. A certainty unit is a class of its own, unless
# all are certain.
freedom_classes <- function(survey) {
  random <- survey$random
  count <- length(survey$sites$prob)
  if (length(random$row) < 2) {
    return(rep(1L, count))
  }
  groups <- joined_groups(random$group, random$row, survey$design$auxiliary)
  replace(-seq_len(count), random$position, groups)
}

# The matrix whose product with the weighted values of the sample's `rows` gives terms whose squares
# sum to the variance. The terms are linear, so it has their values for each row alone.
survey_contrasts <- function(survey, rows) {
  site <- survey$rows$site
  count <- length(survey$sites$weight)
  if (length(survey$nonresponse) > 0) check_dense_size(count, length(rows))
  alone <- function(at, size) {
    Matrix::sparseMatrix(
      at, seq_along(rows),
      x = 1 / survey$sites$weight[site[rows]], dims = c(size, length(rows))
    )
  }
  terms <- variance_terms(survey, alone(site[rows], count), alone(rows, length(site)))
  # A census has no terms, and survey needs one.
  between <- if (length(survey$between$row) == 0) {
    0 * alone(rep(1, length(rows)), 1)
  } else {
    contrast_terms(survey$between, terms$expanded)
  }
  terms <- c(list(between), lapply(terms$parts, `[[`, "terms"))
  Reduce(rbind, lapply(terms, Matrix::Matrix, sparse = TRUE, doDiag = FALSE))
}
