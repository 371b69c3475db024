# The proxies of a plan have a column for each of its `variables` in each domain. They have `labels`
# and a `target`. The units' `totals`, their `squares` and the variances of their `noise` are shares
# of the column's total. That noise includes each variable's `drift`. `unexplained` is a first guess
# at the share of the variance that a design leaves, and the rest is what simple random sampling
# gives. `task` has the arguments of plan_sample_size().
plan_proxies <- function(variables, drift, task) {
  values <- variables$values
  measure <- task$measure
  domains <- stratum_rows(task$domains, nrow(values))
  check_plan_size(nrow(values), ncol(values) * length(domains))
  variable <- rep(seq_len(ncol(values)), each = length(domains))
  labels <- colnames(values)[variable]
  if (!is.null(task$domains)) labels <- paste(labels, "in", names(domains))

  totals <- noise <- matrix(0, nrow(values), length(labels))
  unknown <- numeric(length(labels))
  for (column in seq_along(labels)) {
    rows <- domains[[(column - 1) %% length(domains) + 1]]
    own <- values[rows, variable[column]]
    totals[rows, column] <- shares_of_total(own * measure[rows], labels[column])
    stated <- variables$noise[rows, variable[column]] * (measure[rows] / sum(own * measure[rows]))^2
    spreads <- with_least_spread(unit_spreads(own, measure[rows]), measure[rows])
    amount <- drift[variable[column]] * sum(abs(totals[rows, column]))
    noise[rows, column] <- stated + (amount * spreads)^2
    unknown[column] <- sum(stated)
  }
  size <- nrow(totals)
  relative <- size * unknown + if (size > 1) size^2 * apply(totals, 2, stats::var) else 0
  target <- task$target[variable]
  respondents <- 1 / (target^2 / relative + 1 / size)
  list(
    labels = labels, variable = variable, target = target, totals = totals, squares = totals^2,
    noise = noise, response = task$response, domain_count = length(domains),
    unexplained = if (is.null(task$domains)) task$unexplained else 1, relative_variance = relative,
    n_srs = pmin(pmax(ceiling(respondents / task$response - rounding_slack), 1), size)
  )
}

check_plan_size <- function(units, columns) {
  # The totals, their squares and noise, the needs of optimal probabilities, and a working copy.
  copies <- 5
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
