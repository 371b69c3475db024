# All that is needed to build one stratum, as plain data that a worker can take. `rows` are its
# units in the frame, and `share` is its part of the design's sample. With a `start`, whose samples
# count rows of the frame, it refines that.
new_task <- function(matrix, prob, rows, n, support, share, seed, control, circular = FALSE,
                     start = NULL) {
  if (length(rows) < length(prob)) {
    matrix <- stratum_matrix(matrix, rows)
    prob <- prob[rows]
    if (!is.null(start)) start[] <- match(start, rows)
  }
  exact <- cpp_is_exact_support(prob, support)
  # The size of the samples that the annealer works on.
  is_chain <- control$algorithm == "single" || circular
  if (is_chain && support > 1) check_chain_size(n)
  moved <- if (is_chain || !exact) n else annealed_size(prob, n)
  check_configuration_size(n, moved, support, ncol(matrix))
  if (is.null(start)) check_init_size(control$init, length(prob), support)
  list(
    matrix = matrix, prob = prob, n = n, support = support, share = share, seed = seed,
    control = control, circular = circular, start = start, exact = exact, moved = moved
  )
}

# The task of a joint design: all strata in one configuration, in which each has its `sizes` slots.
# The energy weighs a unit by its stratum's weight.
new_joint_task <- function(matrix, prob, groups, sizes, weights, spacing, control) {
  for (index in seq_along(groups)) prob[groups[[index]]] <- prob[groups[[index]]] * weights[index]
  c(spacing[c("map", "distance")], list(
    matrix = matrix, prob = prob, sizes = sizes, weights = weights, share = 1, control = control,
    circular = FALSE
  ))
}

# Columns that are constant in a stratum, such as its own indicators, would only cost time.
stratum_matrix <- function(matrix, rows) {
  block <- matrix[rows, , drop = FALSE]
  varies <- vapply(seq_len(ncol(block)), function(j) any(block[, j] != block[1, j]), TRUE)
  kept <- varies | seq_along(varies) == 1
  caps <- column_caps(matrix)[kept]
  structure(block[, kept, drop = FALSE], caps = if (any(caps < Inf)) caps[caps < Inf])
}
