# How far probabilities may miss a whole sum, as after a trip through a text file.
sum_tolerance <- 1e-6

checked_measure <- function(values, frame, most) {
  numbers <- if (!is.logical(values)) as_numbers(values)
  if (is.null(numbers)) {
    abort(
      "{.arg prob} must be numeric, not {describe(values)}.",
      "Give probabilities. In {.fn dbd}, name a size measure in a formula: {.code prob = ~ size}."
    )
  }
  numbers <- by_row(frame, numbers, "prob")
  if (!anyNA(numbers) && min(numbers) >= 0 && max(numbers) < most) {
    return(numbers)
  }
  flaws <- list(
    missing = is.na(numbers), infinite = is.infinite(numbers), negative = numbers < 0
  )
  for (flaw in names(flaws)) {
    rows <- which(flaws[[flaw]])
    if (length(rows) > 0) {
      abort(
        "{.arg prob} has {length(rows)} {flaw} {cli::qty(length(rows))}value{?s}
         ({name_rows(frame, rows)}).",
        "Give each unit a finite value of 0 or more."
      )
    }
  }
  rows <- which(numbers > most + relative_rounding)
  if (length(rows) > 0) {
    abort(
      "{.arg prob} is above 1 for {name_rows(frame, rows)}.",
      "Give probabilities. In {.fn dbd}, name a size measure in a formula: {.code prob = ~ size}."
    )
  }
  pmin(numbers, most)
}

default_prob <- function(prob, frame) {
  prob %||% if (has_measure(frame) && !is_constant(frame_measure(frame))) ~.measure
}

given_prob <- function(prob, frame) {
  checked_measure(prob, frame, 1)
}

size_measure <- function(formula, frame) {
  checked_measure(select_one(formula, frame, "prob"), frame, Inf)
}

# Probabilities proportional to size that sum to n, with those above 1 capped and the rest rescaled.
proportional_prob <- function(size, n) {
  available <- sum(size > 0)
  if (available < n) {
    abort(
      "{.arg prob} is positive for only {available} unit{?s}, but the sample size is {n}.",
      "Lower {.arg n}, or give more units a positive size."
    )
  }
  free <- size / max(size)
  certain <- integer()
  repeat {
    total <- sum(free)
    prob <- if (total > 0) (n - length(certain)) * free / total else free
    if (max(prob) <= 1 - relative_rounding) break
    capped <- which(prob > 1 - relative_rounding)
    free[capped] <- 0
    certain <- c(certain, capped)
  }
  prob[certain] <- 1
  prob
}

# Removes the rounding error from probabilities that nearly sum to n.
exactly_summing <- function(prob, n) {
  if (abs(sum(prob) - n) <= last_digits * n) {
    return(prob)
  }
  free <- prob < 1
  left <- n - sum(!free)
  prob[free] <- if (left > 0) proportional_prob(prob[free], left) else 0
  prob
}

is_whole_sum <- function(total, target = round(total)) {
  abs(total - target) <= sum_tolerance
}

warn_if_excluded <- function(prob, frame) {
  if (min(prob) == 0) {
    rows <- which(prob == 0)
    warn(
      "{length(rows)} unit{?s} {?has/have} probability 0 ({name_rows(frame, rows)}).",
      "Such units are in no sample, and estimates leave them out."
    )
  }
}
