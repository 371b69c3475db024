# Replicate weights that give the local mean variance in the survey package.

# Each replicate moves the weights a small step along one contrast, so that the squared changes in
# any smooth statistic sum to its linearised variance.
as_replicates <- function(design) {
  if (inherits(design, "dbd_svyrep")) {
    return(design)
  }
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
  design <- as_replicates(design)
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

as_plain <- function(design) {
  `class<-`(design, setdiff(class(design), c("dbd_svydesign", "dbd_svyrep")))
}

check_dense_size <- function(rows, columns) {
  working_copies <- 5
  check_memory(
    working_copies * double_bytes * rows * columns,
    "A matrix of {big(rows)} by {big(columns)} weights for the survey package",
    "Use {.fn estimate_population}, which has no such limit."
  )
}
