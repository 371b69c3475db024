#' Plan the sample size
#'
#' Finds the least `n` at which a design from [dbd()] estimates the totals of some stand-in
#' variables as precisely as you ask, beside the `n` that simple random sampling needs. With
#' `prob = "optimal"` it chooses the probabilities too, as [optimal_prob()] does, but with more
#' weight on the variables that bind. With a `cost` it takes the cheapest of three plans, which
#' lean to the cheap units fully, by half and not at all.
#'
#' It builds designs of a few sizes, computes the errors of some hundreds of their samples, and fits
#' a curve. The precision at the planned `n` is usually within 10% of the plan's. That holds for a
#' real variable as far as its stand-in resembles it. Allow for nonresponse on top.
#'
#' @section Stand-ins that the design uses:
#' A design that is drawn or balanced by a stand-in estimates it better than it will the truth, and
#' perhaps without error. For a stand-in that `prob` or `vars` use, the plan therefore adds the
#' error that comes if each unit's value differs from it at random: by `drift` of it on average, and
#' by more than that for small units. Counts of rare events drift far more than the default, and the
#' print warns of stand-ins that look like those.
#'
#' @inheritParams dbd
#' @param y Variables that are known for every unit and resemble what will be measured, such as the
#'   results of an earlier survey: a one-sided formula or column names.
#' @param target The relative standard error of their totals, such as 0.05: one for all, or one for
#'   each, in order or by name.
#' @param prob `"optimal"`, a one-sided formula that names a size measure, or `NULL`.
#' @param cost A one-sided formula for what each unit costs to measure.
#' @param drift How far a unit's value is expected to be from its stand-in, as a share of it.
#' @param x A frame: see [frames]. For `print()` and `plot()`, a plan.
#' @param ... Must be empty. For `plot()`, graphical parameters.
#' @returns A list of class `dbd_plan`, with `print()` and `plot()` methods:
#'   * `n`, and `n_srs` for simple random sampling;
#'   * `prob`, the probabilities to give to [dbd()], and with `cost` the expected `cost`;
#'   * for each `variable` its `target`, and the `rse` that is expected;
#'   * `curve`, a data frame of the sizes `n` that were tried, with the relative standard errors
#'     `rse` of the design and `rse_srs` of simple random sampling for each `variable`.
#' @examples
#' plan <- plan_sample_size(quakes, ~stations, 0.04, ~ lat + long + mag,
#'                          control = dbd_control(effort = 0.1))
#' plan
#' plot(plan)
#' \donttest{
#' plan_sample_size(data.frame(state.x77), ~ Population + Area, c(0.05, 0.1), ~ log(Population),
#'                  prob = "optimal", control = dbd_control(effort = 0.01))
#' }
#' @export
plan_sample_size <- function(x, y, target, vars = NULL, scale = TRUE, ..., prob = NULL,
                             strata = NULL, joint = FALSE, control = dbd_control(), cost = NULL,
                             drift = 0.15) {
  check_given()
  check_dots_empty(...)
  control <- check_control(control)
  joint <- check_flag(joint, "joint")
  drift <- check_number(drift, "drift", 0, 10)
  is_optimal <- is_choice(prob, "optimal")
  if (!is.null(prob) && !is_one_sided(prob) && !is_optimal) {
    abort(
      "{.arg prob} must be a formula or \"optimal\", since the probabilities change with the sample
       size.",
      "Name a size measure: {.code prob = ~ size}."
    )
  }
  frame <- as_frame(x, vars, strata = strata)
  strata <- as_strata(strata, frame)
  prob <- default_prob(prob, frame)
  costs <- unit_costs(cost, frame)
  stand_ins <- plan_stand_ins(y, target, frame, vars, prob, drift)
  task <- list(
    frame = frame, vars = vars, scale = scale, prob = prob, strata = strata, joint = joint,
    control = control, stand_ins = stand_ins, costs = costs,
    needs = if (is_optimal) variable_needs(y, frame, strata, NULL),
    limits = plan_limits(stand_ins, frame, prob, strata, joint)
  )
  plans <- lapply(cost_leanings(task), leaning_plan, task)
  plans[[which.min(vapply(plans, function(plan) plan$cost %||% 0, 1))]]
}

# The powers of the cost to try. The full one is best if balance takes away the error that it
# brings, as strata do. Otherwise less may be cheaper.
cost_leanings <- function(task) {
  if (is.null(task$needs) || is_constant(task$costs)) {
    return(0)
  }
  if (is.null(task$strata)) c(1, 0.5, 0) else 1
}

leaning_plan <- function(leaning, task) {
  frame <- task$frame
  stand_ins <- task$stand_ins
  needs <- task$needs
  if (leaning > 0) needs$costs <- task$costs^leaning
  balanced <- if (leaning > 0 && is.null(task$strata)) task$costs
  auxiliary <- auxiliary_data(frame, task$vars, task$scale, strata = task$strata, costs = balanced)
  prob_at <- function(n, emphasis) {
    if (is.null(needs)) task$prob else prob_for_needs(needs, n, emphasis)
  }
  control <- task$control
  report <- progress_reporter(control$progress, "Planning")
  control$progress <- FALSE
  quietly <- function(code) suppressWarnings(suppressMessages(code))
  build <- function(n, effort, emphasis) {
    control$effort <- control$effort * effort
    prob <- prob_at(n, emphasis)
    quietly(tactical_design(frame, auxiliary, n, control, prob, task$strata, joint = task$joint))
  }
  found <- search_sample_size(build, stand_ins, task$limits, report, shifts = !is.null(needs))

  groups <- stratum_rows(task$strata, frame_size(frame))
  planned <- quietly(allocate(found$n, prob_at(found$n, found$emphasis), frame, groups))$prob
  curve <- found$curve
  relative <- stand_ins$relative_variance[match(curve$variable, stand_ins$labels)]
  curve$rse_srs <- sqrt(relative * (1 / curve$n - 1 / frame_size(frame)))
  plan <- list(
    n = as.integer(found$n), n_srs = as.integer(max(stand_ins$n_srs)), target = stand_ins$target,
    curve = curve[c("n", "rse", "rse_srs", "variable")], variable = stand_ins$labels,
    rse = found$rse, prob = prob_for_dbd(planned, frame, balanced), notes = stand_ins$notes
  )
  if (!is.null(task$costs)) plan$cost <- sum(planned * task$costs)
  structure(plan, class = "dbd_plan")
}

# The units' `totals` of each stand-in, and the variances of their `drift`, as shares of its total.
plan_stand_ins <- function(y, target, frame, vars, prob, drift) {
  values <- study_values(y, frame)
  labels <- colnames(values)
  check_measured(values, units_of(frame, seq_len(nrow(values))), "Give {.arg y} for every unit.")
  target <- check_targets(target, labels)
  measure <- frame_measure(frame) %||% 1
  totals <- values * measure
  sums <- colSums(totals)
  if (any(abs(sums) <= 1e-12 * colSums(abs(totals)))) {
    abort("The total of {.arg y} is 0, so it has no relative error.", "Choose another stand-in.")
  }
  totals <- unname(sweep(totals, 2, sums, `/`))
  is_used <- used_stand_ins(y, frame, vars, prob)
  drifts <- vapply(seq_along(labels), function(column) {
    spreads <- with_least_spread(unit_spreads(values[, column], measure), measure)
    (is_used[column] * drift * sum(abs(totals[, column])) * spreads)^2
  }, totals[, 1])
  size <- nrow(totals)
  relative <- if (size > 1) size^2 * apply(totals, 2, stats::var) else 0 * sums
  list(
    labels = labels, target = target, totals = totals, drift = array(drifts, dim(totals)),
    relative_variance = relative,
    n_srs = pmax(ceiling(1 / (target^2 / relative + 1 / size) - 1e-9), 1),
    notes = drift_notes(labels, is_used, colMeans(values == 0), drift)
  )
}

check_targets <- function(target, labels) {
  is_fit <- is.numeric(target) && !is.object(target) && length(target) %in% c(1, length(labels)) &&
    isTRUE(all(target > 0 & target < 1))
  if (!is_fit) {
    abort(
      "{.arg target} must be a number between 0 and 1, such as 0.05, not {describe(target)}.",
      "Give one for all variables, or one for each of {.var {labels}}."
    )
  }
  if (length(labels) > 1 && !is.null(names(target))) {
    if (!setequal(names(target), labels)) {
      abort("{.arg target} must name each variable once.", "They are {.var {labels}}.")
    }
    target <- target[labels]
  }
  rep_len(as.double(target), length(labels))
}

used_stand_ins <- function(y, frame, vars, prob) {
  terms <- select_terms(y, frame, "y")
  if (is_choice(prob, "optimal")) {
    return(rep(TRUE, length(terms)))
  }
  balanced <- select_terms(vars, frame, "vars")
  both <- intersect(names(terms), names(balanced))
  if (length(both) > 0) {
    warn(
      "{.var {both}} {?is an auxiliary variable/are auxiliary variables} too, so the plan rests on
       {.arg drift}.",
      "For a plan that does not, leave {cli::qty(both)}{?it/them} out of {.arg vars}."
    )
  }
  used <- c(term_columns(balanced), all.vars(prob))
  vapply(terms, function(term) all(all.vars(term) %in% used), TRUE, USE.NAMES = FALSE)
}

# Why the plan may not hold.
drift_notes <- function(labels, is_used, zero_shares, drift) {
  is_sparse <- is_used & zero_shares > 0.1
  c(
    if (any(is_used)) {
      paste0(
        "The design uses ", enumerate(labels[is_used]), ", so the plan allows for each unit's ",
        "value to be about ", figure(100 * drift), "% off its stand-in. If it is further off, the ",
        "target is missed; if nearer, fewer sites would do. Set `drift` to what you expect."
      )
    },
    sprintf(
      "%s is 0 in %.0f%% of the units. Such values drift more, so its target may be missed.",
      labels[is_sparse], 100 * zero_shares[is_sparse]
    )
  )
}

# The `least` and the `most` units that a sample may have, and the `units` that it can be drawn
# from.
plan_limits <- function(stand_ins, frame, prob, strata, joint) {
  sizes <- if (is_one_sided(prob)) size_measure(prob, frame) else rep(1, frame_size(frame))
  missed <- abs(colSums(stand_ins$totals[sizes == 0, , drop = FALSE]))
  if (any(missed >= stand_ins$target)) {
    abort(
      "{.arg target} is out of reach: the units with probability 0 hold {figure(100 * max(missed))}%
       of the total.",
      "Give them a positive size in {.arg prob}."
    )
  }
  shares <- if (is.null(strata)) 1 else proportions(rowsum(sizes, strata))
  units <- sum(sizes > 0)
  most <- floor(min(units - 1, largest_sample / if (joint) 1 else max(shares)))
  if (most < 1) abort("The frame has only one unit to draw.", "Measure it.")
  is_neyman <- is_choice(prob, "optimal") && !is.null(strata)
  least <- if (is_neyman) sum(pmin(tabulate(strata), 2)) else ceiling(1 / min(shares) - 1e-9)
  list(least = min(least, most), most = most, units = units)
}
