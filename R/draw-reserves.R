# How many reserves each stratum can give. One that is nearly all in the sample gives what it has.
reserve_counts <- function(design, panels, reserves) {
  sites <- as.double(panels) * part_sizes(design)
  free <- vapply(design_groups(design), function(rows) sum(design$prob[rows] > 0), 1L) - sites
  is_short <- free < reserves * sites
  if (all(is_short | sites == 0)) {
    best <- which.max(free / sites)
    abort(
      "{.arg reserves} = {reserves} needs {big(reserves * sites[[best]])} unselected
       units{stratum_phrase(design, best)}, and there are {big(free[[best]])}.",
      "Ask for at most {free[[best]] %/% sites[[best]]}."
    )
  }
  if (any(is_short)) {
    inform(
      "{cli::qty(sum(is_short))}Strat{?um/a} {enumerate(quoted(names(design$parts)[is_short]))}
       {cli::qty(sum(is_short))}{?has/have} too few unselected units, so sites there have fewer
       reserves or none."
    )
  }
  pmin(free, reserves * sites)
}

# The reserves of what draw_sample() has `drawn`. Nested panels are one sample, in which a certain
# unit has the same reserves wherever it is listed.
drawn_reserves <- function(design, drawn, reserves, counts) {
  sites <- unique(drawn$sites)
  sample <- if (is_nested(design)) rep(1L, length(sites)) else drawn$panel
  found <- find_reserves(design, sites, sample, reserves, counts)
  rows <- split(found$row, factor(found$site, seq_along(sites)))[match(drawn$sites, sites)]
  list(row = unlist(rows, use.names = FALSE), site = rep(seq_along(rows), lengths(rows)))
}

# The `row` of each reserve and the position of its `site`: those of the first site in order, then
# those of the second, and so on.
find_reserves <- function(design, sites, panel, reserves, counts) {
  is_free <- design$prob > 0
  is_free[sites] <- FALSE
  matrix <- design$auxiliary$matrix
  everyone <- seq_along(design$prob)
  groups <- design_groups(design)
  is_sized <- design$sized_reserves &&
    !all(vapply(by_stratum(design$prob, groups), is_constant, TRUE))
  if (is_sized) matrix <- likeness_matrix(design, everyone, design_sizes(design, everyone))
  spacing <- design_spacing(design)
  served <- split_by(seq_along(sites), stratum_of(design, sites), length(groups))
  found <- matrix(NA_integer_, length(sites), reserves)
  for (index in which(counts > 0)) {
    rows <- groups[[index]]
    here <- served[[index]]
    by_rank <- cpp_reserves(
      matrix, sites, here, panel, rows[is_free[rows]], reserves, spacing$map %||% matrix,
      spacing$distance %||% 0, runtime()
    )
    if (length(by_rank) < counts[index] && counts[index] == reserves * length(here)) {
      abort(
        "Unit {units_of(design$frame, sites[here[length(by_rank) %% length(here) + 1]])} has too few
         {.arg reserves} that keep {.arg min_distance} from the other sites.",
        "Ask for fewer, and set the same seed to keep the sample."
      )
    }
    found[here, ] <- by_rank[seq_len(reserves * length(here))]
  }
  found <- t(found)
  list(row = found[!is.na(found)], site = col(found)[!is.na(found)])
}
