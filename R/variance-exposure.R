# How much of each kind of variation in y reaches the estimated total under the design. Independent
# noise of variance 1 at a site adds its `noise`, and a variogram of slope 1 adds each stratum's
# `energy`. A stratum's `imbalance` has its samples' errors in the weighted auxiliary totals. Each
# site answers for a `share` of its stratum, or of its class of strata. In a joint design the strata
# share the `joint_energy` in proportion to their `bulk`. `shared` keeps, for the surveys of one
# design, what takes a pass over its frame.
design_exposure <- function(design, random, shared = new.env()) {
  count <- length(design$parts)
  class <- random$panels$class
  drawn <- class[stratum_of(design, random$drawn)]
  stratum <- class[random$stratum]
  extent <- sum_by(design$weights * part_sizes(design), class, count)
  found <- if (random$panels$is_partial) {
    partial_errors(design, random, drawn, shared)
  } else {
    sample_errors(design, random, drawn, shared)
  }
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
sample_errors <- function(design, random, drawn, shared) {
  panels <- if (is_nested(design)) 1 else random$panels$count
  errors <- remembered(shared, list("errors", panels), auxiliary_errors(design, panels))
  pooling <- function(class, count) {
    sum_by(1 - random$drawn_prob, class, count) / panels /
      (sum_by(1 - design$prob[random$drawn], class, count) + tiny)
  }
  list(
    energy = pooling(drawn, length(design$parts)) * vapply(design$parts, cautious_energy, 1),
    imbalance = Map(`*`, errors, design$weights),
    joint = if (is_joint(design)) pooling(rep(1L, length(drawn)), 1) * cautious_energy(design$joint)
  )
}

# The energy of a design for `part` of the `size` sites of one whose energy is `whole`. Over that of
# independent draws, it falls about as a power of the size, from 1 at one site.
smaller_energy <- function(whole, distance, size, part) {
  gain <- pmin(whole * size / (distance + tiny), 1)
  part <- pmax(part, 1)
  pmax(distance / part * gain^(log(part) / log(pmax(size, 2))), whole)
}

# The energy of the `panels` that were used, for parts with these figures. Nested panels are drawn
# without replacement. In an ordered sample, the sites that were not reached err against the others.
partial_energy <- function(panels, count, whole, distance, size) {
  if (!panels$is_stopped) {
    single <- smaller_energy(whole, distance, size, size / count)
    return(whole + (single - whole) * (count - panels$count) / (count - 1) / panels$count)
  }
  # The beginning of an order has about this much more energy than a design of its size.
  order_loss <- 1.25
  fewer <- pmin(panels$share, 1 - panels$share)
  single <- order_loss * smaller_energy(whole, distance, size, fewer * size)
  whole + (single - whole) * (fewer / panels$share)^2
}

# As sample_errors(), for part of a sample. The imbalance is the one that these sites have.
partial_errors <- function(design, random, drawn, shared) {
  sizes <- part_sizes(design)
  class <- random$panels$class
  energy_of <- function(...) partial_energy(random$panels, panel_total(design), ...)
  distance <- vapply(design$parts, `[[`, 1, "mean_distance")
  whole <- vapply(design$parts, cautious_energy, 1)
  energy <- energy_of(whole, distance, sizes)
  joint <- design$joint
  joint_energy <- if (is_joint(design) && random$panels$is_stopped) {
    # Each stratum has an order of its own.
    cautious_energy(joint) + sum(proportions(design$weights * sizes)^2 * (energy - whole))
  } else if (is_joint(design)) {
    energy_of(cautious_energy(joint), joint$mean_distance, sum(sizes))
  }
  # Which of a class's strata the panels have is as good as drawn at random.
  # This many sites give their mean distance to a few percent.
  most_sites <- 500
  for (merged in which(tabulate(class) > 1)) {
    rows <- utils::head(random$drawn[drawn == merged], most_sites)
    distances <- cpp_distances(design$auxiliary$matrix, rows)
    energy[merged] <- mean(c(distances, 0)) / max(length(rows), 1)
  }

  errors <- remembered(shared, list("drawn", random[c("drawn", "drawn_prob")], class), {
    drawn_errors(design, random, drawn)
  })
  list(
    energy = energy, joint = joint_energy,
    imbalance = lapply(seq_along(class), function(row) errors[row, , drop = FALSE])
  )
}

# For each class, the error in the weighted auxiliary totals of the sites that were drawn. It is
# about the class's centre, since its amount is fixed or has a term of its own.
drawn_errors <- function(design, random, drawn) {
  class <- random$panels$class
  matrix <- trend_columns(design$auxiliary$matrix)
  stratum <- stratum_of(design, seq_along(design$prob))
  chances <- design$weights[stratum] * design$prob * (design$prob < 1)
  amounts <- chances[random$drawn] / random$drawn_prob
  centred <- less_class_means(matrix, class[stratum], chances)[random$drawn, , drop = FALSE]
  sum_by(amounts * centred, drawn, length(class))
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
