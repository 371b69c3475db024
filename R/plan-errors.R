# The squared relative errors of the proxies' totals. A formula gives those of independent draws,
# and simulated designs tell what share of them the balance and the donors leave.

# For an `allocation` in some `strata`: the errors of independent draws in the `design` and from
# `nonresponse`, and the `floor` that no balance can lower.
formula_errors <- function(allocation, strata, proxies) {
  prob <- allocation$prob
  weight <- 1 / replace(prob, prob == 0, Inf)
  by_stratum <- function(values) {
    if (is.null(strata)) rbind(colSums(values)) else sum_by(values, strata)
  }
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
    found <- Reduce(`+`, lapply(seq_len(draws), function(draw) {
      nonresponse_errors(design, proxies$totals, (starts + draw / draws) %% 1 > proxies$response)
    }))
    # The real errors give the level. The estimated ones are far steadier, and share it out.
    level <- vapply(as.data.frame(found / proxies$target^2), sum, 1)
    scale <- level[["real"]] / (level[["estimated"]] + tiny)
    errors$nonresponse <- scale * found[, "estimated"] / draws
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

# The `real` squared error of the adjustment in one sample, if the units that are marked `is_lost`
# do not respond, and its variance as `estimated` from that sample.
nonresponse_errors <- function(design, totals, is_lost) {
  rows <- draw_separate_panels(design, chosen_columns(design, NULL, 1), 1)$sites
  is_lost <- is_lost[rows]
  totals <- totals[rows, , drop = FALSE]
  # Too few respondents give no estimate, which counts as an estimate of 0.
  if (sum(!is_lost) < 2) {
    whole <- colSums(totals / design$prob[rows])^2
    return(cbind(real = whole, estimated = whole))
  }
  if (!any(is_lost)) {
    return(cbind(real = numeric(ncol(totals)), estimated = 0))
  }
  sites <- list(
    row = rows, stratum = stratum_of(design, rows), panel = rep(1L, length(rows)),
    status = ifelse(is_lost, "nonresponse", "measured"), size = design_sizes(design, rows)
  )
  drawn <- with_design_weights(design, sites)
  survey <- with_nonresponse(drawn, which(is_lost), rep(1, length(rows)))
  cbind(
    real = colSums((survey$sites$weight - drawn$sites$weight) * totals)^2,
    estimated = colSums(nonresponse_parts(survey, totals)[[1]]$terms^2)
  )
}

# So many draws lose about 500 sites in each domain, and give 60 real errors. Over a plan's trials
# that shows the variance from nonresponse to about a tenth.
nonresponse_draws <- function(n, proxies) {
  lost_sites <- 500
  real_errors <- 60
  domains <- proxies$domain_count
  ceiling(max(lost_sites * domains / (n * (1 - proxies$response) + 1), real_errors / domains))
}
