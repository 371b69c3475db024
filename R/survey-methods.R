# Methods for the survey package. Its class "pps" has the right variance for plain totals, but
# mishandles several other calls, some in silence. Those go through replicate weights here.
# nolint start: object_name_linter.

# Each replicate moves the weights a small step along one contrast, so that the squared changes in
# any smooth statistic sum to its linearised variance.
as_replicates <- function(design) {
  step <- 1e-3
  contrasts <- design$contrasts
  check_dense_size(nrow(contrasts), ncol(contrasts))
  weight <- unname(1 / design$prob)
  # For weights near 1, survey warns of a mistake that is not one.
  result <- suppressWarnings(survey::svrepdesign(
    data = design$variables, weights = weight, type = "other", combined.weights = TRUE,
    repweights = weight * (1 + step * t(as.matrix(contrasts))), scale = 1 / step^2,
    rscales = rep(1, nrow(contrasts)), mse = TRUE, degf = survey::degf(design)
  ))
  result$degf <- survey::degf(design)
  result$call <- design$call
  class(result) <- c("dbd_svyrep", class(result))
  result
}

asks_for_replicates <- function(...) {
  flags <- which(...names() %in% c("covmat", "return.replicates", "influence"))
  any(vapply(flags, function(index) isTRUE(...elt(index)), TRUE))
}

as_plain <- function(design) {
  `class<-`(design, setdiff(class(design), "dbd_svydesign"))
}

# Rounding can leave the variance of a constant just below 0.
never_negative <- function(estimate) {
  if (inherits(estimate, "svystat")) {
    variance <- as.matrix(attr(estimate, "var"))
    attr(estimate, "var") <- `diag<-`(variance, pmax(diag(variance), 0))
  }
  estimate
}

#' @exportS3Method survey::as.svrepdesign
as.svrepdesign.dbd_svydesign <- function(design, ...) {
  if (...length() > 0) {
    abort(
      "This design has replicate weights of its own kind: others would ignore its balance.",
      "Call {.code as.svrepdesign(design)} without other arguments."
    )
  }
  as_replicates(design)
}

# Rows outside a domain count as 0, so their columns of the contrasts can go. The class "pps" keeps
# them, which half of its own callers do not expect.
#' @export
`[.dbd_svydesign` <- function(x, i, j, ..., drop = TRUE) {
  if (!missing(j)) x$variables <- x$variables[j]
  if (missing(i)) {
    return(x)
  }
  rows <- seq_along(x$prob)[i]
  rows <- rows[!is.na(rows)]
  for (table in c("variables", "cluster", "strata", "allprob")) {
    x[[table]] <- x[[table]][rows, , drop = FALSE]
  }
  x$fpc$sampsize <- x$fpc$sampsize[rows, , drop = FALSE]
  x$prob <- x$prob[rows]
  x$contrasts <- x$contrasts[, rows, drop = FALSE]
  covariance <- x$dcheck[[1]]$dcheck[rows, rows, drop = FALSE]
  x$dcheck[[1]] <- list(id = seq_along(rows), dcheck = covariance)
  x
}

#' @exportS3Method survey::svymean
svymean.dbd_svydesign <- function(x, design, na.rm = FALSE, deff = FALSE, ...) {
  converts <- asks_for_replicates(...) || (na.rm && !isFALSE(deff))
  design <- if (converts) as_replicates(design) else as_plain(design)
  never_negative(survey::svymean(x, design, na.rm = na.rm, deff = deff, ...))
}

#' @exportS3Method survey::svytotal
svytotal.dbd_svydesign <- function(x, design, na.rm = FALSE, deff = FALSE, ...) {
  converts <- asks_for_replicates(...) || !isFALSE(deff)
  design <- if (converts) as_replicates(design) else as_plain(design)
  never_negative(survey::svytotal(x, design, na.rm = na.rm, deff = deff, ...))
}

#' @exportS3Method survey::svyratio
svyratio.dbd_svydesign <- function(numerator, denominator, design, ...) {
  if (!asks_for_replicates(...) && !"deff" %in% ...names()) {
    return(NextMethod())
  }
  survey::svyratio(if (missing(numerator)) list(...)$formula else numerator, denominator,
    as_replicates(design), ...
  )
}

#' @exportS3Method survey::svyby
svyby.dbd_svydesign <- function(formula, by, design, ...) {
  if (!asks_for_replicates(...)) {
    return(NextMethod())
  }
  survey::svyby(formula, by, as_replicates(design), ...)
}

#' @exportS3Method survey::calibrate
calibrate.dbd_svydesign <- function(design, ...) {
  survey::calibrate(as_replicates(design), ...)
}

# The default of `compress` fails on weights that are not compressed.
#' @exportS3Method survey::calibrate
calibrate.dbd_svyrep <- function(design, ..., compress = FALSE) {
  NextMethod(compress = compress)
}

# rake() calls this in turn.
#' @exportS3Method survey::postStratify
postStratify.dbd_svydesign <- function(design, strata, population, partial = FALSE, ...) {
  survey::postStratify(as_replicates(design), strata, population, partial = partial, ...)
}

# Trimming changes each row's weight by a factor, which counts as fixed.
trimming_factors <- function(design, ...) {
  weight <- unname(stats::weights(design, "sampling"))
  stand_in <- survey::svydesign(~1, weights = weight, data = data.frame(weight))
  unname(stats::weights(survey::trimWeights(stand_in, ...))) / weight
}

#' @exportS3Method survey::trimWeights
trimWeights.dbd_svydesign <- function(design, upper = Inf, lower = -Inf, ...) {
  design$prob <- design$prob / trimming_factors(design, upper, lower, ...)
  design
}

#' @exportS3Method survey::trimWeights
trimWeights.dbd_svyrep <- function(design, upper = Inf, lower = -Inf, ...) {
  factors <- trimming_factors(design, upper, lower, ...)
  design$pweights <- design$pweights * factors
  design$repweights <- as.matrix(design$repweights) * factors
  design
}

# The rank of weights that barely differ says nothing.
#' @exportS3Method survey::degf
degf.dbd_svyrep <- function(design, ...) {
  counts <- design$pweights != 0
  length(unique((design$variables[[".unit"]] %||% seq_along(counts))[counts])) - 1
}

#' @exportS3Method survey::svyolr
svyolr.dbd_svydesign <- function(formula, design, ...) {
  survey::svyolr(formula, as_replicates(design), ...)
}

#' @exportS3Method survey::svynls
svynls.dbd_svydesign <- function(formula, design, ...) {
  survey::svynls(formula, as_replicates(design), ...)
}

#' @exportS3Method survey::svyivreg
svyivreg.dbd_svydesign <- function(formula, design, ...) {
  survey::svyivreg(formula, as_replicates(design), ...)
}

#' @exportS3Method survey::svylogrank
svylogrank.dbd_svydesign <- function(formula, design, rho = 0, gamma = 0,
                                     method = c("small", "large", "score"), ...) {
  survey::svylogrank(formula, as_replicates(design), rho, gamma, method, ...)
}

#' @exportS3Method survey::withReplicates
withReplicates.dbd_svydesign <- function(design, theta, ..., return.replicates = FALSE) {
  survey::withReplicates(as_replicates(design), theta, ..., return.replicates = return.replicates)
}

#' @exportS3Method srvyr::as_survey
as_survey.dbd_svydesign <- function(.data, ...) {
  srvyr::as_survey(as_replicates(.data), ...)
}

# nolint end
