#' Hand a sample to the survey package
#'
#' Makes a survey design whose standard errors are those of the local mean estimator, for
#' `svytotal()`, `svymean()`, `svyby()`, `svyquantile()`, `svyglm()` and the like.
#'
#' `svytotal()` agrees with [estimate_total()]. `svymean()` divides by the sum of the weights and
#' [estimate_mean()] by the number of units, so they differ when probabilities are unequal within a
#' stratum.
#'
#' No variable is named here, so the rows that count are found from the gaps in `data`: a
#' reserve stands in for a site whose row is absent, or is missing in every numeric column that is
#' only partly filled in.
#'
#' @inheritParams estimate_total
#' @returns An object of class `survey.design`, with a row per site.
#' @examplesIf requireNamespace("survey", quietly = TRUE)
#' design <- dbd(meuse_population(), n = 27, vars = ~ x + y + elev)
#' surveyed <- as_svydesign(design, draw_sample(design))
#' survey::svytotal(~zinc, surveyed)
#' survey::svyby(~zinc, ~lime, surveyed, survey::svymean)
#' @export
as_svydesign <- function(design, data, neighbours = 2) {
  check_installed("survey", "for `as_svydesign()`")
  check_design(design)
  neighbours <- check_count(neighbours, "neighbours")
  data <- check_field_data(data)
  matched <- match_sample(design, data, has_results(data, design$frame))
  prob <- design$prob[matched$sites]
  random <- which(prob < 1)
  if (length(random) == 1 || length(prob) == 1) {
    abort("One sampled unit gives no standard error.", "Use a design with a larger {.arg n}.")
  }
  entries <- local_mean_contrasts(design, matched$sites[random], neighbours)
  contrasts <- Matrix::sparseMatrix(
    random[entries$row], random[entries$column],
    x = entries$value, dims = rep(length(prob), 2)
  )
  result <- survey::svydesign(
    ids = ~1, probs = prob, data = data[matched$used, , drop = FALSE],
    pps = survey::ppscov(Matrix::t(contrasts) %*% contrasts, weighted = TRUE)
  )
  result$call <- sys.call()
  result
}

# Columns that are filled in for every row, or that had gaps in the frame, tell nothing.
has_results <- function(data, frame) {
  has_gaps <- vapply(frame$data, anyNA, TRUE)
  added <- data[!names(data) %in% c(names(frame$data)[has_gaps], sample_columns)]
  filled <- lapply(added[vapply(added, is.numeric, TRUE)], stats::complete.cases)
  filled <- Filter(function(present) any(present) && !all(present), filled)
  if (length(filled) == 0) rep(TRUE, nrow(data)) else Reduce(`|`, filled)
}
