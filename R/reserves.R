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
find_reserves <- function(design, sites, reserves) {
  found <- matrix(0L, reserves, length(sites))
  is_free <- design$prob > 0
  is_free[sites] <- FALSE
  for (rows in design_groups(design)) {
    here <- sites %in% rows
    by_rank <- cpp_reserves(
      design$auxiliary$matrix, sites[here], rows[is_free[rows]], reserves, runtime()
    )
    found[, here] <- matrix(by_rank, nrow = reserves, byrow = TRUE)
  }
  as.vector(found)
}
