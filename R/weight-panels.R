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
