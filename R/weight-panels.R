# The `count` of the panels in which `sites` were used, and whether that `is_partial`: only some of
# a design's nested panels, or an ordered sample that `is_stopped` before its end. The other fields
# have a value for each stratum.
#
# The weights are conditional on how many of a stratum's sites the panels have, so that its known
# size comes back where the panels are uneven. Each site then has that `share` of its probability.
# If the panels could have missed a stratum, all strata that some panel lacks are one `class` for
# this. If even that class could have been missed, it `is_by_chance`, and perhaps it `is_missed`.
used_panels <- function(design, sites) {
  used <- panel_count(sites, design)
  count <- panel_total(design)
  strata <- seq_along(design$parts)
  sizes <- random_sizes(design)
  is_seen <- sites$status != "unused" & design$prob[sites$row] < 1
  seen <- tabulate(sites$stratum[is_seen], length(strata))
  if (!is_nested(design) || used >= count) {
    never <- logical(length(strata))
    is_stopped <- any(seen < sizes)
    return(list(
      count = used, is_partial = is_stopped, is_stopped = is_stopped,
      share = unname(ifelse(seen < sizes, seen / sizes, 1)), class = strata, is_by_chance = never,
      is_missed = never
    ))
  }
  if (used == 0) abort_partial_panel("has a domain of panels with only certainty units.")
  reached <- vapply(strata, panels_reached, 1, design, sizes)
  is_small <- reached %in% seq_len(count - 1) & any(reached %in% seq_len(count - used))
  class <- replace(strata, is_small, which(is_small)[1])
  amount <- function(counts) sum_by(design$weights * counts, class, length(strata))[class]
  is_by_chance <- is_small & panels_reached(which(is_small), design, sizes) <= count - used
  share <- ifelse(is_by_chance | amount(seen) == 0, used / count, amount(seen) / amount(sizes))
  list(
    count = used, is_partial = TRUE, is_stopped = FALSE, share = share, class = class,
    is_by_chance = is_by_chance, is_missed = is_by_chance & amount(seen) == 0
  )
}

# How many panels are sure to have a site of some `strata`, which have `sizes` random sites.
panels_reached <- function(strata, design, sizes) {
  count <- panel_total(design)
  if (!is_update(design) || length(strata) == 0) {
    return(min(sum(sizes[strata]), count))
  }
  min(colSums(panel_sizes(design$panels$labels[strata], count) > 0))
}
