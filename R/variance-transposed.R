# The local mean and textbook variances are sums of squares of linear terms. Here are those terms,
# and the transpose of each step that makes them, which is what replicate weights need.

# The terms of `values` at some `rows`, as a matrix for each part of the variance.
contrast_parts <- function(survey, rows, values) {
  terms <- row_terms(survey, rows, values)
  parts <- lapply(terms$parts, `[[`, "terms")
  c(list(between = contrast_terms(survey$between, terms$expanded)), parts)
}

# The transpose of contrast_parts(), for the weighted values of all rows: how much each of those
# adds to the sum of the terms times their `multipliers`, which have the same parts.
transposed_parts <- function(survey, multipliers) {
  random <- survey$random
  count <- length(survey$sites$row)
  expanded <- transposed_terms(survey$between, multipliers$between, length(random$row))
  if (!is.null(multipliers$chance)) {
    chance <- chance_sites(random)
    expanded[chance$at, ] <- expanded[chance$at, ] + chance$factor * multipliers$chance
  }
  totals <- transposed_nonresponse(survey, multipliers)
  totals[random$position, ] <- totals[random$position, ] + expanded / random$prob
  if (!is.null(multipliers$reserves)) {
    totals <- totals + transposed_terms(survey$reserves, multipliers$reserves, count)
  }
  site <- survey$rows$site
  rows <- 0
  if (!is.null(multipliers$within)) {
    rows <- transposed_terms(survey$within, multipliers$within, length(site))
  }
  rows <- if (is.null(survey$raking)) {
    rows + transposed_regression(survey, totals)[site, , drop = FALSE]
  } else {
    transposed_raking(survey, totals, rows)
  }
  weight <- survey$sites$weight[site]
  rows / ifelse(weight == 0, Inf, weight)
}

# Of nonresponse_parts().
transposed_nonresponse <- function(survey, multipliers) {
  count <- length(survey$sites$row)
  totals <- matrix(0, count, ncol(multipliers$between))
  for (step in seq_along(survey$nonresponse)) {
    adjustment <- survey$nonresponse[[step]]
    slope <- adjustment$slope
    if (step > 1) totals <- transposed_donation(totals, adjustment, survey$sites$size)
    own <- multipliers[[paste("nonresponse", step)]]
    if (is.null(own)) next
    own <- sqrt(slope$inflation) * transposed_terms(adjustment$contrasts, own, count)
    own <- own - slope$projection %*% crossprod(slope$basis, own)
    totals <- totals + adjustment$per_size * own
  }
  totals
}

# Of with_donated_totals().
transposed_donation <- function(totals, adjustment, sizes) {
  filling <- donation(adjustment)
  own <- sizes[filling$lost] * totals[filling$lost, , drop = FALSE]
  totals[filling$lost, ] <- 0
  totals + adjustment$per_size * (
    transposed_terms(filling$means, own, nrow(totals)) +
      adjustment$slope$projection %*% crossprod(filling$gaps, own)
  )
}

# Of regression_residuals().
transposed_regression <- function(survey, totals) {
  fit <- survey$regression
  if (!fit$is_applied) {
    return(totals)
  }
  totals <- (survey$sites$expansion > 0) * fit$size * totals
  stretched <- (fit$gain * sqrt(fit$inflation) - 1) * totals
  shares <- fit$precision / (sum_by(fit$precision, fit$class) + tiny)[fit$class]
  totals <- totals + stretched - shares * sum_by(stretched, fit$class)[fit$class, , drop = FALSE]
  (totals - fit$precision * fit$basis %*% crossprod(fit$known, totals)) / fit$size
}

# Of raked_residuals().
transposed_raking <- function(survey, totals, rows) {
  fit <- survey$raking
  own <- seq_along(survey$rows$site)
  stretch <- raking_stretch(survey)
  left <- (stretch$totals * totals)[fit$site, , drop = FALSE]
  left[own, ] <- left[own, ] + stretch$rows * rows
  fitted <- fit$basis %*% crossprod(fit$basis, fit$amount * left)
  (left - survey$sites$weight[fit$site] * fitted)[own, , drop = FALSE]
}
