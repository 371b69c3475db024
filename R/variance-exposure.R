# What the design lets through, shared out among the random sites. A value's variance reaches the
# total through `noise` if it is independent, and a variogram's slope through each stratum's
# `energy`. A stratum's `imbalance` has its samples' errors in the weighted auxiliary totals. Each
# site answers for a `share` of its stratum.
design_exposure <- function(design, random) {
  extent <- design$weights * part_sizes(design)
  drawn <- stratum_of(design, random$drawn)
  # Panels are drawn without replacement from the design's samples.
  single <- design$prob[random$drawn]
  pooled <- pooled_prob(design, random$drawn, random$panels)
  pooling <- function(class) {
    sum_by(1 - pooled, class, length(extent)) / random$panels /
      pmax(sum_by(1 - single, class, length(extent)), .Machine$double.xmin)
  }
  # An energy that is lost in its own error counts as that error.
  energy_of <- function(one) max(one$energy, one$energy_se)
  list(
    noise = random$stands_for * random$scale^2 * (1 - random$prob), stratum = random$stratum,
    share = random$stands_for / tabulate(drawn)[random$stratum],
    energy = pooling(drawn) * extent^2 * vapply(design$parts, energy_of, 1),
    imbalance = Map(`*`, auxiliary_errors(design, random$panels), design$weights),
    joint_energy = if (is_joint(design)) {
      pooling(rep(1L, length(drawn)))[1] * sum(extent)^2 * energy_of(design$joint)
    },
    bulk = design$weights^2 * tabulate(drawn, length(extent))
  )
}

# The exposure of some `strata` alone. Those of a joint design err as one, and by no more than the
# whole and the others do together.
exposure_among <- function(exposure, strata) {
  if (is.null(exposure$joint_energy)) {
    return(exposure)
  }
  is_among <- seq_along(exposure$energy) %in% strata
  by_others <- exposure$joint_energy + sum(exposure$energy[!is_among])
  list(
    noise = exposure$noise, stratum = rep(1L, length(exposure$noise)),
    share = exposure$share * exposure$bulk[exposure$stratum] / sum(exposure$bulk[is_among]),
    energy = min(sum(exposure$energy[is_among]), by_others),
    imbalance = list(Reduce(`+`, exposure$imbalance[is_among]))
  )
}

block_exposure <- function(exposure, members) {
  strata <- unique(exposure$stratum[members])
  shares <- rowsum(exposure$share[members], exposure$stratum[members], reorder = FALSE)
  list(
    noise = exposure$noise[members], energy = sum(shares * exposure$energy[strata]),
    imbalance = do.call(rbind, Map(`*`, exposure$imbalance[strata], sqrt(shares)))
  )
}

# For each stratum, a matrix whose cross-product is the mean squared error of a sample's sums, or of
# their mean over several `panels`.
auxiliary_errors <- function(design, panels) {
  # These give it to 10%, whatever the length of the list.
  most_samples <- 200
  matrix <- trend_columns(design$auxiliary$matrix)
  expected <- if (is.null(design$strata)) {
    crossprod(design$prob, matrix)
  } else {
    rowsum(design$prob * matrix, as.integer(design$strata))
  }
  lapply(seq_along(design$parts), function(index) {
    samples <- design$parts[[index]]$samples
    support <- ncol(samples)
    samples <- samples[, thinned_rows(support, most_samples), drop = FALSE]
    count <- ncol(samples)
    sums <- matrix(.colSums(matrix[samples, ], nrow(samples), count * ncol(matrix)), count)
    errors <- sums - rep(expected[index, ], each = count)
    if (panels > 1) {
      # The error of compression is common to all samples, so pooling does not divide it.
      common <- rep(colMeans(errors), each = count)
      errors <- common + (errors - common) * sqrt((support - panels) / (support - 1) / panels)
    }
    errors / sqrt(count)
  })
}
