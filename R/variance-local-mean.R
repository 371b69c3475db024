# The local mean variance is the sum of squares of these contrasts of y / prob.
local_mean_contrasts <- function(design, random, neighbours) {
  rows <- random$row
  neighbourhoods <- function(centres, candidates) {
    count <- min(neighbours, length(candidates) - 1L) + 1L
    found <- nearest_among(design$auxiliary, rows[centres], rows[candidates], count)
    lapply(found, function(positions) candidates[positions])
  }
  groups <- split(seq_along(rows), random$group)
  # Small strata that are balanced together make up for each other, which their neighbours show.
  fewest_in_joint_stratum <- 10
  has_own <- lengths(groups) >= if (is_joint(design)) fewest_in_joint_stratum else 2
  members <- vector("list", length(rows))
  for (group in groups[has_own]) members[group] <- neighbourhoods(group, group)
  alone <- unlist(groups[!has_own])
  if (length(alone) > 0) members[alone] <- neighbourhoods(alone, seq_along(rows))
  # So few lone sites are no pattern, even in a small sample.
  few <- 4
  if (!is_joint(design) && length(alone) > max(length(rows) / 2, few)) {
    warn(
      "Most strata have a single site, where the local mean can be far too small.",
      "Use {.fn estimate_population}, whose variance allows for that."
    )
  }

  row <- rep(seq_along(rows), lengths(members))
  column <- unlist(members)
  size <- lengths(members)[row]
  # A neighbour from another stratum lends its value, not its weight.
  reweighted <- random$scale[row] / random$scale[column]
  factor <- sqrt(random$stands_for[row] * size / (size - 1))
  new_contrasts(row, column, factor * ((row == column) - reweighted / size))
}
