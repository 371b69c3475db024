# Calibrates a field sample to the frame's totals of the variables in `assist`, and of 1. Sites that
# are out of scope take part, since the frame's totals include their like.
with_regression <- function(sample, design, assist, sizes) {
  known <- assisting_matrix(design, assist)
  totals <- drop(crossprod(known, (design$prob > 0) * (sizes %||% 1)))
  known <- sample$size * known[sample$visited, , drop = FALSE]

  # The error of a value grows with its unit's size.
  precision <- sample$weight / ifelse(sample$size > 0, sample$size, 1)
  axes <- leading_axes(sqrt(precision) * known)
  shortfall <- totals - colSums(sample$weight * known)
  basis <- known %*% axes
  gain <- 1 + drop(basis %*% crossprod(axes, shortfall)) * precision / pmax(sample$weight, 1e-300)
  missed <- abs(totals - colSums(sample$weight * gain * known)) > 1e-6 * totals[1]
  if (any(missed) || ncol(axes) >= sum(sample$weight > 0) - 1) {
    abort(
      "The sample is too small for {.arg assist}{if (any(missed)) ', or lacks one of its
       categories' else ''}.",
      "Use fewer variables, or merge rare categories."
    )
  }
  influence <- sample$influence
  sample$influence <- function(values) {
    influence(gain * (values - basis %*% crossprod(basis, precision * values)))
  }
  sample$weight <- sample$weight * gain
  sample$fitted <- ncol(axes) - 1
  sample
}

# 1 and the standardised variables, for every unit of the frame.
assisting_matrix <- function(design, assist) {
  if (!is_one_sided(assist)) {
    abort(
      "{.arg assist} must be a one-sided formula, not {describe(assist)}.",
      "Name variables of the frame: {.code assist = ~ height + cover}."
    )
  }
  auxiliary <- auxiliary_data(design$frame, assist, TRUE, "assist", codes = FALSE)
  cbind(1, auxiliary$matrix)
}
