#' Plan the sample size
#'
#' Finds the least `n` at which a design from [dbd()] estimates the totals of some proxy variables
#' as precisely as you ask, beside the `n` that simple random sampling needs. With
#' `prob = "optimal"` it chooses the probabilities too, as [optimal_prob()] does, but with more
#' weight on the variables whose targets are hardest to meet. With a `cost` it then takes the
#' cheapest of three plans, whose probabilities are divided by the cost to the powers 1/2, 1/4 and
#' 0.
#'
#' It builds designs of a few sizes, computes the errors of some hundreds of their samples, and fits
#' a curve. The precision at the planned `n` is usually within 10% of the plan's. That holds for a
#' real variable as far as its proxy resembles it. `vignette("methods")` has the formulas.
#'
#' @section Proxies that the design uses:
#' A design that is drawn or balanced by a proxy estimates it better than it will the real variable,
#' and perhaps without error. The plan recognises such a proxy by its values, also as a copy, a
#' logarithm or a sum of auxiliary variables. It then adds the error that comes if each unit's real
#' value differs from the proxy at random: by the share `drift` on average, and by more than that
#' for small units. Counts of rare events drift far more than the default, and the print warns of
#' proxies that look like those.
#'
#' @section Domains:
#' With `by`, the target holds for the total in each domain. The smallest domain then decides the
#' sample size, unless it gets more than its share of the sites. `prob = "optimal"` gives it that.
#' For a skewed variable leave out `strata`, within which those probabilities would be equal.
#'
#' Each size that is tried builds a design, and `response` simulates the nonresponse in its samples.
#' So a plan with `by` or `response` can take a minute.
#'
#' @inheritParams dbd
#' @param y Variables that are known for every unit and resemble what will be measured, such as the
#'   results of an earlier survey: a one-sided formula or column names.
#' @param target The relative standard error of their totals, such as 0.05: one for all, or one for
#'   each, in order or by name.
#' @param prob `"optimal"`, a one-sided formula that names a size measure, or `NULL`.
#' @param cost A one-sided formula for what each unit costs to measure.
#' @param drift How far a unit's value is expected to be from its proxy, as a share of it.
#' @param by A one-sided formula of domains in the frame, in each of which the target is to hold.
#' @param response The share of the sites that is expected to respond. `n` is the number to draw.
#'   They are taken to be lost at random, and the weights to be adjusted as in [field_results].
#' @param x A frame: see [frames]. For `print()` and `plot()`, a plan.
#' @param ... Must be empty. For `plot()`, graphical parameters.
#' @returns A list of class `dbd_plan`, with `print()` and `plot()` methods:
#'   * `n`, and `n_srs` for simple random sampling, which is `NA` if `response` puts the target out
#'     of its reach;
#'   * `prob`, the probabilities to give to [dbd()], and with `cost` the expected `cost`;
#'   * for each `variable`, in each domain, its `target`, and the `rse` that is expected;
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
                             drift = 0.15, min_per_stratum = 1, by = NULL, response = 1) {
  check_given()
  check_dots_empty(...)
  control <- check_control(control)
  joint <- check_flag(joint, "joint")
  # Beyond these bounds, a percentage has been given in place of a share, or no survey is possible.
  most_drift <- 10
  least_response <- 0.01
  drift <- check_number(drift, "drift", 0, most_drift)
  response <- check_number(response, "response", least_response, 1)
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
  task <- list(
    frame = frame, vars = vars, scale = scale, prob = default_prob(prob, frame), strata = strata,
    joint = joint, control = control, costs = unit_costs(cost, frame),
    least = check_min_per_stratum(min_per_stratum, strata), domains = plan_domains(by, frame)
  )
  task$proxies <- plan_proxies(y, target, task, drift, response)
  task$limits <- plan_limits(task)
  if (is_optimal) {
    task$needs <- variable_needs(y, frame, strata, NULL, task$domains)
    task$needs$least <- task$least
  }
  plans <- lapply(cost_leanings(task), leaning_plan, task)
  plans[[which.min(vapply(plans, function(plan) plan$cost %||% 0, 1))]]
}

plan_domains <- function(by, frame) {
  if (!is.null(by) && !is_one_sided(by)) {
    abort(
      "{.arg by} must be a one-sided formula, not {describe(by)}.", "Use {.code by = ~ region}."
    )
  }
  if (!is.null(by) && is.null(constant_in(by))) {
    values <- select_values(by, frame, "by")
    for (label in names(Filter(anyNA, values))) {
      abort(
        "{.var {label}} in {.arg by} is missing in
         {name_rows(frame, which(is.na(values[[label]])))}.",
        "Put each unit in a domain, such as \"unknown\"."
      )
    }
    tryCatch(as_strata(by, frame), dbdtc_error = function(cause) {
      abort("{.arg by} must put each unit in a domain, as {.arg strata} would.", parent = cause)
    })
  }
}

# The powers of the cost to try. The full one is best if balance removes the error that it brings,
# as strata do. Otherwise a lower one may give a cheaper plan.
cost_leanings <- function(task) {
  if (is.null(task$needs) || is_constant(task$costs)) {
    return(0)
  }
  if (is.null(task$strata)) c(1, 0.5, 0) else 1
}

leaning_plan <- function(leaning, task) {
  frame <- task$frame
  proxies <- task$proxies
  needs <- task$needs
  if (leaning > 0) needs$costs <- task$costs^leaning
  balanced <- if (leaning > 0 && is.null(task$strata)) task$costs
  balanced <- balanced %||% carried_costs(task$prob, frame)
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
    quietly(tactical_design(
      frame, auxiliary, n, control, prob, task$strata,
      joint = task$joint, min_per_stratum = task$least
    ))
  }
  found <- search_sample_size(build, proxies, task$limits, report, shifts = !is.null(needs))

  groups <- stratum_rows(task$strata, frame_size(frame))
  prob <- prob_at(found$n, found$emphasis)
  planned <- quietly(allocate(found$n, prob, frame, groups, task$least))$prob
  curve <- found$curve
  relative <- proxies$relative_variance[match(curve$variable, proxies$labels)]
  curve$rse_srs <- sqrt(relative * (1 / curve$n / proxies$response - 1 / frame_size(frame)))
  of_census <- proxies$relative_variance * (1 / proxies$response - 1) / frame_size(frame)
  n_srs <- if (all(of_census <= proxies$target^2)) max(proxies$n_srs) else NA
  plan <- list(
    n = as.integer(found$n), n_srs = as.integer(n_srs), target = proxies$target,
    curve = curve[c("n", "rse", "rse_srs", "variable")], variable = proxies$labels,
    rse = found$rse, prob = prob_for_dbd(planned, frame, balanced), notes = proxies$notes
  )
  if (!is.null(task$costs)) plan$cost <- sum(planned * task$costs)
  structure(plan, class = "dbd_plan")
}

# The `least` and the `most` units that a sample may have, and the `units` that it can be drawn
# from.
plan_limits <- function(task) {
  frame <- task$frame
  proxies <- task$proxies
  prob <- task$prob
  strata <- task$strata
  sizes <- if (is_one_sided(prob)) size_measure(prob, frame) else rep(1, frame_size(frame))
  missed <- abs(colSums(proxies$totals[sizes == 0, , drop = FALSE]))
  if (any(missed >= proxies$target)) {
    abort(
      "{.arg target} is out of reach: the units with probability 0 hold {figure(100 * max(missed))}%
       of the total.",
      "Give them a positive size in {.arg prob}."
    )
  }
  shares <- if (is.null(strata)) 1 else proportions(rowsum(sizes, strata))
  units <- sum(sizes > 0)
  most <- floor(min(units - 1, largest_sample / if (task$joint) 1 else max(shares)))
  if (most < 1) abort("The frame has only one unit to draw.", "Measure it.")
  least <- if (is.null(strata)) {
    1
  } else if (is_choice(prob, "optimal")) {
    sum(least_neyman_counts(tabulate(strata), task$least))
  } else {
    sum(pmin(tabulate(strata[sizes > 0]), task$least))
  }
  if (least > most) {
    abort(
      "The least number of sites in each stratum makes a census.",
      "Merge strata, or lower {.arg min_per_stratum}."
    )
  }
  list(least = least, most = most, units = units)
}
