# The designs that a plan chooses among, and the plan for one of them.

# The powers of the cost to try. The full one is best if balance removes the error that it brings,
# as strata do. Otherwise a lower one may give a cheaper plan.
cost_leanings <- function(task) {
  if (!is_choice(task$prob, "optimal") || is_constant(task$costs)) {
    return(0)
  }
  if (is.null(task$strata)) c(1, 0.5, 0) else 1
}

# See search_sample_size(). Optimal probabilities are divided by the root of the cost to the power
# `leaning`, and the design is then `balanced` on the costs. `prob()` gives what dbd() is to take.
new_planner <- function(leaning, variables, drift, task) {
  frame <- task$frame
  strata <- task$strata
  proxies <- plan_proxies(variables, drift, task)
  needs <- if (is_choice(task$prob, "optimal")) planned_needs(variables, proxies, task)
  if (leaning > 0) needs$costs <- task$costs^leaning
  balanced <- balanced_costs(leaning, task)
  auxiliary <- deferred(costed_auxiliary(balanced, task))
  groups <- stratum_rows(strata, frame_size(frame))
  # The size behind a probability of 1 matters only if that unit may not respond.
  prob_at <- function(n, emphasis, keeps_sizes = task$response < 1) {
    if (is.null(needs)) {
      return(task$prob)
    }
    prob <- prob_for_needs(needs, n, emphasis)
    sizes <- if (keeps_sizes && is.null(strata)) needed_sizes(needs, emphasis)
    with_carried(prob, list(size = if (max(prob) == 1) sizes))
  }
  allocation <- function(n, emphasis) {
    silently(allocate(n, prob_at(n, emphasis), frame, groups, task$least, task$sizes))
  }
  build <- function(n, effort, emphasis) {
    control <- task$control
    # With less than this, a design is not yet as balanced as the one that will be built.
    least_effort <- min(control$effort, 0.003)
    control$effort <- if (effort > 0) max(control$effort * effort, least_effort) else 0
    control$progress <- FALSE
    population <- new_population(frame, auxiliary(), strata, allocation(n, emphasis))
    silently(tactical_design(population, control, joint = task$joint))
  }
  stratum <- if (!is.null(strata)) as.integer(strata)
  list(
    proxies = proxies, limits = plan_limits(task, proxies), shifts = !is.null(needs),
    errors = function(n, emphasis) formula_errors(allocation(n, emphasis), stratum, proxies),
    build = build, leaning = leaning,
    prob = function(n, emphasis) {
      planned <- allocation(n, emphasis)$prob
      sizes <- task$sizes %||% attr(prob_at(n, emphasis), "size", exact = TRUE)
      prob_for_dbd(planned, frame, balanced, if (task$response < 1 && max(planned) == 1) sizes)
    }
  )
}

balanced_costs <- function(leaning, task) {
  if (leaning > 0 && is.null(task$strata)) task$costs else carried_costs(task$prob, task$frame)
}

costed_auxiliary <- function(costs, task) {
  if (is.null(costs)) {
    return(task$auxiliary)
  }
  silently(auxiliary_data(task$frame, task$vars, task$scale, strata = task$strata, costs = costs))
}

silently <- function(code) {
  suppressWarnings(suppressMessages(code))
}

check_optimal_proxies <- function(values) {
  is_negative <- colSums(values < 0) > 0
  if (any(is_negative)) {
    abort(
      "{.var {colnames(values)[is_negative]}} in {.arg y} {?is/are} negative for some units, and
       {.code prob = \"optimal\"} needs sizes.",
      "For a profit or a change, give a size."
    )
  }
}

# As variable_needs(). Where the noise is known, a unit needs its variance, and a stratum that of
# the real variable.
planned_needs <- function(variables, proxies, task) {
  stratum <- as.integer(task$strata)
  by_variable <- lapply(seq_along(proxies$labels), function(column) {
    variable <- proxies$variable[column]
    noise <- proxies$noise[, column]
    totals <- proxies$totals[, column]
    if (any(variables$noise[, variable] > 0) && any(noise > 0)) {
      if (is.null(task$strata)) {
        return(noise)
      }
      return(stratum_needs(totals, 1, task$strata) + tabulate(stratum) * sum_by(noise, stratum))
    }
    values <- variables$values[, variable] * (totals != 0)
    if (all(variables$values[, variable] %in% 0:1)) values <- values == 1
    (if (is.null(task$strata)) unit_needs else stratum_needs)(values, task$measure, task$strata)
  })
  list(by_variable = by_variable, measure = task$measure, strata = task$strata, least = task$least)
}

# The plan for what search_sample_size() has `found`.
new_plan <- function(planner, found, task) {
  proxies <- planner$proxies
  limits <- planner$limits
  size <- frame_size(task$frame)
  simple <- function(n) sqrt(proxies$relative_variance * (1 / n / task$response - 1 / size))
  steps <- 2^(-2:2 / 2)
  sizes <- unique(pmin(pmax(round(found$n * steps), limits$least), limits$most))
  by_size <- function(rse_at) as.vector(stacked_rows(sizes, rse_at))
  curve <- new_table(list(
    n = rep(as.integer(sizes), length(proxies$labels)),
    rse = by_size(function(n) planned_rse(planner, found$gains, n, found$emphasis)),
    rse_srs = by_size(simple), variable = rep(proxies$labels, each = length(sizes))
  ))
  plan <- list(
    n = as.integer(found$n),
    n_srs = as.integer(if (all(simple(size) <= proxies$target)) max(proxies$n_srs) else NA),
    target = proxies$target, curve = curve, variable = proxies$labels, rse = unname(found$rse),
    prob = planner$prob(found$n, found$emphasis), notes = NULL
  )
  if (!is.null(task$costs)) plan$cost <- sum(by_row(task$frame, plan$prob, "prob") * task$costs)
  structure(plan, class = "dbd_plan")
}

# The `least` and the `most` units that a sample may have, and the `units` that it can be drawn
# from.
plan_limits <- function(task, proxies) {
  prob <- task$prob
  strata <- task$strata
  sizes <- task$sizes %||% rep(1, frame_size(task$frame))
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
