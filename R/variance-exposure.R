# What the design lets through, shared out among the sites. A value's variance reaches the total
# through `noise` if it is independent, and a variogram's slope through `energy`. The `imbalance` of
# a stratum has its samples' errors in the auxiliary totals, of which a site has the share `trend`.
design_exposure <- function(design, part) {
  stratum <- part$stratum
  noise <- part$scale^2 * (1 - part$prob)
  # Panels are drawn without replacement from the design's samples.
  pooling <- stats::ave(1 - part$prob, stratum) / stats::ave(1 - design$prob[part$sites], stratum)
  trend <- part$scale^2 * pooling * max(part$panel) / tabulate(stratum)[stratum]
  energy <- vapply(design$parts, function(one) max(one$energy, one$energy_se), 1)
  list(
    noise = noise, energy = trend * (part_sizes(design)^2 * energy)[stratum], trend = trend,
    stratum = stratum, imbalance = auxiliary_errors(design)
  )
}

exposure_of <- function(exposure, block) {
  shares <- rowsum(exposure$trend[block], exposure$stratum[block])
  errors <- exposure$imbalance[as.integer(rownames(shares))]
  list(
    noise = exposure$noise[block], energy = sum(exposure$energy[block]),
    imbalance = do.call(rbind, Map(`*`, errors, sqrt(shares)))
  )
}

# For each stratum, a matrix whose cross-product is the mean squared error of the sample's sums.
auxiliary_errors <- function(design) {
  most_samples <- 200
  matrix <- trend_columns(design$auxiliary)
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
