# The squared relative errors of the proxies' totals. A formula gives those of independent draws,
# and simulated designs tell what share of them the balance and the donors leave.

# For an `allocation` in some `strata`: the errors of independent draws in the `design` and from
# `nonresponse`, and the `floor` that no balance can lower.
formula_errors <- function(allocation, strata, proxies) {
  prob <- allocation$prob
  weight <- 1 / replace(prob, prob == 0, Inf)
  by_stratum <- function(values) if (is.null(strata)) rbind(colSums(values)) else sum_by(values, strata)
  # The variance of totals over probabilities about their stratum's mean, with Hajek's weights.
  spread <- function(chance) {
    squares <- drop(crossprod(chance * weight, proxies$squares))
    means <- by_stratum(chance * proxies$totals)^2 / drop(by_stratum(cbind(chance * prob)) + tiny)
    left <- squares - colSums(means)
    left * (left > solved_rounding * squares)
  }
  lost <- 1 / proxies$response - 1
  # Three donors bring a third of their own noise, as far as they are not donors anyway.
  noisy <- (prob > 0) * (weight - 1) + weight * lost * (1 + proxies$response / 3) + (prob == 0)
  list(
    design = spread((1 - prob) * (prob > 0)),
    nonresponse = lost * drop(crossprod(weight, proxies$squares)),
    floor = drop(crossprod(noisy, proxies$noise)) + drop(crossprod(prob == 0, proxies$totals))^2
  )
}

# The first two for a real design. Nonresponse is simulated in `draws` samples.
simulated_errors <- function(design, proxies, draws) {
  errors <- list(design = design_errors(design, proxies$totals), nonresponse = 0 * proxies$target)
  if (proxies$response < 1) {
    # Each unit is lost in its share of the draws, so that a large one is not missed by chance.
    starts <- runif(length(design$prob))
    errors$nonresponse <- rowMeans(rbind(vapply(seq_len(draws), function(draw) {
      nonresponse_errors(design, proxies$totals, (starts + draw / draws) %% 1 > proxies$response)
    }, proxies$target)))
  }
  errors
}

design_errors <- function(design, totals) {
  stratum <- stratum_of(design, seq_along(design$prob))
  truths <- sum_by((design$prob > 0) * totals, stratum)
  errors <- lapply(which(part_sizes(design) > 0), function(index) {
    samples <- design$parts[[index]]$samples
    expanded <- totals[samples, , drop = FALSE] / design$prob[samples]
    sum_by(expanded, col(samples)) - rep(truths[index, ], each = ncol(samples))
  })
  if (is_joint(design)) errors <- list(Reduce(`+`, errors))
  # Independent strata add their variances.
  means <- stacked_rows(errors, colMeans)
  colSums(stacked_rows(errors, function(own) colMeans(own^2)) - means^2) + colSums(means)^2
}

# The variance that the estimators find for their adjustment in one sample, if the units that are marked
# `is_lost` do not respond.
nonresponse_errors <- function(design, totals, is_lost) {
  rows <- draw_separate_panels(design, chosen_columns(design, NULL, 1), 1)$sites
  is_lost <- is_lost[rows]
  totals <- totals[rows, , drop = FALSE]
  # Too few respondents give no estimate, which counts as an estimate of 0.
  if (sum(!is_lost) < 2) {
    return(colSums(totals / design$prob[rows])^2)
  }
  if (!any(is_lost)) {
    return(numeric(ncol(totals)))
  }
  sites <- list(
    row = rows, stratum = stratum_of(design, rows), panel = rep(1L, length(rows)),
    status = ifelse(is_lost, "nonresponse", "measured"), size = design_sizes(design, rows)
  )
  survey <- with_nonresponse(with_design_weights(design, sites), which(is_lost), rep(1, length(rows)))
  colSums(nonresponse_parts(survey, totals)[[1]]$terms^2)
}

# So many draws lose about 500 sites for each total, which gives its error to a few percent.
nonresponse_draws <- function(n, proxies) {
  lost_sites <- 500
  fewest <- 2
  max(ceiling(lost_sites * proxies$domain_count / (n * (1 - proxies$response) + 1)), fewest)
}
