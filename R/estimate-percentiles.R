# A sum of weights that is this close to a share has reached it exactly.
share_rounding <- 1e-10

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
  estimate <- (first_past(share - share_rounding) + first_past(share + share_rounding)) / 2
  below <- share_below(survey, domain, estimate, level)
  quantile <- stats::qt((1 + level) / 2, below$df)
  margin <- quantile * below$se + share_rounding
  lower <- first_past(share - margin)
  upper <- first_past(share + margin)
  # Between two values of certainty units, the midpoint is the percentile itself.
  if (all(survey$sites$unsampled[domain$site] == 0)) {
    is_exact <- below$se %in% 0
    lower[is_exact] <- upper[is_exact] <- estimate[is_exact]
  }
  # The chance that every site falls on one side of the true percentile.
  is_cut <- max(share, 1 - share)^effective_size(survey, domain) > 1 - level
  flaw <- ifelse(below$flaw == "" & is_cut, "cut", below$flaw)
  se <- (upper - lower) / (2 * quantile)
  # The percentile is too high when the share below it is too low.
  terms <- lapply(below$terms, function(own) if (!is.null(own)) -own)
  new_estimates(
    estimate, se, lower, upper, domain$count, below$df, below$deff, "Woodruff",
    flaw = flaw, terms = terms
  )
}

# The table for the share of values below each column's `percentile`. Values at the percentile count
# on the side that brings the share nearer to a half, and else on that with the larger variance.
share_below <- function(survey, domain, percentile, level) {
  limit <- rep(percentile, each = nrow(domain$values))
  sides <- list(closed = domain$values <= limit, strict = domain$values < limit)
  imbalance <- lapply(sides, function(marks) {
    abs(colSums(domain$weight * marks) / domain$whole - 0.5)
  })
  tables <- student_estimates(survey, domain, lapply(sides, linear_ratio, domain = domain), level)
  is_tied <- abs(imbalance$strict - imbalance$closed) <= share_rounding
  is_strict <- ifelse(
    is_tied, tables$strict$se > tables$closed$se, imbalance$strict < imbalance$closed
  )
  at <- which(is_strict)
  Map(function(closed, strict) replace(closed, at, strict[at]), tables$closed, tables$strict)
}
