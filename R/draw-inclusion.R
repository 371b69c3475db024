#' Inclusion probabilities
#'
#' `inclusion_prob()` gives each unit's chance of being in the sample, and `joint_inclusion_prob()`
#' each pair's.
#'
#' For a design of two phases (see [dbd()]), `inclusion_prob()` is unconditional: it covers the
#' building of the design and the draw together, and is the one for weights. The joint
#' probabilities, their diagonal too, are conditional on the design as it was built, and come with
#' a message that says so.
#'
#' Many joint probabilities are 0, so no variance estimator is unbiased under the design. See
#' [estimate_population()] for an approximate one.
#'
#' @inheritParams refine_design
#' @param units Unit numbers, or a drawn sample.
#' @returns `inclusion_prob()` returns a vector indexed by unit number. For a raster it has a value
#'   per cell, 0 where the cell is not a unit. `joint_inclusion_prob()` returns a symmetric matrix
#'   with a row and a column for each of `units`.
#' @examples
#' design <- dbd(trees, n = 6)
#' inclusion_prob(design)
#' joint_inclusion_prob(design, 1:4)
#' @export
inclusion_prob <- function(design) {
  check_given()
  design <- check_design(design)
  by_unit(design$frame, design$prob, 0)
}

#' @rdname inclusion_prob
#' @export
joint_inclusion_prob <- function(design, units) {
  check_given()
  design <- check_design(design)
  if (is.data.frame(units)) units <- unit_column(units, "units")
  asked <- rows_of(design$frame, units, "units")
  working_copies <- 4
  check_memory(
    working_copies * double_bytes * length(asked)^2, "A matrix for {big(length(asked))} units",
    "Ask for fewer {.arg units}."
  )
  rows <- unique(asked)
  stratum <- if (has_one_list(design)) rep(1L, length(rows)) else stratum_of(design, rows)
  blocks <- split(seq_along(rows), stratum)
  within <- Map(function(index, members) {
    samples <- if (has_one_list(design)) whole_samples(design) else design$parts[[index]]$samples
    count_together(samples, rows[members]) / ncol(samples)
  }, as.integer(names(blocks)), blocks)

  # The blocks are drawn independently.
  single <- numeric(length(rows))
  single[unlist(blocks)] <- unlist(lapply(within, diag))
  joint <- tcrossprod(single)
  for (block in seq_along(blocks)) joint[blocks[[block]], blocks[[block]]] <- within[[block]]
  if (is_conditional(design)) {
    inform(
      "These probabilities are conditional on the design as it was built.",
      "For weights, use the unconditional ones from {.fn inclusion_prob}."
    )
  }
  joint <- joint[match(asked, rows), match(asked, rows), drop = FALSE]
  dimnames(joint) <- rep(list(units_of(design$frame, asked)), 2)
  joint
}

count_together <- function(samples, rows) {
  position <- match(samples, rows)
  slots <- which(!is.na(position))
  together <- matrix(0, length(rows), length(rows))
  for (members in split(position[slots], (slots - 1L) %/% nrow(samples))) {
    together[members, members] <- together[members, members] + 1
  }
  together
}
