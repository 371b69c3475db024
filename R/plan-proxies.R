# The proxy variables of a plan, with a column for each variable in each domain. They have `labels`,
# a `target`, the units' `totals` and the variances of their `drift` as shares of the column's
# total, and what simple random sampling gives. `task` has the arguments of plan_sample_size().
plan_proxies <- function(y, target, task, drift, response) {
  frame <- task$frame
  values <- study_values(y, frame)
  variables <- colnames(values)
  check_measured(values, units_of(frame, seq_len(nrow(values))), "Give {.arg y} for every unit.")
  target <- check_targets(target, variables)
  measure <- rep_len(frame_measure(frame) %||% 1, nrow(values))
  is_used <- used_proxies(y, values, measure, task)
  domains <- stratum_rows(task$domains, nrow(values))
  check_plan_size(nrow(values), length(variables) * length(domains))
  variable <- rep(seq_along(variables), each = length(domains))
  labels <- variables[variable]
  if (!is.null(task$domains)) labels <- paste(labels, "in", names(domains))

  totals <- drifts <- matrix(0, nrow(values), length(labels))
  for (column in seq_along(labels)) {
    rows <- domains[[(column - 1) %% length(domains) + 1]]
    own <- values[rows, variable[column]]
    totals[rows, column] <- shares_of_total(own * measure[rows], labels[column])
    spreads <- with_least_spread(unit_spreads(own, measure[rows]), measure[rows])
    amount <- is_used[variable[column]] * drift * sum(abs(totals[rows, column]))
    drifts[rows, column] <- (amount * spreads)^2
  }
  size <- nrow(totals)
  relative <- if (size > 1) size^2 * apply(totals, 2, stats::var) else numeric(length(labels))
  respondents <- 1 / (target[variable]^2 / relative + 1 / size)
  list(
    labels = labels, target = target[variable], totals = totals, drift = drifts,
    response = response, relative_variance = relative,
    n_srs = pmin(pmax(ceiling(respondents / response - rounding_slack), 1), size),
    notes = drift_notes(variables, is_used, colMeans(values == 0), drift)
  )
}

check_plan_size <- function(units, columns) {
  # The totals, their drift, and the needs of optimal probabilities.
  copies <- 3
  check_memory(
    copies * double_bytes * units * columns,
    "A plan for {big(columns)} totals of {big(units)} units", "Use fewer domains or variables."
  )
}

shares_of_total <- function(totals, label) {
  if (abs(sum(totals)) <= relative_rounding * sum(abs(totals))) {
    abort(
      "The total of {.arg y} is 0 for {label}, so it has no relative error.",
      "Choose another proxy variable, or merge domains."
    )
  }
  totals / sum(totals)
}

# Marks the proxies that the design is drawn or balanced by, under whatever name: those that are
# computed from its variables, that rise or fall with one of them or with the size, or that are a
# linear function of them.
used_proxies <- function(y, values, measure, task) {
  frame <- task$frame
  terms <- select_terms(y, frame, "y")
  if (is_choice(task$prob, "optimal")) {
    return(rep(TRUE, length(terms)))
  }
  balanced <- select_terms(task$vars, frame, "vars")
  both <- intersect(names(terms), names(balanced))
  if (length(both) > 0) {
    warn(
      "{.var {both}} {?is an auxiliary variable/are auxiliary variables} too, so the plan rests on
       {.arg drift}.",
      "For a plan that does not, leave {cli::qty(both)}{?it/them} out of {.arg vars}."
    )
  }
  named <- c(term_columns(balanced), all.vars(task$prob))
  rows <- thinned_rows(nrow(values))
  known <- suppressMessages(auxiliary_data(frame, task$vars, task$scale, strata = task$strata))
  sizes <- if (!is.null(task$prob)) size_measure(task$prob, frame)
  known <- cbind(trend_columns(known$matrix), sizes)[rows, , drop = FALSE]
  vapply(seq_along(terms), function(column) {
    own <- values[rows, column]
    all(all.vars(terms[[column]]) %in% named) || is_determined(own, known) ||
      (!is_constant(measure) && is_determined(own * measure[rows], known))
  }, TRUE)
}

is_determined <- function(values, known) {
  if (is_constant(values) || nrow(known) <= 2 * ncol(known)) {
    return(FALSE)
  }
  centred <- values - mean(values)
  left <- qr.resid(qr(cbind(1, known)), centred)
  sum(left^2) <= file_rounding * sum(centred^2) || any(apply(known, 2, is_same_order, values))
}

# Whether two variables order the units alike, or in reverse, apart from ties that rounding made.
is_same_order <- function(first, second) {
  # A few classes of a variable are not that variable.
  least_correlation <- 0.99
  if (is_constant(first)) {
    return(FALSE)
  }
  correlation <- stats::cor(first, second, method = "spearman")
  second <- second * sign(correlation)
  abs(correlation) >= least_correlation && !is.unsorted(second[order(first, second)])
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

# Why the plan may not hold.
drift_notes <- function(labels, is_used, zero_shares, drift) {
  # Counts of rare events have more zeros than this.
  most_zeros <- 0.1
  is_sparse <- is_used & zero_shares > most_zeros
  c(
    if (any(is_used)) {
      paste0(
        "The design uses ", enumerate(labels[is_used]), ", so the plan allows for each unit's ",
        "value to be about ", figure(100 * drift), "% off its proxy. If it is further off, the ",
        "target is missed; if nearer, fewer sites would do. Set `drift` to what you expect."
      )
    },
    sprintf(
      "%s is 0 in %.0f%% of the units. Such values drift more, so its target may be missed.",
      labels[is_sparse], 100 * zero_shares[is_sparse]
    )
  )
}
