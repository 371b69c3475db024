# The regression of one visit on another. vignette("methods") has the formulas.

# Fewer sites at both times give a slope that adds more error than it removes.
fewest_pairs <- 5
# The other visit does most of the work, so each auxiliary variable must have many sites.
sites_per_variable <- 10

# Fits the step from the totals `before` to those `now`, per size, to the sites that are `pairs`.
# They and then the `lost` sites are the `used` ones, which are `at` these rows of `before`. The
# step is `slopes` times the other visit's `predictors`, and a `rest`. `basis` is orthonormal under
# the `weight`. What the pairs cannot show is carried over, since its step is 0.
visit_regression <- function(round, now, before, at, pairs, lost) {
  sites <- round$sample$sites
  class <- regression_strata(sites$stratum, pairs, lost)
  # A stratum that lost nothing is left alone, if the others can do without it.
  is_needed <- class[pairs] %in% class[lost]
  were_in_scope <- all(before[at[lost], "count"] > 0)
  if (sum(is_needed) >= fewest_pairs && were_in_scope) pairs <- pairs[is_needed]
  used <- c(pairs, lost)
  is_pair <- used %in% pairs
  size <- sites$size[used]
  weight <- is_pair * size / round$design$prob[sites$row[used]]
  before <- before[at[used], , drop = FALSE] / size
  step <- is_pair * (now[used, , drop = FALSE] / size - before)

  basis <- known_basis(round, used, class[used], before[, "count", drop = FALSE], weight)
  predictors <- which(colnames(before) %in% c("value", "per"))
  found <- new_axes(before[, predictors], basis, weight, length(pairs) %/% fewest_pairs)
  slopes <- found$axes %*% crossprod(found$basis, weight * step)
  basis <- cbind(basis, found$basis)
  list(
    pairs = pairs, lost = lost, used = used, is_pair = is_pair, at = at[used], size = size,
    weight = weight, basis = basis, predictors = predictors, slopes = slopes,
    rest = basis %*% crossprod(basis, weight * step) - before[, predictors] %*% slopes,
    count = before[, "count"], freedom = max(length(pairs) - ncol(basis), 1)
  )
}

# The lost sites of a large stratum have a regression of their own, since strata may differ in
# scale.
lost_by_regression <- function(stratum, is_pair, is_lost) {
  fewest_alone <- 2 * sites_per_variable
  is_large <- tabulate(stratum[is_pair], max(stratum)) >= fewest_alone
  split(which(is_lost), (stratum * is_large[stratum])[is_lost])
}

# Strata with few pairs share a mean.
regression_strata <- function(stratum, pairs, lost) {
  class <- replace(stratum, tabulate(stratum[pairs], max(stratum))[stratum] < fewest_pairs, 0L)
  if (any(class[lost] == 0) && sum(class[pairs] == 0) < 2) 0L * class else class
}

# What the regression knows of the `used` sites beside their values: their `class`, their `count` of
# rows per size, and as far as there are sites for them, the variables of `assist` and of the
# design.
known_basis <- function(round, used, class, count, weight) {
  sites <- round$sample$sites
  rows <- sites$row[used]
  # The count comes first, so that adding a constant to a variable does the same to its predictions.
  basis <- new_axes(count, count[, 0], weight, 1)$basis
  basis <- cbind(basis, new_axes(outer(class, unique(class), `==`), basis, weight, Inf)$basis)
  per_size <- own_worth(round$sample, used) / sites$size[used]
  known <- list(
    if (!is.null(round$assist)) per_size * round$assist$values[rows, , drop = FALSE],
    trend_columns(matrix_rows(round$design$auxiliary$matrix, rows))
  )
  for (columns in Filter(length, known)) {
    room <- sum(weight > 0) %/% sites_per_variable - (ncol(basis) - length(unique(class)))
    basis <- cbind(basis, new_axes(columns, basis, weight, room)$basis)
  }
  basis
}

# Up to `most` principal components of what `columns` add to an orthonormal `basis`, each column
# counting alike: their own `basis`, and the `axes` that give it.
new_axes <- function(columns, basis, weight, most) {
  left <- columns - basis %*% crossprod(basis, weight * columns)
  spread <- sqrt(colSums(weight * left^2))
  scale <- ifelse(spread > rounding_slack * sqrt(colSums(weight * columns^2)), 1 / spread, 0)
  axes <- scale * leading_axes(sqrt(weight) * left * rep(scale, each = nrow(left)), most)
  list(basis = left %*% axes, axes = axes)
}

# A site with a gap has its rows, so the whole population's prediction is made for their count, and
# kept as `gap` to be divided among their domains.
as_gap_fit <- function(fit, now, before) {
  found <- predicted_totals(fit, now, before)
  sums <- colSums(fit$weight / fit$size * now[fit$used, , drop = FALSE])
  counts <- now[fit$used, "count"]
  shortfall <- counts[!fit$is_pair] - found$totals[, "count"]
  found$totals <- found$totals + outer(shortfall, sums / (sums[["count"]] + tiny))
  c(fit, list(gap = c(found, list(counts = counts))))
}

# A domain's predicted `totals` for the lost sites, and the pairs' `residuals` per size. A site is
# first put in the domains of its other visit. The pairs then show how far that is off, as it is
# when sites move or a domain changes more than the rest. Each used site answers for a `share` of
# the regression's error, and `was_inside` the domain or not.
predicted_totals <- function(fit, now, before) {
  is_pair <- fit$is_pair
  if (!is.null(fit$gap)) {
    share <- now[fit$used, "count"] / (fit$gap$counts + tiny)
    totals <- share[!is_pair] * fit$gap$totals
    totals[, "units"] <- now[fit$lost, "units"]
    return(list(totals = totals, residuals = fit$gap$residuals, share = share, was_inside = TRUE))
  }
  before <- before[fit$at, , drop = FALSE] / fit$size
  part <- before[, "count"] / (fit$count + tiny)
  expected <- before + before[, fit$predictors] %*% fit$slopes + part * fit$rest
  left <- is_pair * (now[fit$used, , drop = FALSE] / fit$size - expected)
  correction <- fit$basis %*% crossprod(fit$basis, fit$weight * left)
  leverage <- fit$weight * rowSums(fit$basis^2)
  stretch <- ifelse(leverage < 1 - file_rounding, 1 / sqrt(abs(1 - leverage)), 0)
  list(
    totals = (fit$size * (expected + correction))[!is_pair, , drop = FALSE],
    residuals = (stretch * (left - correction))[is_pair, , drop = FALSE], share = 1,
    was_inside = part > 0
  )
}

# The `pulls` are the pairs' weights in the sum of the predictions times their `amounts`. Their
# residuals, times those, are `errors` that join their values (Kim and Rao 2009). The variance
# between sites then holds nearly all of the prediction's variance. The `noise` is the rest: what
# the finite population correction takes off, and the lost sites' own where they outweigh the pairs.
regression_errors <- function(fit, found, amounts, sites) {
  is_pair <- fit$is_pair
  amounts <- amounts[fit$used] * found$share
  own <- (sites$expansion * sites$size)[fit$used] * found$share
  prob <- sites$prob[fit$used]
  pulls <- fit$weight * drop(fit$basis %*% crossprod(fit$basis, (1 - is_pair) * amounts))
  # The pairs that stand in for lost sites, on their side of the domain's edge, show their noise.
  side <- rep_len(1 + found$was_inside, length(is_pair))
  likeness <- pmax(pulls, 0) + rounding_slack * is_pair * mean(abs(pulls))
  lost <- sum_by((1 - is_pair) * (2 - prob) * own^2, side, 2)[side] *
    likeness / (sum_by(likeness, side, 2)[side] + tiny)
  held <- (1 - prob) * (2 * own + pulls) * pulls
  expansion <- sites$expansion[fit$used]
  list(
    pulls = pulls[is_pair],
    errors = ifelse(expansion > 0, pulls / expansion, 0)[is_pair] * found$residuals,
    noise = sqrt(pmax(pulls^2 + lost - held, 0))[is_pair] * found$residuals
  )
}
