# What a plan assumes of the variables that will be measured. A `variables` record has a column for
# each: the `values` that the frame lets one expect for each unit, and the variance of the `noise`
# about them. From a pilot, the logarithm of that variance has a standard `error`.

new_variables <- function(values, noise = 0 * values, error = NULL) {
  list(values = values, noise = noise, error = error)
}

# `known` has the arguments `explained`, `accuracy` and `pilot`, of which one at most is given.
plan_variables <- function(y, known, task) {
  given <- names(Filter(Negate(is.null), known))
  if (length(given) > 1) {
    abort("{.arg {given}} each say how good the proxies are.", "Give only one of them.")
  }
  if (!is.null(known$pilot)) {
    return(pilot_variables(y, known$pilot, task))
  }
  values <- study_values(y, task$frame)
  for (column in seq_len(ncol(values))) {
    values[, column] <- with_filled_gaps(values[, column], colnames(values)[column], task$strata)
  }
  check_measured(values, units_of(task$frame, seq_len(nrow(values))), "Give finite values.")
  if (!is.null(known$explained)) {
    explained_variables(values, check_explained(known$explained, values), task$measure)
  } else if (!is.null(known$accuracy)) {
    mapped_variables(values, check_accuracy(known$accuracy, values))
  } else {
    new_variables(values)
  }
}

# A prediction that has the share `explained` of the real variance leaves the rest as noise. That
# grows with the prediction as optimal_prob() assumes.
explained_variables <- function(values, explained, measure) {
  share <- proportions(measure)
  noise <- vapply(seq_along(explained), function(column) {
    own <- values[, column]
    if (is_constant(own) && explained[column] < 1) {
      abort(
        "{.var {colnames(values)[column]}} in {.arg y} is constant, so it explains nothing.",
        "Give a {.arg pilot} in place of {.arg explained}."
      )
    }
    variance <- sum(share * (own - sum(share * own))^2)
    # The values of a variable that can be negative are no sizes.
    shape <- if (min(own) < 0) 1 + 0 * own else with_least_spread(unit_spreads(own, 1), 1)^2
    variance * (1 / explained[column] - 1) * shape / sum(share * shape)
  }, measure)
  new_variables(values, array(noise, dim(values)))
}

# `accuracy` has a row for the units that are mapped in each class, and one for the others.
mapped_variables <- function(values, accuracy) {
  of_unit <- function(row) rep(accuracy[row, ], each = nrow(values))
  chances <- (values != 0) * of_unit(1) + (values == 0) * (1 - of_unit(2))
  size <- rep(apply(values, 2, max), each = nrow(values))
  new_variables(size * chances, size^2 * chances * (1 - chances))
}

# A mapped class is 0 outside it, and has one value within it, such as 1 or a cell's hectares.
are_classes <- function(values) {
  apply(values, 2, function(own) max(own) > 0 && all(own == 0 | own == max(own)))
}

check_explained <- function(explained, values) {
  labels <- colnames(values)
  is_fit <- is.numeric(explained) && !is.object(explained) &&
    isTRUE(all(explained > 0 & explained <= 1))
  explained <- for_each_variable(
    explained, is_fit, labels, "explained", "a share above 0 and at most 1, such as 0.6"
  )
  is_class <- explained < 1 & are_classes(values) & colSums(values == 0) > 0
  if (any(is_class)) {
    abort(
      "{.var {labels[is_class]}} in {.arg y} is a mapped class, and {.arg explained} does not tell
       how much of it lies outside the map's.",
      "Give {.arg accuracy} in its place, such as {.code accuracy = c(0.8, 0.99)}."
    )
  }
  explained
}

check_accuracy <- function(accuracy, values) {
  labels <- colnames(values)
  is_class <- are_classes(values)
  if (!all(is_class)) {
    abort(
      "{.arg accuracy} is for a mapped class, and {.var {labels[!is_class]}} {?is/are} not one.",
      "Give a condition, such as {.code y = ~ I(cover == \"loss\")}, or use {.arg explained}."
    )
  }
  pairs <- if (is.list(accuracy)) accuracy else list(accuracy)
  is_pair <- function(pair) {
    is.numeric(pair) && !is.object(pair) && length(pair) == 2 && isTRUE(all(pair >= 0 & pair <= 1))
  }
  pairs <- for_each_variable(
    pairs, all(vapply(pairs, is_pair, TRUE)), labels, "accuracy",
    "two shares, such as c(0.8, 0.99): of the units mapped in the class, and of the others, those
     that are mapped rightly"
  )
  vapply(pairs, as.double, numeric(2))
}

check_targets <- function(target, labels) {
  is_fit <- is.numeric(target) && !is.object(target) && isTRUE(all(target > 0 & target < 1))
  as.double(for_each_variable(target, is_fit, labels, "target", "between 0 and 1, such as 0.05"))
}

# An argument that has one value for all variables, or one for each, in order or by name.
for_each_variable <- function(given, is_fit, labels, arg, wanted) {
  if (!is_fit || !length(given) %in% c(1, length(labels))) {
    abort(
      "{.arg {arg}} must be {squished(wanted)}.",
      "Give one for all variables, or {if (is.list(given)) 'a list with ' else ''}one for each of
       {.var {labels}}."
    )
  }
  if (length(labels) > 1 && !is.null(names(given))) {
    if (!setequal(names(given), labels)) {
      abort("{.arg {arg}} must name each variable once.", "They are {.var {labels}}.")
    }
    given <- given[labels]
  }
  unname(rep_len(given, length(labels)))
}
