#' Settings of the annealer
#'
#' Most users change nothing but `effort`.
#'
#' The `"sweep"` annealer visits disjoint pairs of samples in parallel and offers each unit a
#' swap. It steers its temperature by the share of swaps that it accepts, so the scale of the
#' data does not matter. At `effort = 1` it runs for under a second on a thousand units and
#' for a few seconds on larger frames, or longer when `n` is in the thousands.
#'
#' The amount of work depends on the sizes alone, never on the clock. The same seed gives the same
#' design with any number of threads and on any vector instructions. In a forked process, as under
#' [parallel::mclapply()], one thread is used.
#'
#' @param ... Must be empty. It makes you name the arguments that follow.
#' @param effort Multiplies the amount of annealing: any number from 0. At 0 you get the start.
#'   Above 0, the `"sweep"` annealer first rearranges a `"cyclic"` start, to give each sample about
#'   one unit from each of `n` compact cells.
#' @param init The start. `"cyclic"` assigns the units to the samples in random order. `"lpm"` draws
#'   the samples one by one with the local pivotal method (Algorithm 1 of the paper). A function
#'   takes the place of that method: it gets a probability for each unit (of the stratum), and
#'   returns the positions of `n` distinct units, all with probability 1 among them. Algorithm 1
#'   makes M draws from N units, and is refused when M times N exceeds 10^8.
#' @param threads The number of threads. `NULL` takes the option `dbdtc.threads`, else the
#'   environment variable `RCPP_PARALLEL_NUM_THREADS`, else 2. No more are used than the process has
#'   processors.
#' @param progress Whether long runs show a progress bar.
#' @param algorithm `"sweep"`, or `"single"` for Algorithm 2 of the paper, which tries one random
#'   swap a step and keeps the best state.
#' @param iterations,temperature,cooling Read by `"single"` alone: the number of steps at
#'   `effort = 1`, the first temperature in units of mean energy, and its factor per step.
#' @returns A list of class `dbd_control`.
#' @examples
#' quick <- dbd_control(effort = 0.1)
#' dbd(trees, n = 6, control = quick)
#'
#' as_in_the_paper <- dbd_control(algorithm = "single", init = "lpm", iterations = 1e5)
#' dbd(trees, n = 6, control = as_in_the_paper)
#' @export
dbd_control <- function(..., effort = 1, init = "cyclic", threads = NULL, progress = interactive(),
                        algorithm = "sweep", iterations = 1e7, temperature = 0.1, cooling = 0.999) {
  check_dots_empty(...)
  control <- checked_settings(list(
    effort = effort, init = init, threads = threads, progress = progress, algorithm = algorithm,
    iterations = iterations, temperature = temperature, cooling = cooling
  ))
  schedule <- c("iterations", "temperature", "cooling")
  unread <- schedule[unlist(control[schedule]) != unlist(formals()[schedule])]
  if (algorithm == "sweep" && length(unread) > 0) {
    warn(
      "The \"sweep\" annealer does not read {.arg {unread}}.",
      "Set {.arg effort}, or use {.code algorithm = \"single\"}."
    )
  }
  control
}

# A double counts exactly to about nine times this.
most_iterations <- 1e15

checked_settings <- function(settings) {
  init <- settings[["init"]]
  if (!is.function(init) && !is_choice(init, c("cyclic", "lpm"))) {
    abort("{.arg init} must be \"cyclic\", \"lpm\" or a function, not {describe(init)}.")
  }
  threads <- settings[["threads"]]
  checked <- list(
    effort = check_number(settings[["effort"]], "effort", 0),
    init = init,
    threads = if (!is.null(threads)) check_count(threads, "threads", max = most_threads),
    progress = check_flag(settings[["progress"]], "progress"),
    algorithm = check_choice(settings[["algorithm"]], "algorithm", c("sweep", "single")),
    iterations = check_count(settings[["iterations"]], "iterations", 0, most_iterations),
    temperature = check_number(settings[["temperature"]], "temperature", 0),
    cooling = check_number(settings[["cooling"]], "cooling", 0, 1)
  )
  class(checked) <- "dbd_control"
  checked
}

# A control is a list that users can edit, so it is checked where it is used.
check_control <- function(control) {
  if (!inherits(control, "dbd_control") || !is.list(control)) {
    abort(
      "{.arg control} must come from {.fn dbd_control}, not be {describe(control)}.",
      "For example: {.code control = dbd_control(effort = 2)}."
    )
  }
  checked_settings(unclass(control))
}
