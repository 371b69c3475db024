#' Draw a well-spread sample directly
#'
#' `lpm_sample()` uses the local pivotal method (LPM2): a random undecided unit competes with its
#' nearest undecided neighbour, with ties broken at random. `local_cube_sample()` uses the local
#' cube method: it spreads on `x` and balances on the probabilities and on `balance`, and at the end
#' drops the last of those variables first.
#'
#' Both keep the inclusion probabilities exactly. The sample size is fixed when the probabilities
#' sum to a whole number, and is otherwise one of the two nearest.
#'
#' A search for neighbours settles for the nearest among the first 4,096 units that it examines.
#' That happens only with many variables and many units. It keeps the time from growing with N^2
#' there, and does not affect the probabilities.
#'
#' @inheritParams dbd
#' @param x The frame, all of whose columns are used. They may have no missing values.
#'   See [frames].
#' @param prob An inclusion probability for each unit, or a single value: the sample size.
#' @param balance The variables whose totals the sample should reproduce: a frame with the same
#'   units as `x`. They are not scaled, since that would change what is balanced.
#' @returns The unit numbers of the sample, in increasing order.
#' @examples
#' place <- quakes[c("long", "lat")]
#' lpm_sample(place, 10)
#' local_cube_sample(place, 10 * quakes$mag / sum(quakes$mag), balance = quakes$depth)
#' @export
lpm_sample <- function(x, prob, scale = TRUE) {
  check_given()
  frame <- as_frame(x)
  prob <- sampler_prob(prob, frame)
  matrix <- auxiliary_data(frame, NULL, scale, "x")$matrix
  units_of(frame, as.vector(spread_samples(matrix, prob)))
}

#' @rdname lpm_sample
#' @export
local_cube_sample <- function(x, prob, balance = x, scale = TRUE) {
  check_given()
  frame <- as_frame(x)
  prob <- sampler_prob(prob, frame)
  matrix <- auxiliary_data(frame, NULL, scale, "x")$matrix
  balanced <- if (missing(balance)) frame else as_frame(balance, arg = "balance")
  totals <- auxiliary_data(balanced, NULL, FALSE, "balance", codes = FALSE)$matrix
  if (nrow(totals) != nrow(matrix) || !identical(balanced$cells %||% frame$cells, frame$cells)) {
    abort(
      "{.arg balance} does not have the units of {.arg x}: it has {big(nrow(totals))} and {.arg x}
       has {big(nrow(matrix))}.",
      "Give one row of {.arg balance} for each unit."
    )
  }
  units_of(frame, as.vector(spread_samples(matrix, prob, totals)))
}

sampler_prob <- function(prob, frame) {
  size <- frame_size(frame)
  if (length(prob) != 1) {
    return(given_prob(prob, frame))
  }
  hint <- "A single value is the sample size. For probabilities, give one per unit."
  rep(check_count(prob, "prob", max = size, hint = hint) / size, size)
}

# A sample per column: by the local cube method given `balance`, else by the local pivotal method.
spread_samples <- function(matrix, prob, balance = NULL, draws = 1L, how = runtime()) {
  cpp_spread_samples(matrix, prob, balance, is_whole_sum(sum(prob)), draws, new_seeds(), how)
}
