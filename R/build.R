# Builds a task from new_task(). Its samples count rows within the stratum.
build_part <- function(task, runtime) {
  start <- task$start %||% start_configuration(task, runtime)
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
  cpp_optimise(task, start, has_random_start(task), task$seed + 2, runtime)
}

has_random_start <- function(task) {
  is.null(task$start) && identical(task$control$init, "cyclic")
}

complement <- function(samples, size) {
  others <- vapply(
    seq_len(ncol(samples)), function(index) seq_len(size)[-samples[, index]],
    integer(size - nrow(samples))
  )
  matrix(others, ncol = ncol(samples))
}

# A task for each of `groups`. `sizes`, `supports` and `starts` have an entry for each.
stratum_tasks <- function(matrix, prob, groups, sizes, supports, control, circular = FALSE,
                          starts = NULL) {
  seeds <- new_seeds(length(groups))
  map_strata(groups, function(index, rows) {
    new_task(
      matrix, prob, rows, sizes[[index]], supports[[index]], sizes[[index]] / sum(sizes),
      seeds[index], control, circular, starts[[index]]
    )
  })
}

# Builds independent strata, and numbers their samples by row of the frame.
build_parts <- function(tasks, groups) {
  Map(function(part, rows) {
    if (length(groups) > 1) part$samples[] <- rows[part$samples]
    part
  }, run_tasks(tasks, tasks[[1]]$control), groups)
}

# Anneals the strata's starts as one configuration. Returns the `parts`, and the figures of the
# `whole` sample.
build_jointly <- function(tasks, groups, matrix, prob, weights, spacing) {
  control <- tasks[[1]]$control
  sizes <- vapply(tasks, `[[`, 1L, "n", USE.NAMES = FALSE)
  check_configuration_size(sum(sizes), sum(sizes), tasks[[1]]$support, ncol(matrix) + 4, TRUE)
  how <- runtime(control$threads)
  starts <- map_strata(groups, function(index, rows) {
    start <- tasks[[index]]$start %||% start_configuration(tasks[[index]], how)
    array(rows[start], dim(start))
  })
  report <- progress_reporter(control$progress, "Annealing")
  whole <- cpp_optimise(
    new_joint_task(matrix, prob, groups, sizes, weights, spacing, control), do.call(rbind, starts),
    has_random_start(tasks[[1]]), tasks[[1]]$seed + 2, runtime(control$threads, report)
  )
  stratum <- rep(seq_along(groups), sizes)
  parts <- map_strata(groups, function(index, rows) {
    samples <- whole$samples[stratum == index, , drop = FALSE]
    task <- tasks[[index]]
    if (length(groups) == 1) {
      return(c(whole, conditional = !task$exact))
    }
    # Without effort a build only measures.
    task$start <- array(match(samples, rows), dim(samples))
    task$control$effort <- 0
    `$<-`(build_part(task, how), "samples", samples)
  })
  list(parts = parts, whole = if (length(groups) > 1) whole[names(whole) != "samples"])
}
