# Probabilities that favour cheap units make y / prob depend on the cost, which would add far more
# error than the cheapness saves. So they carry the costs to the design, which balances on those.

unit_costs <- function(cost, frame) {
  if (is.null(cost)) {
    return(NULL)
  }
  costs <- select_numbers(cost, frame, "cost")
  if (anyNA(costs) || min(costs) <= 0 || max(costs) == Inf) {
    abort(
      "{.arg cost} is missing, infinite or not positive in
       {name_rows(frame, which(!is.finite(costs) | costs <= 0))}.",
      "Give each unit a cost above 0."
    )
  }
  costs
}

# The user holds the probabilities as a plain vector, so the `costs`, and the `sizes` that they are
# in proportion to, can only be its attributes.
prob_for_dbd <- function(prob, frame, costs, sizes = NULL) {
  carried <- list(cost = if (!is_constant(costs)) costs, size = sizes)
  with_carried(by_unit(frame, prob, 0), lapply(Filter(length, carried), by_unit, frame = frame, 1))
}

with_carried <- function(prob, carried) {
  carried <- Filter(length, carried)
  if (length(carried) > 0) attributes(prob) <- c(carried, list(cost_order = order_checksum(prob)))
  prob
}

# Some tables keep a column's attributes as they were when its rows are sorted or filtered.
order_checksum <- function(values) {
  sum(as.vector(values) * sqrt(seq_along(values)))
}

carried_costs <- function(prob, frame) {
  if (is_one_sided(prob)) prob <- select_one(prob, frame, "prob")
  carried_values(prob, frame, "cost")
}

# A value for each row from the attribute `name`, or NULL.
carried_values <- function(prob, frame, name) {
  values <- attr(prob, name, exact = TRUE)
  if (!is.double(values) || !is.double(prob)) {
    return(NULL)
  }
  checksum <- attr(prob, "cost_order", exact = TRUE) %||% order_checksum(prob)
  is_same <- isTRUE(abs(order_checksum(prob) - checksum) <= relative_rounding * checksum)
  if (length(values) != length(prob) || !is_same) {
    warn(
      "{.arg prob} has been changed, sorted or filtered since it was given its {name}s, so the
       design cannot use them.",
      "Add the logarithm of the {name} to {.arg vars}, or compute {.arg prob} on this frame."
    )
    return(NULL)
  }
  by_row(frame, values, "prob")
}
