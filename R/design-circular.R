#' Build a circular distributionally balanced design
#'
#' The forerunner of [dbd()], for comparison. The units are put in a circular order, and a sample is
#' `n` consecutive units from a random start, so there are N samples. Annealing swaps two positions
#' of the order. [dbd()] gives lower energies in less time.
#'
#' Each step tries one random swap. With `algorithm = "single"` the steps follow the schedule in
#' `control`. Otherwise `effort` sets their number, and the temperature follows the data. The start
#' is a random order, so `init` must be left as it is. The design holds N times `n` unit numbers,
#' and is refused when `N * n^2` exceeds 10^11.
#'
#' @inheritParams dbd
#' @param n The sample size.
#' @returns A design of class `dbd`, which every function of the package accepts.
#' @references Grafström, A. and Prentius, W. (2026). \doi{10.48550/arXiv.2603.11916}
#' @examples
#' design <- dbd_circular(trees, n = 6)
#' design
#' as.matrix(design)[, 1:3]
#' @export
dbd_circular <- function(x, n, vars = NULL, scale = TRUE, ..., control = dbd_control()) {
  check_given()
  check_dots_empty(...)
  control <- check_control(control)
  if (!identical(control$init, "cyclic")) {
    abort("A circular design starts from a random order.", "Leave {.arg init} at its default.")
  }
  frame <- kept_frame(x, vars)
  check_sample_columns(frame)
  check_not_one_area(frame, n)
  design <- circular_design(frame, auxiliary_data(frame, vars, scale), n, control)
  design$specification <- new_specification(frame, as.double(part_sizes(design)), vars, NULL, NULL)
  design
}

circular_design <- function(frame, auxiliary, n, control) {
  size <- frame_size(frame)
  n <- check_sample_size(n, size)
  check_circular_size(size, n, "Use {.fn dbd}, which handles frames of any size.")
  prob <- rep(n / size, size)
  start <- cpp_circular_windows(sample.int(size), n)
  groups <- list(seq_len(size))
  tasks <- stratum_tasks(auxiliary$matrix, prob, groups, n, size, control, TRUE, list(start))
  new_design(
    "circular", frame, auxiliary, prob, NULL, size / n, build_parts(tasks, groups),
    certain_sizes = certain_sizes(prob, groups, size / n)
  )
}

check_circular_size <- function(size, n, hint) {
  what <- "A circular design of {big(size)} samples of {big(n)} units"
  # Measuring the samples takes N n^2 distances, and more than this many take minutes.
  most_distances <- 1e11
  bytes_per_slot <- 32
  if (size * n^2 > most_distances) abort(paste(what, "takes too long to build."), hint)
  check_memory(bytes_per_slot * size * n, what, hint)
}
