# A visit that a site missed is predicted from the site's nearest other visit, by regression among
# the sites that were measured at both times. vignette("methods") has the formulas.

# Fewer sites at both times give a slope that adds more error than it removes.
fewest_pairs <- 5

# Adds to each of the `levels` what is needed to combine it with the others:
#
# * `filled`: the sites' `residuals`, with a prediction for each site that was lost. The `sites` of
#   the domain then include the lost ones that are predicted to be in it.
# * The `correction` of its estimate, if the predictions are to be used in that (`is_composite`),
#   and whether it `is_revised` so. The `parts` of its variance change to match.
with_missed_visits <- function(levels, is_composite) {
  lapply(seq_along(levels), function(time) {
    level <- levels[[time]]
    sites <- level$survey$sites
    donated <- level$residuals
    amount <- numeric(length(sites$row))
    for (adjustment in rev(level$survey$nonresponse)) {
      donors <- adjustment$donors
      donated <- with_donated_totals(donated, adjustment, sites$size)
      amount <- amount + sum_by(donors$amount, donors$from, length(amount))
      level$sites <- union(level$sites, donors$from[donors$to %in% level$sites])
    }
    level$filled <- donated
    level$correction <- numeric(ncol(donated))
    lost <- which(amount > 0 & level$domain$reach[sites$stratum] & level$is_known)
    other <- nearest_visits(levels, time, lost)
    predicted <- integer()
    for (source in unique(other[!is.na(other)])) {
      own <- lost[other %in% source]
      fit <- visit_regression(level, levels[[source]], own, amount[own])
      if (is.null(fit)) next
      level$filled[own, ] <- sites$size[own] * fit$predicted
      level$sites <- union(level$sites, own[fit$other_positions %in% levels[[source]]$sites])
      level$parts <- c(level$parts, prediction_parts(fit, sites, own, amount[own], is_composite))
      predicted <- c(predicted, own)
    }
    level$is_revised <- is_composite && length(predicted) > 0
    if (level$is_revised) with_predictions_used(level, predicted, amount, donated) else level
  })
}

# For each of the sites that were `lost` at a `time`, the nearest other time at which it was
# measured, or NA. An earlier one comes first, since a site's leaving can depend only on its past.
nearest_visits <- function(levels, time, lost) {
  rows <- levels[[time]]$survey$sites$row[lost]
  found <- rep(NA_integer_, length(lost))
  for (other in c(rev(seq_len(time - 1)), seq_along(levels)[-seq_len(time)])) {
    level <- levels[[other]]
    if (level$source != levels[[time]]$source || !level$is_known) next
    sites <- level$survey$sites
    found[is.na(found) & rows %in% sites$row[sites$status == "measured" & sites$size > 0]] <- other
  }
  found
}

# The regression of a `level`'s values per size on those of an `other`, on the strata and on the
# auxiliary variables. For the `lost` sites it gives the `predicted` values and their `noise`, a
# standard deviation. For the `pairs` that it is fitted to, it gives their `errors`: a residual times
# the weight that it has in the sum of the predictions, each by its `amount`.
visit_regression <- function(level, other, lost, amount) {
  sites <- level$survey$sites
  others <- other$survey$sites
  at <- match(sites$row, others$row)
  pairs <- which(
    sites$status == "measured" & others$status[at] %in% "measured" & sites$size > 0 &
      others$size[at] > 0 & level$domain$reach[sites$stratum]
  )
  if (length(pairs) < fewest_pairs) {
    return(NULL)
  }
  used <- c(pairs, lost)
  is_pair <- seq_along(used) <= length(pairs)
  weight <- is_pair * sites$size[used] / sites$prob[used]
  basis <- shared_basis(level$survey, used, weight)
  fitted_by <- function(values) basis %*% crossprod(basis, weight * values)
  outcome <- is_pair * level$residuals[used, , drop = FALSE] / sites$size[used]
  predictor <- other$residuals[at[used], , drop = FALSE] / others$size[at[used]]
  gap <- predictor - fitted_by(predictor)
  gap[, colSums(abs(gap)) <= rounding_slack * colSums(abs(predictor))] <- 0
  spread <- colSums(weight * gap^2)
  by_column <- function(values) rep(values, each = length(used))
  # Where only the lost sites vary, their values are carried forward.
  has_slope <- spread > rounding_slack * colSums(mean(weight[is_pair]) * gap^2)
  slope <- ifelse(has_slope, colSums(weight * gap * outcome) / spread, 1)
  scaled_gap <- gap * by_column(ifelse(has_slope, 1 / spread, 0))
  fitted <- fitted_by(outcome) + gap * by_column(slope)

  leverage <- weight * (rowSums(basis^2) + gap * scaled_gap)
  residuals <- (outcome - fitted) / sqrt(pmax(1 - leverage, file_rounding))
  residuals[abs(outcome - fitted) <= rounding_slack * by_column(colMeans(abs(outcome)))] <- 0
  lost_amount <- c(0 * pairs, amount)
  pull <- weight * (drop(basis %*% crossprod(basis, lost_amount)) +
    scaled_gap * by_column(colSums(lost_amount * gap)))
  # A slope that one site decides has not been checked, so all that it predicts is in doubt.
  is_unchecked <- !has_slope | colSums(leverage > 1 - file_rounding & gap != 0) > 0
  noise <- residual_noise(residuals, gap, is_pair) + gap^2 * by_column(is_unchecked)
  list(
    predicted = fitted[!is_pair, , drop = FALSE], noise = sqrt(noise[!is_pair, , drop = FALSE]),
    pairs = pairs, errors = (pull * residuals)[is_pair, , drop = FALSE], other_positions = at[lost],
    freedom = length(pairs) - ncol(basis) - 1
  )
}

# The strata and the auxiliary variables of the `used` sites, as columns that are orthonormal under
# the `weight`. Strata with few sites to fit share a mean.
shared_basis <- function(survey, used, weight) {
  # The other visit does most of the work, so each further column must have many sites.
  sites_per_variable <- 10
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
# noise. An estimate that uses it has all of that noise once more, and the error of the regression.
prediction_parts <- function(fit, sites, lost, amount, is_composite) {
  times <- 1 - sites$prob[lost] + is_composite
  c(
    new_part("missed visits", sqrt(times) * amount * fit$noise, lost, NA, fit$freedom),
    if (is_composite) new_part("predictions", fit$errors, fit$pairs, NA, fit$freedom)
  )
}

# Puts the `predicted` sites' own predictions in place of what their donors `donated`. The donors'
# terms of the variance shrink to what they still give.
with_predictions_used <- function(level, predicted, amount, donated) {
  survey <- level$survey
  weight <- (amount / survey$sites$size)[predicted]
  gain <- (level$filled - donated)[predicted, , drop = FALSE]
  # The residuals of `assist` were enlarged for the sake of their variance.
  level$correction <- colSums(weight * gain) / sqrt(survey$regression$inflation)
  for (step in seq_along(survey$nonresponse)) {
    name <- paste("nonresponse", step)
    if (is.null(level$parts[[name]])) next
    kept <- kept_term_shares(survey$nonresponse[[step]], predicted)
    level$parts[[name]]$terms <- kept * level$parts[[name]]$terms
  }
  level
}

kept_term_shares <- function(adjustment, predicted) {
  donors <- adjustment$donors
  count <- length(adjustment$added)
  kept <- donors$amount * !donors$from %in% predicted
  by_slope <- adjustment$added - sum_by(donors$amount, donors$to, count)
  added <- sum_by(kept, donors$to, count) + by_slope * sum(kept) / max(sum(donors$amount), tiny)
  terms <- adjustment$contrasts
  ifelse(terms$role == "donor", (added / adjustment$added)[terms$of], !terms$of %in% predicted)
}
