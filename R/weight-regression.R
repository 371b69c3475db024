# Calibrates to the frame's totals in `assist`, from assisting_variables(). Sites that are out of
# scope take part, since the frame's totals include units like them.
#
# The record has each weight's `gain`, and what regression_residuals() needs: the `size` and
# `precision` of each site, the `class` within which it is centred, the `known` variables on an
# orthonormal `basis`, and the `inflation` of the residuals' variance.
with_regression <- function(survey, assist) {
  sites <- survey$sites
  weight <- sites$weight
  if (all(sites$expansion %in% 0:1)) {
    return(survey)
  }
  assisting <- assisting_totals(survey, assist)
  known <- assisting$values
  shortfall <- assisting$totals - colSums(weight * known)
  magnitude <- pmax(colSums(weight * abs(known)), abs(shortfall), tiny)

  # On the scale of y / prob, and centred, so that each stratum keeps its weight. A site counts as
  # far as it was left to chance, which in a census only nonresponse does.
  size <- design_sizes(survey$design, sites$row)
  chance <- if (any(sites$prob < 1 & weight > 0)) 1 - sites$prob else 1
  precision <- weight * size * chance
  class <- regression_classes(sites$class, precision > 0)
  scaled <- known / size / rep(magnitude, each = length(size))
  centred <- less_class_means(scaled, class, precision)
  axes <- calibration_axes(precision, centred, scaled)
  basis <- centred %*% axes
  gain <- 1 + chance * drop(basis %*% crossprod(axes, shortfall / magnitude))

  freedom <- sum(precision > 0) - length(unique(class[precision > 0]))
  is_missed <- abs(shortfall - colSums(weight * (gain - 1) * known)) > calibration_slack * magnitude
  if (any(is_missed) || ncol(axes) >= freedom) {
    abort(
      "The sample is too small for {.arg assist}{if (any(is_missed)) ', or lacks one of its
       categories' else ''}.",
      "Use fewer variables, or merge rare categories."
    )
  }
  survey$sites$weight <- weight * gain
  survey$regression <- list(
    is_applied = TRUE, gain = gain, size = size, class = class, precision = precision,
    basis = basis, known = scaled %*% axes, inflation = freedom / (freedom - ncol(axes))
  )
  survey
}

# The part of the regression's fit to the sites' `values` that is constant in a class. It adds
# nothing to an error, since a class keeps its weight.
regression_constants <- function(survey, values) {
  fit <- survey$regression
  if (!fit$is_applied) {
    return(0)
  }
  fit$size * (fit$known - fit$basis) %*% crossprod(fit$basis, fit$precision * values / fit$size)
}

no_regression <- function() {
  list(is_applied = FALSE, gain = 1, inflation = 1)
}

# The sites' `values` of the variables in `assist`, and the `totals` that they must reproduce.
assisting_totals <- function(survey, assist) {
  list(
    values = survey$sites$worth * assist$values[survey$sites$visited, , drop = FALSE],
    totals = colSums(assist$totals[covered_strata(survey), , drop = FALSE])
  )
}

# Marks the strata that the weights represent. One that the panels passed over is in the weights of
# its class.
covered_strata <- function(survey) {
  sites <- survey$sites
  class <- survey$panels$class
  class %in% class[c(sites$stratum[sites$status != "nonresponse"], adjusted(survey, "borrowing"))]
}

# The strata. A lone site shows no slope in its own, so where most are lone they form one class.
regression_classes <- function(stratum, takes_part) {
  is_lone <- tabulate(stratum[takes_part], max(stratum))[stratum] == 1
  if (mean(is_lone[takes_part]) > 0.5) replace(stratum, is_lone, max(stratum) + 1L) else stratum
}

# The sites' values, changed so that their total without `assist` varies as theirs does with it.
regression_residuals <- function(survey, values) {
  fit <- survey$regression
  if (!fit$is_applied) {
    return(values)
  }
  scaled <- values / fit$size
  unexplained <- scaled - fit$known %*% crossprod(fit$basis, fit$precision * scaled)
  residuals <- less_class_means(unexplained, fit$class, fit$precision)
  is_exact <- colSums(abs(residuals)) <= solved_rounding * colSums(abs(scaled))
  # Residuals are smaller than the errors that they stand for.
  stretch <- outer(fit$gain * sqrt(fit$inflation), !is_exact)
  (survey$sites$expansion > 0) * fit$size * (unexplained + (stretch - 1) * residuals)
}

# The `values` of the variables in `assist` for every unit of the frame, and their `totals` by
# stratum. If the `sample` has a measure for each unit, its own total is among them.
assisting_variables <- function(design, assist, sample) {
  if (is.null(assist)) {
    return(NULL)
  }
  check_assist_formula(assist)
  check_assist_size(design$frame, assist, length(sample$sites$row))
  measure <- sample$frame_measure
  values <- auxiliary_data(design$frame, assist, FALSE, "assist", codes = FALSE)$matrix
  if (!is_constant(measure)) values <- cbind(1, values)
  counted <- (design$prob > 0) * measure * values
  list(values = values, totals = rowsum(counted, stratum_of(design, seq_along(design$prob))))
}

check_assist_formula <- function(assist) {
  if (!is_one_sided(assist)) {
    abort(
      "{.arg assist} must be a one-sided formula, not {describe(assist)}.",
      "Name variables of the frame: {.code assist = ~ height + cover}."
    )
  }
}

# Before its matrix is made, which has a column for each category.
check_assist_size <- function(frame, assist, sites) {
  terms <- sum(vapply(select_values(assist, frame, "assist"), function(values) {
    is_categorical <- is.character(values) || is.factor(values)
    if (is_categorical) length(unique(values)) - 1 else NCOL(values)
  }, 1))
  if (terms > sites) {
    abort(
      "The sample is too small for {.arg assist}: it has {sites} sites for {big(terms)} terms.",
      "Use fewer variables, or merge rare categories."
    )
  }
}
