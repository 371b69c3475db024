# The local mean variance is the sum of squares of these contrasts of y / prob.
local_mean_contrasts <- function(design, random, neighbours) {
  rows <- random$row
  cell <- tied_cells(matrix_rows(design$auxiliary$matrix, rows), list(random$group))
  neighbourhoods <- function(centres, candidates) {
    count <- min(neighbours, length(candidates) - 1L) + 1L
    candidates <- first_in_cells(candidates, cell, count)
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
  is_first <- cell[column] == column
  row <- row[is_first]
  column <- column[is_first]
  size <- sum_by(tabulate(cell)[column], row)
  factor <- sqrt(random$stands_for * size / (size - 1))
  own <- seq_along(rows)
  # A neighbour from another stratum lends its value, not its weight.
  cell_contrasts(
    c(own, row), c(own, column), c(factor, -(factor * random$scale / size)[row]),
    is_cell = rep(c(FALSE, TRUE), c(length(own), length(row))), cell, weight = 1 / random$scale
  )
}
