#' Compress a population by the local pivotal method
#'
#' Selects the units from which a design of `support` samples is built: a well-spread subset of
#' `n * support` units, drawn with equal probabilities. [dbd()] does this by itself when it is given
#' a `support`, and from the same seed it uses the same units.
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
  frame <- as_frame(x, vars)
  size <- frame_size(frame)
  n <- check_sample_size(n, size)
  support <- check_count(support, "support")
  check_memory(8 * n * support, "A list of {big(1 * n * support)} units", "Lower {.arg support}.")
  matrix <- auxiliary_data(frame, vars, scale)$matrix
  counts <- unit_counts(matrix, rep(n / size, size), support, new_seeds(), runtime())
  units_of(frame, rep(seq_len(size), counts))
}

check_support <- function(support) {
  if (!is_choice(support, c("auto", "minimum")) && !is_count(support)) {
    abort(
      "{.arg support} must be \"auto\", \"minimum\" or a whole number from 1, not
       {describe(support)}."
    )
  }
  if (is.character(support)) support[[1]] else as.double(support)
}

gcd <- function(a, b) {
  if (b == 0) a else gcd(b, a %% b)
}

# Whether M samples can hold each unit in exact proportion to its probability.
is_exact_support <- function(prob, support) {
  expected <- prob * support
  all(abs(expected - round(expected)) <= 1e-13 * expected)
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
  distinct <- unique(prob)
  fits <- function(values) function(support) is_exact_support(values, support)
  multiples <- seq_len(10000)
  first <- distinct[1] * multiples
  Find(fits(distinct), multiples[abs(first - round(first)) <= 1e-13 * first], nomatch = NA)
}

# The number of samples for one stratum, which has the part `share` of the design's sample.
choose_support <- function(support, prob, n, share) {
  if (is.numeric(support)) {
    return(support)
  }
  minimum <- minimum_support(prob)
  if (support == "auto") {
    return(auto_support(minimum, prob, n, share))
  }
  if (is.na(minimum)) {
    abort(
      "These unequal probabilities have no minimum configuration.",
      "Use {.code support = \"auto\"} or a whole number."
    )
  }
  minimum
}

# The minimum while the default effort can anneal it well, and otherwise a size that it can.
auto_support <- function(minimum, prob, n, share) {
  room <- max(share, 0.05)
  compact <- max(16, floor(min(1000, 1e5 * room / n, 2e7 * room / n^2)))
  moved <- annealed_size(prob, n)
  is_workable <- minimum * moved <= 5e5 * room && minimum * moved^2 <= 2.5e8 * room &&
    minimum * n <= 3e7 * room
  if (!is.na(minimum) && (minimum <= compact || is_workable)) {
    return(minimum)
  }
  # Up to this many samples no unit is used twice, so panels can be drawn.
  disjoint <- length(prob) %/% n
  if (is_constant(prob) && disjoint >= 16) min(compact, disjoint) else compact
}

# With equal probabilities, the units left out can be annealed in place of the sample.
annealed_size <- function(prob, n) {
  if (2 * n > length(prob) && is_constant(prob)) length(prob) - n else n
}

largest_sample <- 50000

check_configuration_size <- function(n, moved, support, dims) {
  if (moved > largest_sample && support > 1) {
    abort(
      "{.arg n} is {big(n)}, and one configuration can hold samples of up to
       {big(largest_sample)} units.",
      "Divide the frame with {.fn make_strata}: the limit holds for each stratum."
    )
  }
  what <- "A configuration of {big(support)} samples of {big(n)} units"
  hint <- "Use {.code support = \"auto\"} or a smaller {.arg support}, or add {.arg strata}."
  check_memory(support * (28 * n + (moved + 16) * (8 * dims + 8)), what, hint)
  if (support * (n + 16) > .Machine$integer.max) abort(paste(what, "is too large to index."), hint)
}

# The number of samples that each unit is in. Its expectation is `support * prob` exactly.
unit_counts <- function(matrix, prob, support, seed, runtime,
                        exact = is_exact_support(prob, support)) {
  expected <- prob * support
  if (exact) {
    return(as.integer(expected + 0.5))
  }
  counts <- floor(expected)
  # The neighbours need only be close here, so the search is cut short sooner than in lpm_sample().
  raised <- cpp_spread_samples(matrix, expected - counts, NULL, TRUE, 1L, 256L, seed, runtime)
  counts[raised] <- counts[raised] + 1
  as.integer(counts)
}
