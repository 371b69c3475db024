#' Hand a sample to the survey package
#'
#' Makes a survey design whose standard errors are those of the local mean estimator, for
#' contrasts, tests, regression and calibration. An [earlier_design()] without `redraw` has the
#' textbook variance instead. The rows and their weights are those of every estimator: see
#' [field_results]. Columns that only the frame has are added. Sites that are out of scope are left
#' out as in a `subset()`, so calibrate only to totals of the population in scope.
#'
#' `svytotal()` agrees with [estimate_total()]. `svymean()` divides by the sum of the weights and
#' [estimate_mean()] by the number of units, so they differ when probabilities are unequal within a
#' stratum. The weights include any `measure`, and in a frame from [point_frame()] its `.measure`.
#' A raster's cells count alike unless you give `measure`.
#'
#' @section Replicate weights:
#' Some of survey's functions are right only for replicate weights, so the design is converted for
#' them: `calibrate()`, `postStratify()`, `rake()`, `svyby()` with `covmat`, design effects,
#' `withReplicates()`, `svyolr()` and srvyr's `as_survey()`. `as.svrepdesign()` does it on request.
#' The replicates are those of [site_weights()]. A total keeps its variance exactly if that has at
#' most 1,000 contrasts: one for each site, and more for nonresponse and for rows within sites.
#' Beyond that there are 1,000 replicates, which give a standard error to about 2%.
#'
#' Rows with a gap in a model's terms are left out as in a `subset()`. `svynls()` is linearised.
#' `svyratio(separate = TRUE)` is refused, and `svymle()` is not supported. After calibration, what
#' the survey package does not offer for replicate weights is not available: `svysurvreg()`, the
#' standard errors of `svykm()`, rank tests of more than two groups and
#' `svyciprop(method = "likelihood")`. A calibration by `assist` or `totals` has no such limits.
#'
#' @aliases %*%,dbd_variance-method [<-,dbd_variance-method
#' @inheritParams estimate_population
#' @inheritParams estimate_total
#' @param measure A one-sided formula for a unit's area, length or size, as in
#'   [estimate_population()].
#' @returns An object of class `survey.design`, with the measured rows that count.
#' @examplesIf requireNamespace("survey", quietly = TRUE)
#' design <- dbd(meuse_population(), n = 27, vars = ~ x + y + elev)
#' surveyed <- as_svydesign(design, draw_sample(design))
#' survey::svyglm(log(zinc) ~ elev, surveyed)
#' by_lime <- survey::svyby(~zinc, ~lime, surveyed, survey::svymean, covmat = TRUE)
#' survey::svycontrast(by_lime, c(-1, 1))
#' @export
as_svydesign <- function(design, data, neighbours = 2, within = NULL, measure = NULL,
                         assist = NULL, totals = NULL) {
  check_given()
  check_installed("survey", "for `as_svydesign()`")
  design <- sampled_design(check_surveyed_design(design), data)
  frame <- design$frame
  neighbours <- check_count(neighbours, "neighbours")
  sample <- field_sample(design, data, within = within, measure = measure %||% per_cell(frame))
  if (frame$kind == "raster" && is.null(measure)) report_unequal_units(frame, inform)
  if (!is.null(status_column(sample$form))) check_rows_filled(sample, frame)
  assist <- assisting_variables(design, assist, sample)
  survey <- weighted_survey(design, sample, assist, read_margins(totals, sample, design, assist))
  kept <- which(survey$rows$weight != 0)
  check_has_variance(survey, length(kept))
  survey <- with_variance_model(survey, usual_variance(design, "local_mean"), neighbours)
  report_notes(survey_notes(survey))

  columns <- c(setdiff(names(frame$data), frame$geometry), if (!is.null(design$strata)) ".stratum")
  data <- with_frame_columns(sample, design, columns)$data[kept, , drop = FALSE]
  data[] <- lapply(data, read_column)
  result <- survey::svydesign(
    ids = ~1, probs = 1 / survey$rows$weight[kept], data = data,
    pps = survey::ppscov(Matrix::Diagonal(length(kept)), weighted = TRUE)
  )
  result$dcheck[[1]]$dcheck <- new_variance_matrix(survey[names(survey) != "design"], kept)
  result$call <- sys.call()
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
