# An order in which every beginning of a stratum's sites is a balanced sample.

check_orderable <- function(design, panels) {
  if (is_nested(design) || panels > 1) {
    abort(
      "A sample with panels cannot be {.arg ordered}: its beginnings would not be whole panels.",
      "Stop after any whole panel, or leave out {.arg panels}."
    )
  }
  check_sample_columns(design$frame, ".rank", "The frame")
}

# The rank of each of the `sites` in its stratum. Certainty units come first.
field_ranks <- function(design, sites) {
  ranks <- integer(length(sites))
  by_stratum <- split(seq_along(sites), stratum_of(design, sites))
  seeds <- new_seeds(length(by_stratum))
  for (index in seq_along(by_stratum)) {
    own <- by_stratum[[index]]
    is_certain <- design$prob[sites[own]] == 1
    random <- own[!is_certain]
    points <- matrix_rows(design$auxiliary$matrix, sites[random])
    visited <- cpp_field_order(points, length(own) / length(sites), seeds[index], runtime())
    ranks[c(own[is_certain], random[visited])] <- seq_along(own)
  }
  ranks
}
