# Builds a task from new_task(). Its samples count rows within the stratum.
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

# Builds a task for each of `groups`, and numbers its samples by row of the frame. `sizes`,
# `supports` and `starts` have an entry for each.
build_parts <- function(matrix, prob, groups, sizes, supports, control, circular = FALSE,
                        starts = NULL) {
  seeds <- new_seeds(length(groups))
  tasks <- map_strata(groups, function(index, rows) {
    new_task(
      matrix, prob, rows, sizes[[index]], supports[[index]], sizes[[index]] / sum(sizes),
      seeds[index], control, circular, starts[[index]]
    )
  })
  Map(function(part, rows) {
    if (length(groups) > 1) part$samples[] <- rows[part$samples]
    part
  }, run_tasks(tasks, control), groups)
}
