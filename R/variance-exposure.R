# How much of each kind of variation in y reaches the estimated total under the design. Independent
# noise of variance 1 at a site adds its `noise`, and a variogram of slope 1 adds each stratum's
# `energy`. A stratum's `imbalance` has its samples' errors in the weighted auxiliary totals. Each
# site answers for a `share` of its stratum, or of its class of strata. In a joint design the strata
# share the `joint_energy` in proportion to their `bulk`.
design_exposure <- function(design, random) {
  count <- length(design$parts)
  class <- random$panels$class
  drawn <- class[stratum_of(design, random$drawn)]
  stratum <- class[random$stratum]
  extent <- sum_by(design$weights * part_sizes(design), class, count)
  errors <- if (random$panels$is_partial) nested_errors else sample_errors
  found <- errors(design, random, drawn)
  list(
    noise = random$stands_for * random$scale^2 * (1 - random$prob), stratum = stratum,
    share = random$stands_for / tabulate(drawn)[stratum], energy = extent^2 * found$energy,
    imbalance = found$imbalance, joint_energy = if (is_joint(design)) sum(extent)^2 * found$joint,
    bulk = extent^2 / pmax(tabulate(drawn, count), 1)
  )
}

# An energy that is lost in its own error counts as that error.
cautious_energy <- function(part) {
  max(part$energy, part$energy_se)
}

# The `energy` and `imbalance` of each stratum, and the `joint` energy, for a whole sample or for
# the mean of several, which are drawn without replacement.
sample_errors <- function(design, random, drawn) {
  panels <- if (is_nested(design)) 1 else random$panels$count
  pooling <- function(class, count) {
    sum_by(1 - random$drawn_prob, class, count) / panels /
      (sum_by(1 - design$prob[random$drawn], class, count) + tiny)
  }
  list(
    energy = pooling(drawn, length(design$parts)) * vapply(design$parts, cautious_energy, 1),
    imbalance = Map(`*`, auxiliary_errors(design, panels), design$weights),
    joint = if (is_joint(design)) pooling(rep(1L, length(drawn)), 1) * cautious_energy(design$joint)
  )
}

# The same for some of a sample's nested panels. The imbalance is the one that these sites have.
nested_errors <- function(design, random, drawn) {
  count <- panel_total(design)
  sizes <- part_sizes(design)
  class <- random$panels$class
  used <- random$panels$count
  # A design's energy over that of independent draws falls about as a power of the size, from 1 at
  # one site. That gives one panel's, and the others are drawn without replacement.
  energy_of <- function(whole, distance, size) {
    gain <- pmin(whole * size / (distance + tiny), 1)
    share <- pmax(size / count, 1)
    single <- distance / share * gain^(log(share) / log(pmax(size, 2)))
    whole + pmax(single - whole, 0) * (count - used) / (count - 1) / used
  }
  distance <- vapply(design$parts, `[[`, 1, "mean_distance")
  energy <- energy_of(vapply(design$parts, cautious_energy, 1), distance, sizes)
  # Which of a class's strata the panels have is as good as drawn at random.
  # This many sites give their mean distance to a few percent.
  most_sites <- 500
  for (merged in which(tabulate(class) > 1)) {
    rows <- utils::head(random$drawn[drawn == merged], most_sites)
    distances <- cpp_distances(design$auxiliary$matrix, rows)
    energy[merged] <- mean(c(distances, 0)) / max(length(rows), 1)
  }

  matrix <- trend_columns(design$auxiliary$matrix)
  stratum <- stratum_of(design, seq_along(design$prob))
  chances <- design$weights[stratum] * design$prob * (design$prob < 1)
  amounts <- chances[random$drawn] / random$drawn_prob
  # About each class's centre, since its amount is fixed or has a term of its own.
  centred <- less_class_means(matrix, class[stratum], chances)[random$drawn, , drop = FALSE]
  errors <- sum_by(amounts * centred, drawn, length(class))
  joint <- design$joint
  list(
    energy = energy,
    imbalance = lapply(seq_along(class), function(row) errors[row, , drop = FALSE]),
    joint = if (is_joint(design)) energy_of(cautious_energy(joint), joint$mean_distance, sum(sizes))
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
  enough_samples <- 200
  matrix <- trend_columns(design$auxiliary$matrix)
  expected <- if (is.null(design$strata)) {
    crossprod(design$prob, matrix)
  } else {
    rowsum(design$prob * matrix, as.integer(design$strata))
  }
  lapply(seq_along(design$parts), function(index) {
    samples <- design$parts[[index]]$samples
    support <- ncol(samples)
    samples <- samples[, thinned_rows(support, enough_samples), drop = FALSE]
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
