# Methods for the survey package. Its class "pps" has the right variance for plain totals, but
# mishandles several other calls, some in silence. Those go through replicate weights here.
# nolint start: object_name_linter.

asks_for_replicates <- function(...) {
  flags <- which(...names() %in% c("covmat", "return.replicates", "influence"))
  any(vapply(flags, function(index) isTRUE(...elt(index)), TRUE))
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

# Rows outside a domain count as 0, so they can go. The class "pps" keeps them, which half of its
# own callers do not expect.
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
  variance <- x$dcheck[[1]]$dcheck
  variance <- new_variance_matrix(variance@survey, variance@rows[rows])
  x$dcheck[[1]] <- list(id = seq_along(rows), dcheck = variance)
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
  check_not_separate(...)
  if (!asks_for_replicates(...) && !"deff" %in% ...names()) {
    return(NextMethod())
  }
  survey::svyratio(if (missing(numerator)) list(...)$formula else numerator, denominator,
    as_replicates(design), ...
  )
}

#' @exportS3Method survey::svyratio
svyratio.dbd_svyrep <- function(numerator, denominator, design, ...) {
  check_not_separate(...)
  NextMethod()
}

# survey's strata here only count degrees of freedom, and its replicates ignore the argument.
check_not_separate <- function(...) {
  at <- which(!is.na(pmatch(...names(), "separate")))
  if (length(at) > 0 && !isFALSE(...elt(at[1]))) {
    abort(
      "{.code separate = TRUE} is not supported for this design.",
      "For a ratio in each stratum, use
       {.code svyby(~y, ~.stratum, design, svyratio, denominator = ~x)}."
    )
  }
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
  simple <- survey::svydesign(~1, weights = weight, data = data.frame(weight))
  unname(stats::weights(survey::trimWeights(simple, ...))) / weight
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

# survey has this method only for designs without replicates.
#' @importFrom stats na.omit
#' @export
na.omit.dbd_svyrep <- function(object, ...) {
  object[stats::complete.cases(object$variables), ]
}

# The rank of weights that barely differ says nothing.
#' @exportS3Method survey::degf
degf.dbd_svyrep <- function(design, ...) {
  rows <- as.integer(names(design$pweights))[design$pweights != 0]
  length(unique(design$sites[rows])) - max(length(unique(design$classes[rows])), 1)
}

#' @exportS3Method survey::withReplicates
withReplicates.dbd_svydesign <- function(design, theta, ..., return.replicates = FALSE) {
  survey::withReplicates(as_replicates(design), theta, ..., return.replicates = return.replicates)
}

# Woodruff's interval, the default, needs only the variance of a mean.
#' @exportS3Method survey::svyquantile
svyquantile.dbd_svydesign <- function(x, design, quantiles, alpha = 0.05, interval.type = "mean",
                                      ...) {
  if (!startsWith(interval.type[1], "q")) {
    return(NextMethod())
  }
  survey::svyquantile(x, as_replicates(design), quantiles, alpha, interval.type, ...)
}

#' @exportS3Method srvyr::as_survey
as_survey.dbd_svydesign <- function(.data, ...) {
  srvyr::as_survey(as_replicates(.data), ...)
}

# nolint end
