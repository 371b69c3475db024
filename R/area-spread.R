# How far the units are from the trend. The logarithm of that spread is linear in the normal score
# of the level and in the logarithm of the probability (after Harvey 1976). A score, unlike a power
# of the level, does not depend on the variable's origin.

# The `slopes` for those two terms, and the sites' `level` and `log_prob` that define them.
fitted_spread <- function(residuals, level, log_prob) {
  is_flat <- diff(range(level)) <= solved_rounding * max(abs(level), abs(residuals))
  spread <- list(level = if (!is_flat) level, log_prob = log_prob)
  terms <- spread_terms(spread, level, log_prob)
  axes <- leading_axes(terms, magnitude = 1)
  c(spread, list(slopes = axes %*% log_linear_slopes(abs(residuals), terms %*% axes)))
}

spread_terms <- function(spread, level, log_prob) {
  score <- 0
  if (!is.null(spread$level)) {
    # Levels that differ by rounding alone are ties, and the scores are those of the distinct ones.
    sorted <- sort(spread$level)
    tie <- cumsum(c(TRUE, diff(sorted) > rounding_slack * diff(range(sorted))))
    means <- sum_by(cbind(sorted, stats::qnorm(stats::ppoints(sorted))), tie) / tabulate(tie)
    score <- stats::approx(means[, 1], means[, 2], level, rule = 2)$y
  }
  cbind(score, held_within(log_prob, spread$log_prob) - mean(spread$log_prob))
}

# Beyond the levels of the sites, a spread that grows goes on along the line from their median.
spread_at <- function(spread, level, log_prob) {
  if (is.null(spread)) {
    return(rep(1, length(level)))
  }
  found <- drop(exp(spread_terms(spread, level, log_prob) %*% spread$slopes))
  if (is.null(spread$level)) {
    return(found)
  }
  rising <- sign(spread$slopes[1])
  anchors <- c(stats::median(rising * spread$level), max(rising * spread$level))
  growth <- 1 - exp(-abs(spread$slopes[1] * diff(spread_terms(spread, rising * anchors, 0)[, 1])))
  found * (1 + growth * pmax(rising * level - anchors[2], 0) / (diff(anchors) + tiny))
}

# The slopes of the logarithm of the mean of some `sizes` on an orthonormal, centred `basis`. This
# is the fit of a gamma model by Newton's method. A normal prior keeps the slopes finite where some
# sizes are 0: by it, one standard deviation of a term changes the mean by a factor of about e.
log_linear_slopes <- function(sizes, basis) {
  count <- length(sizes)
  basis <- basis * sqrt(count)
  slopes <- numeric(ncol(basis))
  most_steps <- 50
  for (step in seq_len(most_steps * (ncol(basis) > 0))) {
    shares <- proportions(sizes * exp(-drop(basis %*% slopes)))
    centre <- colSums(shares * basis)
    curvature <- crossprod(basis, shares * basis) - tcrossprod(centre) + diag(ncol(basis)) / count
    move <- solve(curvature, centre - slopes / count)
    slopes <- slopes + move / max(1, 2 * abs(move))
    if (max(abs(move)) < relative_rounding) break
  }
  slopes * sqrt(count)
}

held_within <- function(values, seen) {
  pmin(pmax(values, min(seen)), max(seen))
}
