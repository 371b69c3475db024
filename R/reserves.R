check_reserves <- function(design, panels, reserves) {
  sites <- as.double(panels) * part_sizes(design)
  free <- vapply(design_groups(design), function(rows) sum(design$prob[rows] > 0), 1L) - sites
  tightest <- which.min(free / sites)
  if (reserves * sites[tightest] > free[tightest]) {
    abort(
      "{.arg reserves} = {reserves} needs {big(reserves * sites[[tightest]])} unselected
       units{stratum_phrase(design, tightest)}, and there are {big(free[[tightest]])}.",
      "Ask for at most {free[[tightest]] %/% sites[[tightest]]}."
    )
  }
}

# The rows of the reserves: those of the first site in order, then those of the second, and so on.
find_reserves <- function(design, sites, panel, reserves) {
  found <- matrix(0L, reserves, length(sites))
  is_free <- design$prob > 0
  is_free[sites] <- FALSE
  matrix <- design$auxiliary$matrix
  spacing <- if (!is.null(design$spacing)) new_spacing(design$spacing$distance, design$frame)
  served <- split(seq_along(sites), stratum_of(design, sites))
  groups <- design_groups(design)
  for (index in seq_along(groups)) {
    rows <- groups[[index]]
    here <- served[[index]]
    by_rank <- cpp_reserves(
      matrix, sites, here, panel, rows[is_free[rows]], reserves, spacing$map %||% matrix,
      spacing$distance %||% 0, runtime()
    )
    if (length(by_rank) < reserves * length(here)) {
      abort(
        "Unit {units_of(design$frame, sites[here[length(by_rank) %% length(here) + 1]])} has too few
         {.arg reserves} that keep {.arg min_distance} from the other sites.",
        "Ask for fewer, and set the same seed to keep the sample."
      )
    }
    found[, here] <- matrix(by_rank, nrow = reserves, byrow = TRUE)
  }
  as.vector(found)
}
