# What the design lets through, shared out among the sites. A value's variance reaches the total
# through `noise` if it is independent, and a variogram's slope through `energy`. Each `draw`, an
# independent stratum or a joint design, has an `imbalance`: its samples' errors in the weighted
# auxiliary totals, of which a site has the share `trend`.
design_exposure <- function(design, part) {
  weights <- design$weights
  energy_of <- function(one) max(one$energy, one$energy_se)
  imbalance <- Map(`*`, auxiliary_errors(design), weights)
  if (is_joint(design)) {
    draw <- rep(1L, length(part$sites))
    energy <- sum(weights * part_sizes(design))^2 * energy_of(design$joint)
    imbalance <- list(Reduce(`+`, imbalance))
  } else {
    draw <- part$stratum
    energy <- (weights * part_sizes(design))^2 * vapply(design$parts, energy_of, 1)
  }
  # Panels are drawn without replacement from the design's samples.
  pooling <- stats::ave(1 - part$prob, draw) / stats::ave(1 - design$prob[part$sites], draw)
  trend <- pooling / max(part$panel) * part$scale^2 / stats::ave(part$scale^2, draw, FUN = sum)
  list(
    noise = part$scale^2 * (1 - part$prob), energy = trend * energy[draw], trend = trend,
    draw = draw, imbalance = imbalance
  )
}

exposure_of <- function(exposure, block) {
  shares <- rowsum(exposure$trend[block], exposure$draw[block])
  errors <- exposure$imbalance[as.integer(rownames(shares))]
  list(
    noise = exposure$noise[block], energy = sum(exposure$energy[block]),
    imbalance = do.call(rbind, Map(`*`, errors, sqrt(shares)))
  )
}

# For each stratum, a matrix whose cross-product is the mean squared error of the sample's sums.
auxiliary_errors <- function(design) {
  most_samples <- 200
  matrix <- trend_columns(design$auxiliary$matrix)
  expected <- if (is.null(design$strata)) {
    crossprod(design$prob, matrix)
  } else {
    rowsum(design$prob * matrix, as.integer(design$strata))
  }
  lapply(seq_along(design$parts), function(index) {
    samples <- design$parts[[index]]$samples
    samples <- samples[, thinned_rows(ncol(samples), most_samples), drop = FALSE]
    sums <- colSums(array(matrix[samples, ], c(dim(samples), ncol(matrix))))
    (sums - rep(expected[index, ], each = nrow(sums))) / sqrt(nrow(sums))
  })
}
