# Methods for the survey package. Its class "pps" has the right variance for plain totals, but
# mishandles several other calls, some in silence. Those go through replicate weights here.
# nolint start: object_name_linter.

# Each replicate moves the weights a small step along one contrast, so that the squared changes in
# any smooth statistic sum to its linearised variance.
as_replicates <- function(design) {
  # Small enough for a statistic to be linear over it, and large enough to outlast rounding.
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
  result$classes <- list(unit = design$variables[[".unit"]], class = design$strata[[1]])
  class(result) <- c("dbd_svyrep", class(result))
  result
}

# A small step moves no percentile, and is lost in an optimiser's tolerance. Here each replicate
# steps along all contrasts at once, with the signs of a Hadamard matrix, as in Fay's method, and
# has a twin that steps the other way. Linear statistics keep their variance, and linear calibration
# still holds.
as_wide_replicates <- function(design) {
  if (!inherits(design, "dbd_svyrep")) design <- as_replicates(design)
  weight <- stats::weights(design, "sampling")
  steps <- (as.matrix(design$repweights) - weight) * sqrt(design$scale)
  check_dense_size(2 * ncol(steps), nrow(steps))
  signs <- 2 * survey::hadamard(ncol(steps)) - 1
  steps <- steps %*% signs[1 + seq_len(ncol(steps)), , drop = FALSE]
  # No weight changes by more than half, so none turns negative.
  most_change <- 0.5
  reach <- most_change / max(abs(steps / weight), most_change, na.rm = TRUE)
  design$degf <- survey::degf(design)
  design$repweights <- weight + reach * cbind(steps, -steps)
  design$scale <- 1 / (2 * ncol(steps) * reach^2)
  design$rscales <- rep(1, 2 * ncol(steps))
  as_plain(design)
}

asks_for_replicates <- function(...) {
  flags <- which(...names() %in% c("covmat", "return.replicates", "influence"))
  any(vapply(flags, function(index) isTRUE(...elt(index)), TRUE))
}

as_plain <- function(design) {
  `class<-`(design, setdiff(class(design), c("dbd_svydesign", "dbd_svyrep")))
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
  units <- design$variables[[".unit"]]
  classes <- design$classes$class[match(units[counts], design$classes$unit)]
  length(unique((units %||% seq_along(counts))[counts])) - max(length(unique(classes)), 1)
}

#' @exportS3Method survey::svyolr
svyolr.dbd_svydesign <- function(formula, design, ...) {
  survey::svyolr(formula, as_wide_replicates(design), ...)
}

#' @exportS3Method survey::svyolr
svyolr.dbd_svyrep <- svyolr.dbd_svydesign

# survey's own method for replicates differs between its versions, and in some refits only one. So
# it fits, and the variance is that of the total of the linearised coefficients.
#' @exportS3Method survey::svynls
svynls.dbd_svydesign <- function(formula, design, ...) {
  if (isTRUE(list(...)$return.replicates)) {
    abort("This design's {.fn svynls} has no replicates.", "Use {.fn survey::withReplicates}.")
  }
  weight <- unname(stats::weights(design, "sampling"))
  result <- survey::svynls(
    formula, survey::svydesign(~1, weights = weight, data = design$variables), ...
  )
  model <- result$fit$m
  gradient <- as.matrix(model$gradient())
  linear <- (as.vector(model$resid()) * gradient) %*% solve(crossprod(gradient))
  if (nrow(linear) != length(weight)) {
    abort("The variables of the model have gaps.", "Leave those rows out with {.fn subset}.")
  }
  result$cov[] <- stats::vcov(survey::svytotal(linear / weight, design))
  result$design <- design
  result
}

#' @exportS3Method survey::svynls
svynls.dbd_svyrep <- svynls.dbd_svydesign

#' @exportS3Method survey::svyivreg
svyivreg.dbd_svydesign <- function(formula, design, ...) {
  survey::svyivreg(formula, as_plain(as_replicates(design)), ...)
}

#' @exportS3Method survey::svylogrank
svylogrank.dbd_svydesign <- function(formula, design, rho = 0, gamma = 0,
                                     method = c("small", "large", "score"), ...) {
  survey::svylogrank(formula, as_replicates(design), rho, gamma, method, ...)
}

#' @exportS3Method survey::withReplicates
withReplicates.dbd_svydesign <- function(design, theta, ..., return.replicates = FALSE) {
  wide <- as_wide_replicates(design)
  survey::withReplicates(wide, theta, ..., return.replicates = return.replicates)
}

#' @exportS3Method survey::withReplicates
withReplicates.dbd_svyrep <- withReplicates.dbd_svydesign

# Woodruff's interval, the default, needs only the variance of a mean.
#' @exportS3Method survey::svyquantile
svyquantile.dbd_svyrep <- function(x, design, quantiles, alpha = 0.05, interval.type = "mean",
                                   ...) {
  if (!startsWith(interval.type[1], "q")) {
    return(NextMethod())
  }
  survey::svyquantile(x, as_wide_replicates(design), quantiles, alpha, interval.type, ...)
}

#' @exportS3Method survey::oldsvyquantile
oldsvyquantile.dbd_svyrep <- function(x, design, ...) {
  survey::oldsvyquantile(x, as_wide_replicates(design), ...)
}

#' @exportS3Method srvyr::as_survey
as_survey.dbd_svydesign <- function(.data, ...) {
  srvyr::as_survey(as_replicates(.data), ...)
}

# nolint end
