# The local mean variance is the sum of squares of these contrasts of y / prob.
local_mean_contrasts <- function(design, part, neighbours) {
  sites <- part$sites
  neighbourhoods <- function(centres, candidates) {
    count <- min(neighbours, length(candidates) - 1L) + 1L
    found <- nearest_among(design$auxiliary, sites[centres], sites[candidates], count)
    lapply(found, function(positions) candidates[positions])
  }
  groups <- split(seq_along(sites), site_groups(part))
  # Small strata that are balanced together make up for each other, which their neighbours show.
  has_own <- lengths(groups) >= if (is_joint(design)) 10 else 2
  members <- vector("list", length(sites))
  for (group in groups[has_own]) members[group] <- neighbourhoods(group, group)
  alone <- unlist(groups[!has_own])
  if (length(alone) > 0) members[alone] <- neighbourhoods(alone, seq_along(sites))
  if (!is_joint(design) && length(alone) > max(length(sites) / 2, 4)) {
    warn(
      "Most strata have a single site, where the local mean can be far too small.",
      "Use {.fn estimate_population}, whose variance allows for that."
    )
  }

  row <- rep(seq_along(sites), lengths(members))
  column <- unlist(members)
  size <- lengths(members)[row]
  # A neighbour from another stratum lends its value, not its weight.
  reweighted <- part$scale[row] / part$scale[column]
  new_contrasts(row, column, sqrt(size / (size - 1)) * ((row == column) - reweighted / size))
}
