# How many of an update's samples each unit of one stratum is in. A site of an earlier sample stays
# in a share `keep` of that sample's copies, and the slots that are left go to all units in
# proportion to what they still lack. The counts are linear in the earlier samples, so their
# expectations are exact. vignette("methods") has the formulas.
#
# `units` has, for each unit, its new `prob`, its probability `before` (0 if it is new), the earlier
# stratum that is its `origin`, and the `most` and `variance` of its share of the earlier samples.
# `shape` has the `samples` and `copies`, the `step` of those shares, the random `sizes` and summed
# `variances` of the earlier strata, and the `surprise`: minus the logarithm of a negligible chance.

unit_counts <- function(units, homes, trials, shape, matrix, seed, how) {
  expected <- shape$samples * units$prob
  plan <- keeping_plan(units, trials, shape)
  copies <- kept_copies(shape$copies * plan$keep[homes$row], homes, matrix)
  kept <- sum_by(copies, homes$row, length(expected))
  lacking <- lacking_prob(units, plan$keep) * plan$is_flexible
  left <- sum(expected[plan$is_flexible]) - sum(kept)
  spare <- if (sum(lacking) > rounding_slack) lacking / sum(lacking) * max(left, 0) else 0
  rest <- ifelse(plan$is_flexible, spare, expected)
  fits <- abs(sum(kept + rest) - sum(expected)) <= sum_tolerance &&
    all(kept + rest <= shape$samples + rounding_slack)
  if (!fits) {
    return(cpp_unit_counts(matrix, expected, 1, seed, how))
  }
  as.integer(kept) + cpp_unit_counts(matrix, pmin(rest, shape$samples - kept), 1, seed, how)
}

lacking_prob <- function(units, keep) {
  lacking <- units$prob - keep * units$before
  lacking * (lacking > last_digits * units$prob)
}

# Rounds the `expected` copies of the earlier sites by systematic sampling, so that each earlier
# sample, each of its panels and each part of the population keeps its share.
kept_copies <- function(expected, homes, matrix) {
  expected <- nearest_whole(expected)
  copies <- floor(expected)
  open <- which(expected > copies)
  if (length(open) > 0) {
    rows <- unique(homes$row[open])
    cell <- cpp_cells(matrix_rows(matrix, rows), length(rows), runtime())
    group <- homes$group[open]
    turn <- sample.int(length(rows), max(group), replace = TRUE)[group]
    place <- (cell[match(homes$row[open], rows)] + turn) %% length(rows)
    open <- open[order(group, homes$panel[open], place)]
    copies[open] <- copies[open] + diff(floor(runif(1) + c(0, cumsum((expected - copies)[open]))))
  }
  copies
}

# `keep` for each unit, and whether its count `is_flexible`. A unit that could come to be in more
# samples than there are has the fixed count of a new design, and is kept as far as that allows.
keeping_plan <- function(units, trials, shape) {
  if (is_unchanged_stratum(units, shape)) {
    return(list(keep = rep(1, length(units$prob)), is_flexible = rep(TRUE, length(units$prob))))
  }
  headroom <- 1 - units$most - 2 * pmax(units$prob - units$before, 0) - 2 / shape$samples
  is_flexible <- units$prob <= 0.5 & headroom >= 0
  wanted <- pmin(units$prob / units$before, 1)
  wanted[!is_flexible | units$before == 0] <- 0
  keep <- fitting_keep(wanted, is_flexible, units, trials, shape)
  # Units from other strata come in numbers that vary, which can cost more than they bring.
  main <- which.max(sum_by(wanted * units$before, units$origin, length(shape$sizes)))
  stayers <- wanted * (units$origin == main)
  if (sum(stayers * units$before) > sum(keep * units$before) && any(stayers != wanted)) {
    without <- fitting_keep(stayers, is_flexible, units, trials, shape)
    if (sum(without * units$before) > sum(keep * units$before)) keep <- without
  }
  list(keep = keep, is_flexible = is_flexible)
}

# Whether the units are all that one earlier stratum drew from, with the same probabilities. Every
# earlier sample then fits as it is.
is_unchanged_stratum <- function(units, shape) {
  origin <- units$origin[units$prob > 0]
  all(abs(units$prob - units$before) <= last_digits * units$prob) && is_constant(origin) &&
    is_whole_sum(sum(units$prob[units$prob < 1]), shape$sizes[origin[1]])
}

# The steps by which `keep` is lowered until the counts are all but sure to fit.
keep_steps <- c(1, 0.998, 0.995, 0.99, 0.98, 0.96, 0.92, 0.85, 0.7, 0.5, 0.25)

fitting_keep <- function(wanted, is_flexible, units, trials, shape) {
  samples <- shape$samples
  slots <- samples * sum(units$prob[is_flexible])
  kept <- samples * kept_range(wanted, units, trials, shape)
  whole_slots <- floor(slots + sum_tolerance)
  most_scale <- if (kept[2] > whole_slots + sum_tolerance) whole_slots / kept[2] else 1
  for (scale in most_scale * keep_steps) {
    keep <- scale * wanted
    lacking <- lacking_prob(units, keep) * is_flexible
    left <- max(slots - floor(scale * kept[1] + sum_tolerance), 0)
    most_kept <- ceiling(shape$copies * keep - rounding_slack) / shape$copies * samples * units$most
    if (all(most_kept + left * lacking / max(sum(lacking), rounding_slack) <= samples)) {
      return(keep)
    }
  }
  0 * wanted
}

# The fewest and the most sites that are kept, on average over the earlier samples. Each bound is
# the worst case, or else Bernstein's for units that are drawn independently.
kept_range <- function(keep, units, trials, shape) {
  from <- which(keep > 0)
  if (length(from) == 0) {
    return(c(0, 0))
  }
  origins <- unique(units$origin[from])
  origin <- match(units$origin[from], origins)
  sizes <- shape$sizes[origins]
  trial_means <- sum_by(keep[trials$row], trials$draw, trials$count)
  keep <- keep[from]
  expected <- sum_by(keep * units$before[from], origin)
  # An earlier stratum has a fixed size, so only differences within it vary.
  centre <- expected / sizes
  own <- units$variance[from]
  outside <- pmax(shape$variances[origins] - sum_by(own, origin), 0)
  variance <- sum(own * (keep - centre[origin])^2) + sum(centre^2 * outside)
  # Another package's design may draw clusters. Its trial draws then vary more.
  if (trials$count > 1) variance <- max(variance, 2 * stats::var(trial_means) * shape$step)
  reach <- sqrt(2 * variance * shape$surprise) +
    (variance > 0) * 2 / 3 * shape$step * max(keep) * shape$surprise
  is_whole <- is_whole_sum(sum_by(units$before[from], origin), sizes)
  ranges <- vapply(split(keep, origin), range, numeric(2))
  c(
    max(sum(expected) - reach, sum(sizes * ranges[1, ] * is_whole)),
    min(sum(expected) + reach, sum(sizes * ranges[2, ]), sum(keep * units$most[from]))
  )
}
