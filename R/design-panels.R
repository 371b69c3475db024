# Nested panels: every sample of a design is partitioned into k panels, whose numbers are drawn at
# random. So each unit is in each panel with 1 / k of its probability, whatever the partition.

check_panel_count <- function(panels, n, prob) {
  random <- sum(n) - if (panels > 1 && max(prob) == 1) sum(prob == 1) else 0
  if (panels > 1 && panels > random) {
    abort(
      "{.arg panels} is {panels}, but only {random} site{?s} {?is/are} left to chance.",
      "Ask for fewer panels, or raise {.arg n}."
    )
  }
}

# Adds `panels`: their `count`, and for each part the `labels` of its samples' slots, from 1 to
# that, or 0 for a certainty unit.
with_nested_panels <- function(design, count, control) {
  if (count == 1) {
    return(design)
  }
  sizes <- random_sizes(design)
  # What is left over after equal shares is a random choice, and goes round the panels.
  shuffled <- lapply(design$parts, function(part) {
    samples <- part$samples
    samples[] <- samples[order(col(samples), design$prob[samples] == 1, runif(length(samples)))]
    samples
  })
  shares <- sizes %/% count
  shuffled <- dealt_samples(design, shuffled, shares, count, control)
  turn <- leftover_order(design, sizes < count)
  first <- numeric(length(sizes))
  first[turn] <- cumsum(c(0, sizes[turn] %% count))[seq_along(turn)]
  labels <- Map(function(part, samples, size, share, first) {
    leftover <- (first + seq_len(size %% count) - 1) %% count + 1
    by_slot <- c(rep(seq_len(count), each = share), leftover, rep(0, nrow(samples) - size))
    labels <- array(0L, dim(samples))
    labels[order(col(samples), part$samples)] <- rep(as.integer(by_slot), ncol(samples))[
      order(col(samples), samples)
    ]
    labels
  }, design$parts, shuffled, sizes, shares, first)
  design$panels <- list(count = count, labels = labels)
  design
}

# The strata with too few sites for all panels come first, so that together they reach every panel.
# Neighbours follow each other, which spreads each panel's share of them.
leftover_order <- function(design, is_small) {
  typical <- vapply(design$parts, function(part) c(part$samples, 1L)[1], 1L)
  points <- matrix_rows(design$auxiliary$matrix, typical)
  order(!is_small, cpp_cells(points, length(typical), runtime()))
}

# The first rows of each stratum's `samples`, rearranged as `count` panels of `shares` rows. The
# units that `is_kept` marks, if it has a matrix for each stratum, stay in their panels.
dealt_samples <- function(design, samples, shares, count, control, is_kept = NULL) {
  together <- if (is_joint(design)) list(which(shares > 0)) else as.list(which(shares > 0))
  for (strata in Filter(length, together)) {
    samples[strata] <- annealed_panels(
      design, samples[strata], strata, shares, count, control, is_kept[strata]
    )
  }
  samples
}

# The same for some `strata` that share a list.
annealed_panels <- function(design, samples, strata, shares, count, control, is_kept) {
  # Panels are few and small, and gain under 1% from more than this part of the design's effort.
  relative_effort <- 0.05
  shares <- shares[strata]
  stratum <- rep(seq_along(strata), shares * count)
  by_panel <- order(unlist(lapply(shares, function(share) rep(seq_len(count), each = share))))
  stacked <- function(matrices) do.call(rbind, Map(utils::head, matrices, shares * count))
  dealt <- stacked(samples)
  marks <- if (is.null(is_kept)) logical() else stacked(is_kept)[by_panel, ]
  dealt[by_panel, ] <- cpp_deal_panels(
    design$auxiliary$matrix, dealt[by_panel, , drop = FALSE], marks, count, shares,
    design$weights[strata], relative_effort * control$effort,
    sum(part_sizes(design)[strata]) / sum(part_sizes(design)), new_seeds(), runtime(control$threads)
  )
  lapply(seq_along(strata), function(index) {
    samples[[index]][seq_len(shares[index] * count), ] <- dealt[stratum == index, ]
    samples[[index]]
  })
}
