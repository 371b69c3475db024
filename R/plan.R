#' Plan the sample size
#'
#' Finds the `n` at which a design from [dbd()] estimates the total of a stand-in variable with the
#' precision that you ask for, beside the `n` that simple random sampling needs.
#'
#' It builds designs of a few sizes, computes the errors of some hundreds of their samples, and fits
#' a curve. The precision at the planned `n` is usually within 10% of `target`. That holds for the
#' real variable as far as the stand-in resembles it, in its spread and in how well `vars` explain
#' it. Allow for nonresponse on top.
#'
#' @inheritParams dbd
#' @param y One variable that is known for every unit and resembles what will be measured, such as
#'   the result of an earlier survey: a one-sided formula or a column name. Leave it out of `vars`.
#' @param target The relative standard error of its total, such as 0.05.
#' @param prob A one-sided formula that names a size measure, or `NULL`.
#' @param x A frame: see [frames]. For `print()` and `plot()`, a plan.
#' @param ... Must be empty. For `plot()`, graphical parameters.
#' @returns A list of class `dbd_plan`, with `print()` and `plot()` methods: `n`, `n_srs`, `target`,
#'   and `curve`, a data frame of the sizes `n` that were tried, with the relative standard errors
#'   `rse` of the design and `rse_srs` of simple random sampling.
#' @examples
#' plan <- plan_sample_size(quakes, ~stations, 0.04, ~ lat + long + mag,
#'                          control = dbd_control(effort = 0.1))
#' plan
#' plot(plan)
#' @export
plan_sample_size <- function(x, y, target, vars = NULL, scale = TRUE, ..., prob = NULL,
                             strata = NULL, joint = FALSE, control = dbd_control()) {
  check_given()
  check_dots_empty(...)
  control <- check_control(control)
  joint <- check_flag(joint, "joint")
  if (!is_number_within(target, 0, 1) || target %in% 0:1) {
    abort("{.arg target} must be a number between 0 and 1, such as 0.05, not {describe(target)}.")
  }
  if (!is.null(prob) && !is_one_sided(prob)) {
    abort(
      "{.arg prob} must be a formula, since the probabilities change with the sample size.",
      "Name a size measure: {.code prob = ~ size}."
    )
  }
  frame <- as_frame(x, vars, strata = strata)
  strata <- as_strata(strata, frame)
  auxiliary <- auxiliary_data(frame, vars, scale, strata = strata)
  prob <- default_prob(prob, frame)
  values <- stand_in_values(y, frame, vars)
  sizes <- if (is.null(prob)) rep(1, length(values)) else size_measure(prob, frame)
  limits <- plan_limits(values, sizes, strata, joint, target)

  report <- progress_reporter(control$progress, "Planning")
  control$progress <- FALSE
  build <- function(n, effort) {
    control$effort <- control$effort * effort
    suppressWarnings(suppressMessages(
      tactical_design(frame, auxiliary, n, control, prob, strata, joint = joint)
    ))
  }
  size <- length(values)
  relative <- if (size > 1) stats::var(values) / mean(values)^2 else 0
  n_srs <- max(ceiling(1 / (target^2 / relative + 1 / size) - 1e-9), 1)
  found <- search_sample_size(build, values, target, limits, n_srs, report)
  curve <- found$curve
  curve$rse_srs <- sqrt(relative * (1 / curve$n - 1 / size))
  structure(class = "dbd_plan", list(
    n = as.integer(found$n), n_srs = as.integer(n_srs), target = target, curve = curve,
    variable = attr(values, "label")
  ))
}

stand_in_values <- function(y, frame, vars) {
  values <- study_values(y, frame)
  if (ncol(values) != 1) {
    abort(
      "{.arg y} must name one variable, not {ncol(values)}.", "Plan for each, and take the most."
    )
  }
  check_measured(values, units_of(frame, seq_len(nrow(values))), "Give {.arg y} for every unit.")
  if (colnames(values) %in% names(select_terms(vars, frame, "vars"))) {
    warn(
      "{.var {colnames(values)}} is an auxiliary variable too, so the plan is too hopeful for what
       will be measured.",
      "Leave it out of {.arg vars}."
    )
  }
  totals <- values[, 1] * (frame_measure(frame) %||% 1)
  if (abs(sum(totals)) <= 1e-12 * sum(abs(totals))) {
    abort("The total of {.arg y} is 0, so it has no relative error.", "Choose another stand-in.")
  }
  structure(totals, label = colnames(values))
}

# The `least` and the `most` units that a sample may have, and the `units` that it can be drawn
# from.
plan_limits <- function(values, sizes, strata, joint, target) {
  missed <- abs(sum(values[sizes == 0]) / sum(values))
  if (missed >= target) {
    abort(
      "{.arg target} is out of reach: the units with probability 0 hold {figure(100 * missed)}% of
       the total.",
      "Give them a positive size in {.arg prob}."
    )
  }
  shares <- if (is.null(strata)) 1 else proportions(rowsum(sizes, strata))
  units <- sum(sizes > 0)
  most <- floor(min(units - 1, largest_sample / if (joint) 1 else max(shares)))
  if (most < 1) abort("The frame has only one unit to draw.", "Measure it.")
  list(least = min(ceiling(1 / min(shares) - 1e-9), most), most = most, units = units)
}

#' @rdname plan_sample_size
#' @export
print.dbd_plan <- function(x, ...) {
  writeLines(c(
    paste0(
      "Sample size for a relative standard error of ", figure(100 * x$target), "% in the total of ",
      x$variable
    ),
    paste0("  Distributionally balanced design: n = ", big(x$n)),
    paste0("  Simple random sampling:           n = ", big(x$n_srs))
  ))
  invisible(x)
}

#' @rdname plan_sample_size
#' @export
plot.dbd_plan <- function(x, ...) {
  curve <- x$curve
  random <- list(x = c(curve$n, x$n_srs), y = 100 * c(curve$rse_srs, x$target))
  random <- lapply(random, `[`, order(random$x))
  plot_with(graphics::plot.default, list(...), list(
    x = random$x, y = random$y, type = "l", col = "grey50", lwd = 2, log = "x",
    ylim = c(0, max(random$y, 100 * curve$rse)), xlab = "Sample size",
    ylab = paste0("Relative standard error of ", x$variable, " (%)")
  ))
  graphics::abline(h = 100 * x$target, lty = 3)
  graphics::lines(curve$n, 100 * curve$rse, type = "o", pch = 20, col = sample_colour, lwd = 2)
  sizes <- c(x$n, x$n_srs)
  colours <- c(sample_colour, "grey50")
  graphics::segments(sizes, 0, sizes, 100 * x$target, col = colours, lty = 2)
  graphics::legend("topright",
    paste0(c("Balanced design", "Simple random sampling"), ", n = ", big(sizes)),
    col = colours, lwd = 2, bty = "n"
  )
  invisible(x)
}
