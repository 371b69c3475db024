# A visit that a site missed is predicted from the site's nearest other visit, by regression among
# the sites that were measured at both times. vignette("methods") has the formulas.

# Fewer sites at both times give a slope that adds more error than it removes.
fewest_pairs <- 5

# Adds to each of the `levels` what is needed to combine it with the others:
#
# * `filled`: the sites' `residuals`, with a prediction for each site that was lost. The `sites` of
#   the domain then include the lost ones that are predicted to be in it.
# * The `correction` of its estimate, if the predictions are to be used in that (`is_composite`),
#   and the sites that are `predicted` so.
# * The further `parts` of its variance that the predictions bring.
with_missed_visits <- function(levels, is_composite) {
  lapply(seq_along(levels), function(time) {
    level <- with_donated_values(levels[[time]])
    donated <- level$filled
    sites <- level$survey$sites
    # A reserve is another unit, so its difference from the site would be taken for a change.
    replaced <- if (is_composite) replaced_sites(sites)
    level$amount[replaced] <- (sites$size / sites$prob)[replaced]
    open <- which(level$amount > 0 & level$domain$reach[sites$stratum] & level$is_known)
    seen <- ifelse(sites$status == "measured", sites$visited, NA)
    fits <- list()
    for (other in if (length(open) > 0) other_visits(levels, time)) {
      fit <- visit_regression(level, other, open, seen)
      if (is.null(fit)) next
      level$filled[fit$lost, ] <- sites$size[fit$lost] * fit$predicted
      was_inside <- sites$row[fit$lost] %in% other$survey$sites$row[other$sites]
      level$sites <- union(level$sites, fit$lost[was_inside])
      # They help to fit the sites that left sooner, which are more like them than like the rest.
      seen[fit$lost] <- sites$row[fit$lost]
      open <- setdiff(open, fit$lost)
      fits <- c(fits, list(fit))
    }
    level$parts <- c(level$parts, prediction_parts(fits, level, is_composite))
    if (is_composite && length(fits) > 0) with_predictions_used(level, fits, donated) else level
  })
}

# Fills in the lost sites from their donors, and notes the `amount` of size that each represents.
with_donated_values <- function(level) {
  sites <- level$survey$sites
  level$filled <- level$residuals
  level$correction <- numeric(ncol(level$residuals))
  level$predicted <- integer()
  level$amount <- numeric(length(sites$row))
  for (adjustment in rev(level$survey$nonresponse)) {
    donors <- adjustment$donors
    level$filled <- with_donated_totals(level$filled, adjustment, sites$size)
    level$amount <- level$amount + sum_by(donors$amount, donors$from, length(sites$row))
    level$sites <- union(level$sites, donors$from[donors$to %in% level$sites])
  }
  level
}

# The levels that may have a site's other visits, the nearest first. The earlier ones come before
# the later ones, since a site's leaving can depend only on its past.
other_visits <- function(levels, time) {
  others <- levels[c(rev(seq_len(time - 1)), seq_along(levels)[-seq_len(time)])]
  Filter(function(other) other$is_known && other$source == levels[[time]]$source, others)
}

# The regression of a `level`'s values per size on those of an `other`, on the strata and on the
# auxiliary variables. It is fitted to the `pairs`: the sites where the unit that was `seen` at this
# time was measured at the other too. It gives the `predicted` values of those of the `open` sites
# that were measured then, the `lost` ones, and their `noise` as a standard deviation. The remaining
# fields are for regression_pulls(). NULL if there is nothing to predict, or too little to fit.
visit_regression <- function(level, other, open, seen) {
  sites <- level$survey$sites
  others <- other$survey$sites
  at <- match(sites$row, others$row)
  has_other <- others$status[at] %in% "measured" & others$size[at] > 0
  is_same_unit <- others$visited[at] == seen
  pairs <- which(is_same_unit & has_other & sites$size > 0 & level$domain$reach[sites$stratum])
  lost <- open[(has_other & (is.na(seen) | others$visited[at] == sites$row))[open]]
  if (length(pairs) < fewest_pairs || length(lost) == 0) {
    return(NULL)
  }
  used <- c(pairs, lost)
  is_pair <- seq_along(used) <= length(pairs)
  weight <- is_pair * sites$size[used] / sites$prob[used]
  survey <- level$survey
  basis <- remembered(survey$bases, list(pairs, lost), shared_basis(survey, used, weight))
  fitted_by <- function(values) basis %*% crossprod(basis, weight * values)
  outcome <- is_pair * level$filled[used, , drop = FALSE] / sites$size[used]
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
# noise. An estimate that uses it has all of that noise once more, and the error of the regressions.
prediction_parts <- function(fits, level, is_composite) {
  if (length(fits) == 0) {
    return(NULL)
  }
  sites <- level$survey$sites
  amounts <- level$amount + 0 * level$filled
  noise <- errors <- 0 * level$filled
  for (fit in rev(fits)) {
    lost <- fit$lost
    noise[lost, ] <- sqrt(1 - sites$prob[lost] + is_composite) * level$amount[lost] * fit$noise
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

# Puts the predictions of the `fits` in place of what the sites' donors `donated`.
with_predictions_used <- function(level, fits, donated) {
  survey <- level$survey
  level$predicted <- unlist(lapply(fits, `[[`, "lost"))
  weight <- (level$amount / survey$sites$size)[level$predicted]
  gain <- (level$filled - donated)[level$predicted, , drop = FALSE]
  # The residuals of `assist` were enlarged for the sake of their variance.
  level$correction <- colSums(weight * gain) / sqrt(survey$regression$inflation)
  level
}
