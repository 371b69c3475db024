# Nested panels: every sample of a design is dealt into k panels, whose numbers are drawn at random.
# So each unit is in each panel with 1 / k of its probability, however the deal went.

panel_total <- function(design) {
  design[["panels"]]$count %||% 1L
}

is_nested <- function(design) {
  !is.null(design[["panels"]])
}

# The number of sites in each stratum that are left to chance.
random_sizes <- function(design) {
  vapply(design$parts, function(part) sum(design$prob[part$samples[, 1]] < 1), 1L)
}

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
# that, or 0 for a certain unit.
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
  together <- if (is_joint(design)) list(which(shares > 0)) else as.list(which(shares > 0))
  for (strata in Filter(length, together)) {
    shuffled[strata] <- annealed_panels(design, shuffled[strata], strata, shares, count, control)
  }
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
  typical <- vapply(design$parts, function(part) part$samples[1], 1L)
  points <- matrix_rows(design$auxiliary$matrix, typical)
  order(!is_small, cpp_cells(points, length(typical), runtime()))
}

# The first rows of each stratum's `samples`, rearranged as `count` panels of `shares` rows.
annealed_panels <- function(design, samples, strata, shares, count, control) {
  # Panels are few and small, and gain under 1% from more than this part of the design's effort.
  relative_effort <- 0.05
  shares <- shares[strata]
  stratum <- rep(seq_along(strata), shares * count)
  by_panel <- order(unlist(lapply(shares, function(share) rep(seq_len(count), each = share))))
  dealt <- do.call(rbind, Map(utils::head, samples, shares * count))
  dealt[by_panel, ] <- cpp_deal_panels(
    design$auxiliary$matrix, dealt[by_panel, , drop = FALSE], count, shares, design$weights[strata],
    relative_effort * control$effort, sum(part_sizes(design)[strata]) / sum(part_sizes(design)),
    new_seeds(), runtime(control$threads)
  )
  lapply(seq_along(strata), function(index) {
    samples[[index]][seq_len(shares[index] * count), ] <- dealt[stratum == index, ]
    samples[[index]]
  })
}

# The `sites` of the samples in `columns` and their `panel`, in that order. Saved designs rely on
# this one call to the generator. A certain unit is listed in every panel.
draw_nested_panels <- function(design, columns, is_random) {
  count <- panel_total(design)
  column_of <- function(matrix, column) matrix[, column]
  sites <- unlist(Map(column_of, lapply(design$parts, `[[`, "samples"), columns), use.names = FALSE)
  labels <- unlist(Map(column_of, design$panels$labels, columns), use.names = FALSE)
  numbers <- if (is_random) sample.int(count) else seq_len(count)
  certain <- sites[labels == 0]
  panel <- c(numbers[labels], rep(seq_len(count), each = length(certain)))
  sites <- c(sites[labels > 0], rep(certain, count))
  lapply(list(sites = sites, panel = panel), `[`, order(panel, sites))
}

# Refuses `sites` that are not whole panels of one sample, with the certain units.
check_whole_panels <- function(design, sites, panel) {
  is_random <- design$prob[sites] < 1
  missing <- if (length(design$certain_sizes) > 0) setdiff(which(design$prob == 1), sites)
  foreign <- NULL
  sites <- sites[is_random]
  panel <- panel[is_random]
  strata <- seq_along(design$parts)
  sizes <- random_sizes(design)
  for (own in if (is_joint(design)) list(strata) else as.list(strata)) {
    is_own <- stratum_of(design, sites) %in% own
    found <- closest_panels(design, own, sites[is_own], panel[is_own])
    is_absent <- sum(sizes[own]) >= panel_total(design) && !all(panel %in% panel[is_own])
    if (is_absent) abort_partial_panel("lacks a panel's sites{stratum_phrase(design, own[1])}.")
    missing <- c(missing, setdiff(found, sites))
    foreign <- c(foreign, setdiff(sites[is_own], found))
  }
  if (length(missing) + length(foreign) > 0) abort_not_a_sample(design, missing, foreign)
  if (length(sites) == 0 || min(table(panel)) < sum(sizes) %/% panel_total(design)) {
    abort_partial_panel("lacks some of a panel's sites.")
  }
}

abort_partial_panel <- function(problem, env = parent.frame()) {
  abort(
    paste("{.arg data}", problem),
    "Give whole panels, and mark a site that was not visited \"nonresponse\".",
    env = env
  )
}

# The units of the whole panels that are most like those of `sites`, in some `strata`.
closest_panels <- function(design, strata, sites, panel) {
  if (length(sites) == 0) {
    return(integer())
  }
  stacked <- function(matrices) do.call(rbind, unname(matrices[strata]))
  samples <- stacked(lapply(design$parts, `[[`, "samples"))
  labels <- stacked(design$panels$labels)
  given <- array(panel[match(samples, sites)], dim(samples))
  held <- colSums(!is.na(given))
  # Several samples may hold the sites, each with a deal of its own.
  for (column in which(held == max(held))) {
    votes <- table(given[, column], factor(labels[, column], seq_len(panel_total(design))))
    meant <- max.col(votes, "first")[match(given[, column], rownames(votes))]
    is_found <- labels[, column] %in% meant & (is.na(meant) | meant == labels[, column])
    found <- samples[is_found, column]
    is_split <- length(unique(stats::na.omit(meant))) < nrow(votes)
    if (setequal(found, sites) && !is_split) {
      return(found)
    }
  }
  if (setequal(found, sites)) integer() else found
}

# Given how many sites of a stratum the panels have, each has that `share` of its probability: so
# known sizes come back where the panels are uneven. If the panels could have missed a stratum,
# those with fewer sites than panels are one `class` for this. If even that class could be missed,
# it `is_by_chance`.
panel_shares <- function(design, rows, panels) {
  count <- panel_total(design)
  sizes <- random_sizes(design)
  is_small <- sizes %in% seq_len(count - 1) & any(sizes %in% seq_len(count - panels))
  class <- replace(seq_along(sizes), is_small, which(is_small)[1])
  seen <- tabulate(stratum_of(design, rows)[design$prob[rows] < 1], length(sizes))
  amount <- function(sites) sum_by(design$weights * sites, class, length(sizes))[class]
  is_by_chance <- is_small & sum(sizes[is_small]) <= count - panels
  share <- ifelse(is_by_chance | amount(seen) == 0, panels / count, amount(seen) / amount(sizes))
  list(
    share = share, class = class, is_by_chance = is_by_chance,
    is_missed = is_by_chance & amount(seen) == 0
  )
}

is_sound_panels <- function(panels, design) {
  count <- panels$count
  is_sound <- function(labels, part) {
    is_shaped <- is.integer(labels) && identical(dim(labels), dim(part$samples)) &&
      all(labels >= 0, labels <= count, (labels == 0) == (design$prob[part$samples] == 1))
    cell <- labels + (count + 1L) * (col(labels) - 1L) + 1L
    sizes <- if (is_shaped) matrix(tabulate(cell, (count + 1) * ncol(labels)), count + 1)
    is_shaped && all(sizes == sizes[, 1]) && diff(range(sizes[-1, 1])) <= 1
  }
  is.integer(count) && is_count(count, 2, sum(random_sizes(design))) &&
    length(panels$labels) == length(design$parts) &&
    all(mapply(is_sound, panels$labels, design$parts))
}
