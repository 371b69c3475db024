#' Measure how well samples resemble the population
#'
#' Four measures, all better when lower, for samples from any source. A sampled unit's cell is the
#' units that are nearer to it than to any other sampled unit, with ties shared equally.
#'
#' * `energy`: the energy distance between the sample and the population, which is weighted by
#'   `prob`. Beyond 50,000 units it is estimated, with a message, from two well-spread reference
#'   sets of 25,000 units or more. Its error is then about 1%.
#' * `spatial_balance`: the mean of `(v - 1)^2`, where `v` is the total probability in a cell.
#' * `local_balance`: how far each sampled unit, expanded by its weight, is from its cell's totals
#'   of 1 and the variables, in the metric of their cross-products. Collinear variables count once.
#' * `deviation`: the Euclidean distance between the estimated and the true totals of the
#'   variables, after scaling.
#'
#' @inheritParams dbd
#' @param sample Unit numbers: a vector, a matrix with a sample per column, or a drawn sample. Each
#'   panel of a drawn sample is a sample, and reserves are not part of it.
#' @param prob The inclusion probability of each unit of the frame, or a one-sided formula that
#'   names a size measure. `NULL` takes the frame's `.measure`, or else equal probabilities.
#' @returns A data frame with a row per sample and the columns `energy`, `spatial_balance`,
#'   `local_balance` and `deviation`.
#' @examples
#' design <- dbd(quakes, n = 50, control = dbd_control(effort = 0.1))
#' sample_balance(quakes, draw_sample(design))
#' sample_balance(quakes, sample(1000, 50))
#' colMeans(sample_balance(quakes, as.matrix(design)))
#' @export
sample_balance <- function(x, sample, vars = NULL, scale = TRUE, prob = NULL) {
  check_given()
  frame <- as_frame(x, vars)
  matrix <- auxiliary_data(frame, vars, scale, codes = FALSE)$matrix
  samples <- as_samples(sample, frame)
  prob <- balance_prob(prob, frame, sample, samples)
  measure_samples(matrix, prob, samples, runtime())
}

measure_samples <- function(matrix, prob, samples, runtime) {
  energies <- cpp_energies(matrix, prob, samples, runtime)
  if (!energies$exact) {
    inform("With {big(nrow(matrix))} units, {.field energy} is an estimate, good to about 1%.")
  }
  others <- cpp_balance(matrix, prob, cpp_whiten(matrix), samples, runtime)
  new_table(list(
    energy = energies$energy, spatial_balance = others[, 1], local_balance = others[, 2],
    deviation = others[, 3]
  ))
}

balance_prob <- function(prob, frame, sample, samples) {
  size <- frame_size(frame)
  prob <- default_prob(prob, frame)
  if (is.null(prob)) {
    drawn_with <- if (is.data.frame(sample)) sample[[".prob"]]
    if (is.numeric(drawn_with) && !is_constant(drawn_with[is.finite(drawn_with)])) {
      abort(
        "{.arg sample} was drawn with unequal probabilities, but {.arg prob} is not given.",
        "Use {.code prob = inclusion_prob(design)}."
      )
    }
    return(rep(nrow(samples) / size, size))
  }
  prob <- if (is_one_sided(prob)) {
    proportional_prob(size_measure(prob, frame), nrow(samples))
  } else {
    given_prob(prob, frame)
  }
  impossible <- unique(samples[prob[samples] == 0])
  if (length(impossible) > 0) {
    abort(
      "{.arg sample} holds {listing('unit', units_of(frame, impossible))}, whose {.arg prob} is 0.",
      "Give the probabilities that the sample was drawn with."
    )
  }
  prob
}
