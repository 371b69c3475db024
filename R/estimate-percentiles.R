# Woodruff's interval: the values at which the distribution function is within its margin.
percentile_estimates <- function(survey, domain, share, level) {
  values <- domain$values
  whole <- domain$whole
  if (!(whole > 0)) {
    return(no_estimates(ncol(values), domain$count))
  }
  curves <- lapply(seq_len(ncol(values)), function(column) {
    ranked <- order(values[, column])
    ranked <- ranked[domain$weight[ranked] != 0]
    list(value = values[ranked, column], below = cummax(cumsum(domain$weight[ranked])) / whole)
  })
  first_past <- function(shares) {
    mapply(function(curve, share) {
      curve$value[min(sum(curve$below <= share) + 1, length(curve$value))]
    }, curves, shares)
  }
  # A cumulative sum of weights that is this close to the share has reached it exactly.
  rounding <- 1e-10
  estimate <- (first_past(share - rounding) + first_past(share + rounding)) / 2
  is_below <- below_percentile(values, estimate, domain$weight / whole)
  linear <- list(mean = linear_ratio(domain, is_below))
  below <- student_estimates(survey, domain, linear, level)$mean
  quantile <- stats::qt((1 + level) / 2, below$df)
  margin <- quantile * below$se + rounding
  lower <- first_past(share - margin)
  upper <- first_past(share + margin)
  # The chance that every site falls on one side of the true percentile.
  is_cut <- max(share, 1 - share)^effective_size(survey, domain) > 1 - level
  flaw <- ifelse(below$flaw == "" & is_cut, "cut", below$flaw)
  se <- (upper - lower) / (2 * quantile)
  new_estimates(
    estimate, se, lower, upper, domain$count, below$df, below$deff, "Woodruff", flaw = flaw
  )
}

# Values at the percentile count on the side that gives the larger variance.
below_percentile <- function(values, percentile, weight) {
  limit <- rep(percentile, each = nrow(values))
  imbalance <- function(marks) abs(colSums(weight * marks) - 0.5)
  is_below <- values <= limit
  is_strict <- imbalance(values < limit) < imbalance(is_below)
  is_below[, is_strict] <- (values < limit)[, is_strict]
  is_below
}
