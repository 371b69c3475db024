# The regression of one visit on another. vignette("methods") has the formulas.

# Fewer sites at both times give a slope that adds more error than it removes.
fewest_pairs <- 5
# The other visit does most of the work, so each further column must have many sites.
sites_per_variable <- 10

# The regression of a `level`'s values per size on a `predictor`, its `divisor`, the strata and the
# auxiliary variables. The first two have a row for each of the `pairs`, to which it is fitted, and
# then for each of the `lost` sites. It gives their `predicted` values, and their `noise` as a
# standard deviation. The remaining fields are for regression_pulls().
visit_regression <- function(level, pairs, lost, predictor, divisor) {
  survey <- level$survey
  sites <- survey$sites
  used <- c(pairs, lost)
  is_pair <- seq_along(used) <= length(pairs)
  weight <- is_pair * sites$size[used] / sites$prob[used]
  basis <- remembered(survey$bases, list(pairs, lost), shared_basis(survey, used, weight))
  basis <- with_divisor_column(basis, divisor, weight)
  fitted_by <- function(values) basis %*% crossprod(basis, weight * values)
  outcome <- is_pair * level$filled[used, , drop = FALSE] / sites$size[used]
  gap <- predictor - fitted_by(predictor)
  gap[, colSums(abs(gap)) <= rounding_slack * colSums(abs(predictor))] <- 0
  spread <- colSums(weight * gap^2)
  by_column <- function(values) rep(values, each = length(used))
  # Where only the lost sites vary, their values are carried forward.
  has_slope <- spread > rounding_slack * colSums(mean(weight[is_pair]) * gap^2)
  gap[is_pair, !has_slope] <- 0
  slope <- ifelse(has_slope, colSums(weight * gap * outcome) / spread, 1)
  scaled_gap <- gap * by_column(ifelse(has_slope, 1 / spread, 0))
  fitted <- fitted_by(outcome) + gap * by_column(slope)

  leverage <- weight * (rowSums(basis^2) + gap * scaled_gap)
  residuals <- (outcome - fitted) / sqrt(pmax(1 - leverage, file_rounding))
  residuals[abs(outcome - fitted) <= rounding_slack * by_column(colMeans(abs(outcome)))] <- 0
  # A slope that one site decides has not been checked, so all that it predicts is in doubt.
  is_unchecked <- !has_slope | colSums(leverage > 1 - file_rounding & gap != 0) > 0
  noise <- residual_noise(residuals, gap, is_pair) + gap^2 * by_column(is_unchecked)
  list(
    pairs = pairs, lost = lost, predicted = fitted[!is_pair, , drop = FALSE],
    noise = sqrt(noise[!is_pair, , drop = FALSE]), residuals = residuals[is_pair, , drop = FALSE],
    freedom = max(length(pairs) - ncol(basis) - 1, 1), weight = weight, basis = basis, gap = gap,
    scaled_gap = scaled_gap
  )
}

# The weight that each of a `fit`'s pairs has in the sum of its predictions times their `amounts`.
regression_pulls <- function(fit, amounts) {
  amounts <- rbind(0 * fit$residuals, amounts)
  along_gap <- rep(colSums(amounts * fit$gap), each = nrow(amounts))
  pulls <- fit$weight * (fit$basis %*% crossprod(fit$basis, amounts) + fit$scaled_gap * along_gap)
  pulls[seq_along(fit$pairs), , drop = FALSE]
}

# The strata and the auxiliary variables of the `used` sites, as columns that are orthonormal under
# the `weight`. Strata with few sites to fit share a mean.
shared_basis <- function(survey, used, weight) {
  class <- survey$sites$class[used]
  class[sum_by(weight > 0, class)[class] < fewest_pairs] <- 0
  if (any(class == 0) && sum(weight[class == 0] > 0) < 2) class[] <- 0
  indicators <- outer(class, unique(class), `==`)
  means <- indicators / rep(sqrt(colSums(weight * indicators)), each = length(used))
  known <- trend_columns(matrix_rows(survey$design$auxiliary$matrix, survey$sites$row[used]))
  centred <- less_class_means(known, match(class, unique(class)), weight)
  most <- (sum(weight > 0) - ncol(means)) %/% sites_per_variable
  cbind(means, centred %*% calibration_axes(weight, centred, known, most))
}

# Values per size have no intercept of their own where the sizes or the measures differ. The
# `divisor` per size is that intercept, and joins the `basis` unless few sites would decide it.
with_divisor_column <- function(basis, divisor, weight) {
  left <- drop(divisor - basis %*% crossprod(basis, weight * divisor))
  spread <- weight * left^2
  is_useful <- sum(weight * divisor != 0) >= sites_per_variable &&
    sum(spread) > rounding_slack * sum(weight * divisor^2) && max(spread) < 0.9 * sum(spread)
  if (is_useful) cbind(basis, left / sqrt(sum(spread))) else basis
}

# The residual variance at each site, as a + b gap^2 with a and b at least 0: sites far from the
# middle, as the largest firms are, often change by more.
residual_noise <- function(residuals, gap, is_pair) {
  by_column <- function(values) rep(values, each = nrow(gap))
  squares <- residuals[is_pair, , drop = FALSE]^2
  far <- gap[is_pair, , drop = FALSE]^2
  centred <- far - rep(colMeans(far), each = nrow(far))
  rise <- pmax(colSums(centred * squares) / (colSums(centred^2) + tiny), 0)
  rise <- pmin(rise, colMeans(squares) / (colMeans(far) + tiny))
  by_column(pmax(colMeans(squares) - rise * colMeans(far), 0)) + by_column(rise) * gap^2
}

# The variance between sites takes a prediction for a value, and so lacks the share 1 - prob of its
# noise. An estimate that uses it has all of that noise once more, and the error of the regressions.
# As a donor, a prediction hides the noise of the amount that it has `taken` over.
prediction_parts <- function(fits, level, is_composite) {
  if (length(fits) == 0) {
    return(NULL)
  }
  sites <- level$survey$sites
  amounts <- level$amount + level$taken + 0 * level$filled
  noise <- errors <- 0 * level$filled
  for (fit in rev(fits)) {
    lost <- fit$lost
    own <- level$amount[lost]
    squares <- (1 - sites$prob[lost] + is_composite) * own^2 + own * level$taken[lost]
    noise[lost, ] <- sqrt(squares) * fit$noise
    pulls <- regression_pulls(fit, amounts[lost, , drop = FALSE])
    errors[fit$pairs, ] <- errors[fit$pairs, ] + pulls * fit$residuals
    # A prediction that a later regression was fitted to passes that weight on to its own.
    amounts[fit$pairs, ] <- amounts[fit$pairs, ] + pulls
  }
  freedom <- min(vapply(fits, `[[`, 1, "freedom"))
  everyone <- seq_along(sites$row)
  c(
    new_part("missed visits", noise, everyone, NA, freedom),
    if (is_composite) new_part("predictions", errors, everyone, sites$row, freedom)
  )
}
