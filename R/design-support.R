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
  check_memory(8 * n * support, "A list of {big(1 * n * support)} units", "Lower {.arg support}.")
  matrix <- auxiliary_data(frame, vars, scale)$matrix
  counts <- cpp_unit_counts(matrix, rep(n / size, size), support, new_seeds(), runtime())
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
  first <- prob[1] * seq_len(10000)
  candidates <- which(abs(first - round(first)) <= 1e-13 * first)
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
      "These probabilities have no minimum configuration of a workable size.",
      "Use {.code support = \"auto\"} or a whole number."
    )
  }
  minimum
}

# The least common multiple of the strata's minimum supports, or NA.
common_support <- function(probs) {
  Reduce(function(common, own) {
    if (is.na(common + own) || common > 1e9) NA else common / gcd(common, own) * own
  }, lapply(probs, minimum_support))
}

# The minimum while the default effort can anneal it well, and otherwise a size that it can. The
# annealer moves samples of the size `moved`.
auto_support <- function(minimum, probs, n, share, moved) {
  room <- max(share, 0.05)
  compact <- max(16, floor(min(1000, 1e5 * room / n, 2e7 * room / n^2)))
  is_workable <- minimum * moved <= 5e5 * room && minimum * moved^2 <= 2.5e8 * room &&
    minimum * n <= 3e7 * room
  if (!is.na(minimum) && (minimum <= compact || is_workable)) {
    return(minimum)
  }
  # Up to this many samples no unit is used twice, so panels can be drawn.
  disjoint <- floor(1 / max(vapply(probs, max, 1)) + 1e-9)
  if (disjoint >= 16 && all(vapply(probs, is_constant, TRUE))) min(compact, disjoint) else compact
}

# With equal probabilities, the units left out can be annealed in place of the sample.
annealed_size <- function(prob, n) {
  if (2 * n > length(prob) && is_constant(prob)) length(prob) - n else n
}

largest_sample <- 50000

check_configuration_size <- function(n, moved, support, dims, is_joint = FALSE) {
  if (moved > largest_sample && support > 1) {
    abort(
      "{.arg n} is {big(n)}, and one configuration can hold samples of up to
       {big(largest_sample)} units.",
      paste0(
        "Divide the frame with {.fn make_strata}: the limit holds for each stratum",
        if (is_joint) ", without {.arg joint} and {.arg min_distance}", "."
      )
    )
  }
  what <- "A configuration of {big(support)} samples of {big(n)} units"
  hint <- "Use {.code support = \"auto\"} or a smaller {.arg support}, or add {.arg strata}."
  check_memory(support * (28 * n + (moved + 16) * (8 * dims + 8)), what, hint)
  if (support * (n + 16) > .Machine$integer.max) abort(paste(what, "is too large to index."), hint)
}
