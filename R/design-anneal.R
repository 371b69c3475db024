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
