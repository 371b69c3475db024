#' Plan the sample size
#'
#' Finds the least `n` at which a design from [dbd()] estimates the totals of some proxy variables
#' as precisely as you ask, beside the `n` that simple random sampling needs. With
#' `prob = "optimal"` it chooses the probabilities too, as [optimal_prob()] does, but with more
#' weight on the variables whose targets are hardest to meet. With a `cost` it then takes the
#' cheapest of three plans, whose probabilities are divided by the cost to the powers 1/2, 1/4 and
#' 0.
#'
#' It starts from a formula, and confirms the size on some hundreds of samples from real designs.
#' The precision at the planned `n` is usually within 10% of the plan's. That holds for a real
#' variable as far as you have said how it differs from its proxy. `vignette("methods")` has the
#' formulas.
#'
#' @section How good the proxy is:
#' A design removes most of the variation that its variables explain, and leaves the rest. A smooth
#' map has almost no such rest, so a plan from the map alone can be thirty times too small. Say what
#' you know, with one of these:
#'
#' * `explained`, for a prediction of the variable, on its scale. Its errors are taken to grow with
#'   it. If the variable is often large where the map has 0, use a pilot.
#' * `accuracy`, for a mapped class such as `y = ~ I(cover == "loss")`.
#' * `pilot`, for measurements on some units. The print then shows how uncertain `n` is.
#' * `drift`, for an earlier year's values.
#'
#' Without any of them, a proxy that the design's variables or strata nearly determine gets a
#' warning, which shows `n` at two plausible values.
#'
#' `drift` applies to such a proxy. Its default applies only to one that the design is drawn or
#' balanced by, also as a copy, a logarithm or a sum, and only without the other three arguments.
#' Small units drift by more than large ones. Counts of rare events drift far more than the default,
#' and the print warns of proxies that look like those.
#'
#' A gap in a proxy gets the value of another unit of its stratum, with a message.
#'
#' @section Domains:
#' With `by`, the target holds for the total in each domain. The smallest domain then decides the
#' sample size, unless it gets more than its share of the sites. `prob = "optimal"` gives it that.
#' For a skewed variable leave out `strata`, within which those probabilities would be equal.
#'
#' @inheritParams dbd
#' @param y Variables that are known for every unit and resemble what will be measured, such as the
#'   results of an earlier survey: a one-sided formula or column names. With `pilot` they are
#'   columns of that.
#' @param target The relative standard error of their totals, such as 0.05: one for all, or one for
#'   each, in order or by name.
#' @param prob `"optimal"`, a one-sided formula that names a size measure, or `NULL`.
#' @param cost A one-sided formula for what each unit costs to measure.
#' @param drift How far a unit's value is expected to be from its proxy, as a share of it.
#' @param by A one-sided formula of domains in the frame, in each of which the target is to hold.
#' @param response The share of the sites that is expected to respond. `n` is the number to draw.
#'   They are taken to be lost at random, and the weights to be adjusted as in [field_results].
#' @param explained The share of the real variable's variance that the proxy explains, such as a
#'   map's cross-validated R squared: one for all variables, or one for each.
#' @param accuracy Two shares, such as `c(0.8, 0.99)`: of the units that are mapped in the class,
#'   and of those mapped outside it, the share that is mapped rightly. For several classes, a list
#'   with a pair for each.
#' @param pilot A data frame with `.unit` and the variables of `y`, measured on ten units or more.
#'   They must not have been chosen by their results. A row with the `.status` `out_of_scope`
#'   counts as 0.
#' @param x A frame: see [frames]. For `print()` and `plot()`, a plan.
#' @param ... Must be empty. For `plot()`, graphical parameters.
#' @returns A list of class `dbd_plan`, with `print()` and `plot()` methods:
#'   * `n`, and `n_srs` for simple random sampling, which is `NA` if `response` puts the target out
#'     of its reach;
#'   * `prob`, the probabilities to give to [dbd()], and with `cost` the expected `cost`;
#'   * for each `variable`, in each domain, its `target`, and the `rse` that is expected;
#'   * `curve`, a data frame of some sizes `n` around the plan's, with the relative standard errors
#'     `rse` of the design and `rse_srs` of simple random sampling for each `variable`;
#'   * with `pilot`, `n_range`, a 90% interval for `n`. Its upper end is `NA` if that is out of
#'     reach.
#' @examples
#' plan <- plan_sample_size(quakes, ~stations, 0.04, ~ lat + long + mag,
#'                          control = dbd_control(effort = 0.1))
#' plan
#' plot(plan)
#'
#' # A map's class, of which 80% is right, and 99% of the rest
#' map <- data.frame(x = 1:5000, cover = rep(c("loss", "stable"), c(200, 4800)))
#' plan_sample_size(map, ~ I(cover == "loss"), 0.15, ~x, strata = ~cover, prob = "optimal",
#'                  accuracy = c(0.8, 0.99), control = dbd_control(effort = 0.01))
#' @export
plan_sample_size <- function(x, y, target, vars = NULL, scale = TRUE, ..., prob = NULL,
                             strata = NULL, joint = FALSE, control = dbd_control(), cost = NULL,
                             drift = 0.15, min_per_stratum = 1, by = NULL, response = 1,
                             explained = NULL, accuracy = NULL, pilot = NULL) {
  check_given()
  check_dots_empty(...)
  control <- check_control(control)
  joint <- check_flag(joint, "joint")
  # Beyond these bounds, a percentage has been given in place of a share, or no survey is possible.
  most_drift <- 10
  least_response <- 0.01
  has_drift <- !missing(drift)
  drift <- check_number(drift, "drift", 0, most_drift)
  response <- check_number(response, "response", least_response, 1)
  check_planned_prob(prob)
  frame <- as_frame(x, vars, strata = strata)
  strata <- as_strata(strata, frame)
  prob <- default_prob(prob, frame)
  task <- list(
    frame = frame, vars = vars, scale = scale, prob = prob, strata = strata, joint = joint,
    control = control, costs = unit_costs(cost, frame), response = response,
    least = check_min_per_stratum(min_per_stratum, strata), domains = plan_domains(by, frame),
    measure = rep_len(frame_measure(frame) %||% 1, frame_size(frame)),
    sizes = if (is_one_sided(prob)) size_measure(prob, frame),
    auxiliary = auxiliary_data(frame, vars, scale, strata = strata)
  )
  known <- list(explained = explained, accuracy = accuracy, pilot = pilot)
  variables <- plan_variables(y, known, task)
  values <- variables$values
  task$target <- check_targets(target, colnames(values))
  task$unexplained <- unexplained_shares(values, task)
  is_stated <- any(lengths(known) > 0)
  is_used <- if (is_stated) FALSE else used_proxies(y, values, task)
  is_smooth <- is_used | task$unexplained < nearly_determined
  drift <- rep_len(drift * if (has_drift) is_smooth | is_stated else is_used, ncol(values))
  if (is_choice(prob, "optimal") && is.null(pilot)) check_optimal_proxies(values)

  planners <- lapply(cost_leanings(task), new_planner, variables, drift, task)
  found <- lapply(planners, function(planner) {
    search_sample_size(planner, progress_reporter(control$progress, "Planning"))
  })
  plans <- Map(new_plan, planners, found, list(task))
  best <- which.min(vapply(plans, function(plan) plan$cost %||% 0, 1))
  plan <- plans[[best]]
  plan["notes"] <- list(drift_notes(values, drift))
  size_with <- function(variables, drift) {
    planner <- new_planner(planners[[best]]$leaning, variables, drift, task)
    other <- formula_size(planner, found[[best]]$gains)
    if (other$is_reached) as.integer(other$n) else NA_integer_
  }
  if (!is.null(pilot)) plan$n_range <- pilot_size_range(variables, size_with, drift)
  if (all(any(is_smooth), !is_stated, !has_drift)) {
    warn_about_smooth_proxies(values, is_smooth, plan$n, max(drift), task$measure, size_with)
  }
  warn_about_few_points(plan$n, frame)
  plan
}

check_planned_prob <- function(prob) {
  if (!is.null(prob) && !is_one_sided(prob) && !is_choice(prob, "optimal")) {
    abort(
      "{.arg prob} must be a formula or \"optimal\", since the probabilities change with the sample
       size.",
      "Name a size measure: {.code prob = ~ size}."
    )
  }
}

# The sizes at the two ends of a 90% interval for the pilot's variance.
pilot_size_range <- function(variables, size_with, drift) {
  vapply(stats::qnorm(c(0.05, 0.95)), function(score) {
    factors <- exp(score * variables$error)
    variables$noise <- variables$noise * rep(factors, each = nrow(variables$noise))
    size_with(variables, drift)
  }, 1L)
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
