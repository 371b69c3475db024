# The `count` of the panels in which `sites` were used, and whether that `is_partial`: only some of
# a design's nested panels. The other fields have a value for each stratum.
#
# The weights are conditional on how many of a stratum's sites the panels have, so that its known
# size comes back where the panels are uneven. Each site then has that `share` of its probability.
# If the panels could have missed a stratum, all strata with fewer sites than panels are one `class`
# for this. If even that class could have been missed, it `is_by_chance`, and perhaps it
# `is_missed`.
used_panels <- function(design, sites) {
  used <- panel_count(sites, design)
  count <- panel_total(design)
  strata <- seq_along(design$parts)
  if (!is_nested(design) || used >= count) {
    never <- logical(length(strata))
    return(list(
      count = used, is_partial = FALSE, share = rep(1, length(strata)), class = strata,
      is_by_chance = never, is_missed = never
    ))
  }
  if (used == 0) abort_partial_panel("has a domain of panels with only certainty units.")
  sizes <- random_sizes(design)
  is_small <- sizes %in% seq_len(count - 1) & any(sizes %in% seq_len(count - used))
  class <- replace(strata, is_small, which(is_small)[1])
  is_seen <- sites$status != "unused" & design$prob[sites$row] < 1
  seen <- tabulate(sites$stratum[is_seen], length(strata))
  amount <- function(counts) sum_by(design$weights * counts, class, length(strata))[class]
  is_by_chance <- is_small & sum(sizes[is_small]) <= count - used
  share <- ifelse(is_by_chance | amount(seen) == 0, used / count, amount(seen) / amount(sizes))
  list(
    count = used, is_partial = TRUE, share = share, class = class, is_by_chance = is_by_chance,
    is_missed = is_by_chance & amount(seen) == 0
  )
}
