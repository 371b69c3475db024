#' Compress a population by the local pivotal method
#'
#' Selects the units from which a design of `support` samples is built: a well-spread subset of
#' `n * support` units, drawn with equal probabilities. [dbd()] does this by itself when it is given
#' a `support`, and from the same seed it uses the same units.
#'
#' The time is nearly linear in N, on all threads. On a large frame, units first compete within
#' small cells until eight are left for each that is wanted, and the local pivotal method then runs
#' in blocks. Every probability stays exact. [lpm_sample()] is the method without those steps.
#'
#' @inheritParams dbd
#' @param n The sample size.
#' @param support The number of samples M: any whole number from 1.
#' @returns The `n * support` unit numbers, in increasing order. When `support` exceeds N / `n`,
#'   a unit is repeated once for each sample that it is in.
#' @examples
#' kept <- compress_population(quakes, n = 21, support = 10, vars = ~ long + lat)
#' plot(lat ~ long, quakes, col = "grey")
#' points(lat ~ long, quakes[kept, ], pch = 16)
#' @export
compress_population <- function(x, n, support, vars = NULL, scale = TRUE) {
  check_given()
  frame <- as_frame(x, vars)
  size <- frame_size(frame)
  n <- check_sample_size(n, size)
  support <- check_count(support, "support")
  check_memory(
    double_bytes * n * support, "A list of {big(1 * n * support)} units", "Lower {.arg support}."
  )
  matrix <- auxiliary_data(frame, vars, scale)$matrix
  counts <- cpp_unit_counts(matrix, rep(n / size, size), support, new_seeds(), runtime())
  units_of(frame, rep(seq_len(size), counts))
}

check_support <- function(support) {
  support <- nearest_whole(support)
  if (!is_choice(support, c("auto", "minimum")) && !is_count(support)) {
    abort(
      "{.arg support} must be \"auto\", \"minimum\" or a whole number from 1, not
       {describe(support)}."
    )
  }
  if (is.character(support)) support[[1]] else as.double(support)
}

# The fewest samples that give the probabilities exactly, or NA if no modest number does.
minimum_support <- function(prob) {
  if (is_constant(prob)) {
    size <- max(length(prob), 1)
    return(size / gcd(size, round(sum(prob))))
  }
  is_free <- prob > 0 & prob < 1
  if (!all(is_free)) {
    return(minimum_support(prob[is_free]))
  }
  # Any probability is near some fraction with a larger denominator than this.
  largest_denominator <- 10000
  first <- prob[1] * seq_len(largest_denominator)
  candidates <- which(abs(first - round(first)) <= centring_rounding * first)
  distinct <- if (length(candidates) > 0) unique(prob)
  Find(function(support) cpp_is_exact_support(distinct, support), candidates, nomatch = NA)
}

# The number of samples for a configuration, which has the part `share` of the design's sample.
# `probs` has the probabilities of each stratum in it.
choose_support <- function(support, probs, n, share, moved) {
  if (is.numeric(support)) {
    return(support)
  }
  minimum <- common_support(probs)
  if (support == "auto") {
    return(auto_support(minimum, probs, n, share, moved))
  }
  if (is.na(minimum)) {
    abort(
      "These probabilities have no exact list of samples of a workable length.",
      "Use {.code support = \"auto\"} or a whole number."
    )
  }
  minimum
}

# The least common multiple of the strata's minimum supports, or NA.
common_support <- function(probs) {
  # No list can be this long, and the product would soon be inexact.
  too_long <- 1e9
  Reduce(function(common, own) {
    if (is.na(common + own) || common > too_long) NA else common / gcd(common, own) * own
  }, lapply(probs, minimum_support))
}

# What the default effort anneals well. A list of M samples of n units has M n `slots`, and a sweep
# over it takes M n^2 `distances`. An exact list may have more of both than a compressed one.
compressed_budget <- list(slots = 1e5, distances = 2e7)
exact_budget <- list(slots = 5e5, distances = 2.5e8, stored_slots = 3e7)

# A compressed list has enough samples for the annealer to swap between, and no more than one survey
# has use for.
fewest_samples <- 16
most_samples <- 1000

# The minimum while the default effort can anneal it well, and otherwise a size that it can. The
# annealer moves samples of the size `moved`.
auto_support <- function(minimum, probs, n, share, moved) {
  # Strata share the budget, but none gets less than this part of it.
  least_share <- 0.05
  room <- max(share, least_share)
  compact <- max(fewest_samples, floor(affordable_samples(n, room)))
  is_workable <- minimum * moved <= exact_budget$slots * room &&
    minimum * moved^2 <= exact_budget$distances * room &&
    minimum * n <= exact_budget$stored_slots * room
  if (!is.na(minimum) && (minimum <= compact || is_workable)) {
    return(minimum)
  }
  # Up to this many samples no unit is used twice, so panels can be drawn.
  disjoint <- floor(1 / max(vapply(probs, max, 1)) + rounding_slack)
  is_equal <- all(vapply(probs, is_constant, TRUE))
  if (disjoint >= fewest_samples && is_equal) min(compact, disjoint) else compact
}

affordable_samples <- function(n, room = 1) {
  min(most_samples, compressed_budget$slots * room / n, compressed_budget$distances * room / n^2)
}

# With equal probabilities, the units left out can be annealed in place of the sample.
annealed_size <- function(prob, n) {
  if (2 * n > length(prob) && is_constant(prob)) length(prob) - n else n
}

# The annealers that try one swap a step take time that grows with the square of n.
largest_chain_sample <- 50000

check_chain_size <- function(n) {
  if (n > largest_chain_sample) {
    abort(
      "{.arg n} is {big(n)}, and this annealer takes samples of up to {big(largest_chain_sample)}
       units.",
      "Use {.fn dbd} with the default {.arg algorithm}."
    )
  }
}

# The most that one configuration holds, in a stratum or in joint ones.
largest_sample <- 1e6

check_largest_sample <- function(n) {
  if (max(n) > largest_sample) {
    abort(
      "{.arg n} is {big(max(n))}, and one configuration can hold samples of up to
       {big(largest_sample)} units.",
      "Divide the frame into {.arg strata}, without {.arg joint} and {.arg min_distance}: the limit
       then holds for each."
    )
  }
}

check_configuration_size <- function(n, moved, support, dims) {
  check_largest_sample(n)
  what <- "A configuration of {big(support)} samples of {big(n)} units"
  hint <- "Use {.code support = \"auto\"} or a smaller {.arg support}, or add {.arg strata}."
  # The core pads each sample to its widest vector, and keeps several copies of the unit numbers.
  padding <- 16
  bytes_per_slot <- 28
  bytes_per_sample <- bytes_per_slot * n + (moved + padding) * double_bytes * (dims + 1)
  check_memory(support * bytes_per_sample, what, hint)
  if (support * (n + padding) > .Machine$integer.max) {
    abort(paste(what, "is too large to index."), hint)
  }
}
