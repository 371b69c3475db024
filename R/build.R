# A task is all that is needed to build one stratum, as plain data: its rows of the auxiliary
# `matrix`, their `prob`, `n`, `support` and `circular`, and what build_parts() adds. With a
# `start` it refines that. Its samples count rows within the stratum.
build_part <- function(task, runtime) {
  start <- task$start
  if (is.null(start)) {
    counts <- unit_counts(task$matrix, task$prob, task$support, task$seed, runtime, task$exact)
    start <- start_configuration(task, counts, runtime)
  }
  size <- length(task$prob)
  left_out <- task$moved
  part <- if (left_out %in% c(0, task$n)) {
    optimise_part(task, start, runtime)
  } else {
    # A sample's error is the mirror image of its complement's, times (N - n) / n.
    mirror <- optimise_part(task, complement(start, size), runtime)
    shrink <- (left_out / task$n)^2
    mirror$samples <- complement(mirror$samples, size)
    mirror$energy <- mirror$energy * shrink
    mirror$energy_se <- mirror$energy_se * shrink
    mirror$trace[, c("mean", "sd")] <- mirror$trace[, c("mean", "sd")] * shrink
    mirror
  }
  part$conditional <- !task$exact
  part
}

# The size of the samples that the annealer works on.
moved_size <- function(task) {
  if (task$control$algorithm == "single" || task$circular || !task$exact) {
    task$n
  } else {
    annealed_size(task$prob, task$n)
  }
}

optimise_part <- function(task, start, runtime) {
  is_random <- is.null(task$start) && identical(task$control$init, "cyclic")
  cpp_optimise(
    task$matrix, task$prob, start, task$control, task$circular, is_random, task$share,
    task$seed + 2, runtime
  )
}

complement <- function(samples, size) {
  others <- vapply(
    seq_len(ncol(samples)), function(index) seq_len(size)[-samples[, index]],
    integer(size - nrow(samples))
  )
  matrix(others, ncol = ncol(samples))
}

# Completes each stratum's task, builds it, and numbers its samples by row of the frame.
build_parts <- function(tasks, groups, matrix, control) {
  sizes <- vapply(tasks, `[[`, 1L, "n")
  seeds <- new_seeds(length(tasks))
  for (index in seq_along(tasks)) {
    task <- tasks[[index]]
    task$matrix <- if (length(groups) == 1) matrix else stratum_matrix(matrix, groups[[index]])
    task$share <- sizes[[index]] / sum(sizes)
    task$seed <- seeds[index]
    task$control <- control
    task$exact <- is_exact_support(task$prob, task$support)
    task$moved <- moved_size(task)
    in_stratum(names(groups)[index], {
      check_configuration_size(task$n, task$moved, task$support, ncol(task$matrix))
      if (is.null(task$start)) check_init_size(control$init, length(task$prob), task$support)
    })
    tasks[[index]] <- task
  }
  names(tasks) <- names(groups)
  parts <- run_tasks(tasks, control)
  if (length(groups) > 1) {
    for (index in seq_along(parts)) {
      parts[[index]]$samples[] <- groups[[index]][parts[[index]]$samples]
    }
  }
  parts
}

# Columns that are constant in a stratum, such as its own indicators, would only cost time.
stratum_matrix <- function(matrix, rows) {
  block <- matrix[rows, , drop = FALSE]
  varies <- vapply(seq_len(ncol(block)), function(j) any(block[, j] != block[1, j]), TRUE)
  if (all(varies)) block else block[, varies | seq_along(varies) == 1, drop = FALSE]
}
