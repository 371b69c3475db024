#' Compare sampling designs on a frame
#'
#' `compare_designs()` runs the comparison of the paper on your own frame, with equal probabilities.
#' Simple random sampling, the local pivotal method and the local cube method are judged by Monte
#' Carlo, and the two distributionally balanced designs over all of their samples.
#' `evaluate_meuse()` does it for the paper's Meuse example.
#'
#' The intervals are at 95%, from the textbook variance for simple random sampling and from the
#' local mean with two neighbours for the others. Each sample is measured against the whole frame,
#' so on a large frame lower `draws`. Where [dbd()] builds a design for one survey, its row is
#' that of the one list that was built.
#'
#' @inheritParams dbd
#' @param n The sample size.
#' @param y Study variables known for every unit, as a one-sided formula or column names. With
#'   `vars = NULL` they are auxiliary variables too, so name `vars` as well.
#' @param methods The designs to compare: any of `"srs"`, `"lpm"`, `"local_cube"`, `"circular"` and
#'   `"dbd"`.
#' @param draws The number of Monte Carlo samples.
#' @returns A list of class `dbd_comparison`, with `print()` and `plot()` methods and three data
#'   frames:
#'   * `balance`: `method` and the means of the four measures of [sample_balance()].
#'   * `accuracy`: `method`, `variable`, `rrmse` (the root mean squared error of the estimated total
#'     over the true total) and `coverage`. It has no rows without `y`.
#'   * `samples`: `method` and the four measures for each sample, which `plot()` shows.
#' @examples
#' quick <- dbd_control(effort = 0.05)
#' comparison <- compare_designs(quakes, 25, ~ lat + long + mag, y = ~stations, draws = 100,
#'                               methods = c("srs", "lpm", "dbd"), control = quick)
#' comparison
#' plot(comparison)
#'
#' evaluate_meuse(draws = 200, control = quick)
#' @export
compare_designs <- function(x, n, vars = NULL, scale = TRUE, ..., y = NULL,
                            methods = c("srs", "lpm", "local_cube", "circular", "dbd"),
                            draws = 10000, control = dbd_control()) {
  check_given()
  check_dots_empty(...)
  run_comparison(as_frame(x, vars), n, vars, scale, y, methods, draws, control)
}

#' @rdname compare_designs
#' @export
evaluate_meuse <- function(n = 20, draws = 10000, control = dbd_control()) {
  run_comparison(
    as_frame(meuse_population()), n, c("x", "y", "elev", "om", "copper"), TRUE,
    c("zinc", "lead", "cadmium", "copper", "elev", "om"), names(method_labels), draws, control
  )
}

# The confidence level of the paper's tables.
compared_level <- 0.95

method_labels <- c(
  srs = "SRS", lpm = "LPM", local_cube = "LCube", circular = "Circular DBD", dbd = "DBD-TC"
)

run_comparison <- function(frame, n, vars, scale, y, methods, draws, control) {
  control <- check_control(control)
  size <- frame_size(frame)
  n <- check_sample_size(n, size)
  draws <- check_count(draws, "draws")
  check_memory(2 * double_bytes * n * draws, "Keeping {big(draws)} samples", "Lower {.arg draws}.")
  check_methods(methods)
  if ("circular" %in% methods) {
    check_circular_size(size, n, "Leave \"circular\" out of {.arg methods}.")
  }
  auxiliary <- auxiliary_data(frame, vars, scale, codes = FALSE)
  values <- if (is.null(y)) matrix(0, size, 0) else study_values(y, frame)
  check_measured(values, units_of(frame, seq_len(size)), "Give {.arg y} for every unit.")

  report <- progress_reporter(control$progress, "Comparing")
  control$progress <- FALSE
  measures <- accuracy <- list()
  for (method in methods) {
    # Drawing is the first half of a method's share of the bar, and measuring the second.
    stage <- function(half) {
      start <- (length(measures) + half) / length(methods)
      runtime(control$threads, report_part(report, start, 0.5 / length(methods)))
    }
    samples <- method_samples(method, frame, auxiliary, n, draws, control, stage(0))
    how <- stage(0.5)
    measures[[method]] <- measure_samples(auxiliary$matrix, rep(n / size, size), samples, how)
    accuracy[[method]] <- method_accuracy(method, auxiliary$matrix, values, samples, how)
  }
  structure(class = "dbd_comparison", list(
    balance = stack_methods(lapply(measures, function(table) new_table(lapply(table, mean)))),
    accuracy = stack_methods(accuracy), samples = stack_methods(measures),
    N = size, n = n, draws = draws
  ))
}

check_methods <- function(methods) {
  if (!is.character(methods) || length(methods) == 0 || anyDuplicated(as.vector(methods))) {
    abort(
      "{.arg methods} must name different methods, not be {describe(methods)}.",
      "Choose from {toString(quoted(names(method_labels)))}."
    )
  }
  for (method in methods) check_choice(method, "methods", names(method_labels))
}

method_samples <- function(method, frame, auxiliary, n, draws, control, runtime) {
  matrix <- auxiliary$matrix
  prob <- rep(n / nrow(matrix), nrow(matrix))
  switch(method,
    srs = cpp_simple_samples(nrow(matrix), n, draws, new_seeds(), runtime),
    lpm = spread_samples(matrix, prob, NULL, draws, runtime),
    local_cube = spread_samples(matrix, prob, matrix, draws, runtime),
    circular = circular_design(frame, auxiliary, n, control)$parts[[1]]$samples,
    dbd = {
      allocation <- allocate(n, NULL, frame, stratum_rows(NULL, frame_size(frame)))
      whole_samples(tactical_design(new_population(frame, auxiliary, NULL, allocation), control))
    }
  )
}

method_accuracy <- function(method, matrix, values, samples, runtime) {
  n <- nrow(samples)
  size <- nrow(matrix)
  expanded <- values * size / n
  local <- if (method != "srs" && n > 1 && ncol(values) > 0) {
    cpp_local_mean_variance(matrix, expanded, samples, 2L, runtime)
  }
  scores <- vapply(seq_len(ncol(values)), function(column) {
    drawn <- array(expanded[, column][samples], dim(samples))
    truth <- sum(values[, column])
    error <- colSums(drawn) - truth
    variance <- if (is.null(local)) {
      (1 - n / size) * n / (n - 1) * colSums(sweep(drawn, 2, colMeans(drawn))^2)
    } else {
      local[, column]
    }
    rounding <- relative_rounding * sum(abs(values[, column]))
    covered <- abs(error) <= stats::qnorm((1 + compared_level) / 2) * sqrt(variance) + rounding
    c(sqrt(mean(error^2)) / abs(truth), mean(covered))
  }, c(0, 0))
  new_table(list(
    variable = colnames(values) %||% character(), rrmse = scores[1, ], coverage = scores[2, ]
  ))
}

stack_methods <- function(tables) {
  method <- rep(names(tables), vapply(tables, nrow, 1L))
  new_table(c(list(method = method), do.call(rbind, unname(tables))))
}
