# Calibrates to the frame's totals in `assist`, from assisting_variables(). Sites that are out of
# scope take part, since the frame's totals include their like.
with_regression <- function(weights, design, sites, assist) {
  weight <- weights$weight
  known <- sites$worth * assist$values[sites$visited, , drop = FALSE]
  is_covered <- seq_len(nrow(assist$totals)) %in% sites$stratum[sites$status != "nonresponse"]
  is_covered[weights$nonresponse$borrowing] <- TRUE
  # Strata that the panels passed over are in the weights of their class.
  class <- weights$shares$class %||% seq_along(is_covered)
  is_covered <- class %in% class[is_covered]
  shortfall <- colSums(assist$totals[is_covered, , drop = FALSE]) - colSums(weight * known)
  magnitude <- pmax(colSums(weight * abs(known)), abs(shortfall), 1e-300)
  if (all(weights$expansion %in% 0:1)) {
    return(weights)
  }

  # On the scale of y / prob, and centred, so that each stratum keeps its weight. A site counts as
  # far as it was left to chance, which in a census only nonresponse does.
  size <- design_sizes(design, sites$row)
  chance <- if (any(weights$prob < 1 & weight > 0)) 1 - weights$prob else 1
  precision <- weight * size * chance
  class <- regression_classes(class[sites$stratum], precision > 0)
  scaled <- known / size / rep(magnitude, each = length(size))
  centred <- less_class_means(scaled, class, precision)
  axes <- leading_axes(sqrt(precision) * centred, magnitude = sqrt(sum(precision * scaled^2)) / 100)
  basis <- centred %*% axes
  gain <- 1 + chance * drop(basis %*% crossprod(axes, shortfall / magnitude))

  freedom <- sum(precision > 0) - length(unique(class[precision > 0]))
  is_missed <- abs(shortfall - colSums(weight * (gain - 1) * known)) > 1e-6 * magnitude
  if (any(is_missed) || ncol(axes) >= freedom) {
    abort(
      "The sample is too small for {.arg assist}{if (any(is_missed)) ', or lacks one of its
       categories' else ''}.",
      "Use fewer variables, or merge rare categories."
    )
  }
  weights$weight <- weight * gain
  weights$regression <- list(
    gain = gain, size = size, class = class, precision = precision, basis = basis,
    known = scaled %*% axes, inflation = freedom / (freedom - ncol(axes))
  )
  weights
}

# The strata. A lone site shows no slope in its own, so where most are lone they form one class.
regression_classes <- function(stratum, takes_part) {
  is_lone <- tabulate(stratum[takes_part], max(stratum))[stratum] == 1
  if (mean(is_lone[takes_part]) > 0.5) replace(stratum, is_lone, max(stratum) + 1L) else stratum
}

# The sites' values, changed so that their total without `assist` varies as theirs does with it.
linearised <- function(weights, values) {
  fit <- weights$regression
  if (is.null(fit)) {
    return(values)
  }
  scaled <- values / fit$size
  unexplained <- scaled - fit$known %*% crossprod(fit$basis, fit$precision * scaled)
  residuals <- less_class_means(unexplained, fit$class, fit$precision)
  # What the regression fixes leaves only rounding error.
  is_exact <- colSums(abs(residuals)) <= 1e-10 * colSums(abs(scaled))
  # Residuals are smaller than the errors that they stand for.
  stretch <- outer(fit$gain * sqrt(fit$inflation), !is_exact)
  (weights$expansion > 0) * fit$size * (unexplained + (stretch - 1) * residuals)
}

# The `values` of the variables in `assist` for every unit of the frame, and their `totals` by
# stratum. With a `measure` for each unit, its own total is among them.
assisting_variables <- function(design, assist, measure) {
  if (is.null(assist)) {
    return(NULL)
  }
  if (!is_one_sided(assist)) {
    abort(
      "{.arg assist} must be a one-sided formula, not {describe(assist)}.",
      "Name variables of the frame: {.code assist = ~ height + cover}."
    )
  }
  values <- auxiliary_data(design$frame, assist, FALSE, "assist", codes = FALSE)$matrix
  if (!is_constant(measure)) values <- cbind(1, values)
  counted <- (design$prob > 0) * measure * values
  list(values = values, totals = rowsum(counted, stratum_of(design, seq_along(design$prob))))
}
