# The rows of one domain's estimates, variable by variable, in the order of `statistics`.
domain_estimates <- function(domain, study, statistics, percentiles) {
  values <- study$values[domain$rows, , drop = FALSE]
  is_share <- study$key$is_share
  tables <- list()
  if (length(percentiles) < length(statistics)) {
    tables <- moment_estimates(domain, values, is_share, statistics)
  }
  numeric <- which(study$key$is_number)
  for (name in if (length(numeric) > 0) names(percentiles)) {
    found <- percentile_estimates(domain, values[, numeric, drop = FALSE], percentiles[[name]])
    tables[[name]] <- `$<-`(found, "column", numeric)
  }
  tables <- tables[intersect(statistics, names(tables))]
  statistic <- rep(names(tables), lengths(lapply(tables, `[[`, "column")))
  table <- do.call(Map, c(list(c), unname(tables)))
  table$statistic <- statistic
  table$is_lone <- domain$is_lone & statistic != "total"
  for (name in c("se", "lower", "upper")) table[[name]][table$is_lone] <- NA
  table$is_cut <- table$is_cut & !table$is_lone
  table$n <- rep(domain$count, length(statistic))
  table <- c(lapply(study$key, `[`, table$column), table)
  new_table(lapply(table, `[`, order(table$column)))
}

new_estimates <- function(estimate, se, lower, upper, concentration = 0, is_cut = FALSE) {
  columns <- list(
    column = seq_along(estimate), estimate = estimate, se = se, lower = lower, upper = upper,
    concentration = concentration, is_cut = is_cut
  )
  lapply(columns, rep_len, length(estimate))
}

moment_estimates <- function(domain, values, is_share, statistics) {
  whole <- sum(domain$weight)
  total <- unname(colSums(domain$weight * values))
  mean <- total / whole
  by_t <- function(estimate, spread) {
    se <- sqrt(spread$variance)
    margin <- stats::qt((1 + domain$level) / 2, spread$freedom) * se
    new_estimates(
      estimate, se, estimate - margin, estimate + margin, spread$concentration * !is_share
    )
  }
  tables <- list()
  if ("mean" %in% statistics || any(is_share)) {
    residuals <- sweep(values, 2, mean) / whole
    # Rounding must not give a constant a variance.
    residuals[, apply(values, 2, function(column) all(column == column[1]))] <- 0
    means <- by_t(mean, domain$spread(residuals, is_centred = TRUE))
    limits <- share_interval(mean[is_share], means$se[is_share], domain)
    means$lower[is_share] <- limits$lower
    means$upper[is_share] <- limits$upper
    # The negative weights of a regression estimator can carry a share past its bounds.
    means$estimate[is_share] <- limits$share
    tables$mean <- means
  }
  if ("total" %in% statistics) {
    totals <- by_t(total, domain$spread(values, is_centred = FALSE))
    if (any(is_share)) {
      widen <- function(gap) {
        count_margin(whole * gap, whole * means$se, totals$se, domain)[is_share]
      }
      totals$lower[is_share] <- pmax(total[is_share] - widen(means$estimate - means$lower), 0)
      totals$upper[is_share] <- total[is_share] + widen(means$upper - means$estimate)
    }
    tables$total <- totals
  }
  tables
}

# Wilson's interval already allows for a variance that depends on the share, so its degrees of
# freedom need no kurtosis.
share_quantile <- function(domain) {
  stats::qt((1 + domain$level) / 2, max(domain$count - 1, 1))
}

share_interval <- function(share, se, domain) {
  share <- pmin(pmax(share, 0), 1)
  is_extreme <- share < 1e-12 | share > 1 - 1e-12
  pull <- share_quantile(domain)^2 *
    ifelse(is_extreme, 1 / domain$effective, se^2 / (share * (1 - share)))
  centre <- (share + pull / 2) / (1 + pull)
  margin <- sqrt(pull * share * (1 - share) + pull^2 / 4) / (1 + pull)
  list(
    share = share, lower = pmin(pmax(centre - margin, 0), share),
    upper = pmax(pmin(centre + margin, 1), share)
  )
}

# The margin of a category's total: that of its share, with what the domain's size adds or removes.
count_margin <- function(margin, se_of_share, se, domain) {
  added <- share_quantile(domain)^2 * (se^2 - se_of_share^2)
  ifelse(added >= 0, sqrt(margin^2 + pmax(added, 0)), margin * se / se_of_share)
}

# Woodruff's interval: the values at which the distribution function is within its margin.
percentile_estimates <- function(domain, values, share) {
  whole <- sum(domain$weight)
  curves <- lapply(seq_len(ncol(values)), function(column) {
    ranked <- order(values[, column])
    ranked <- ranked[domain$weight[ranked] != 0]
    list(value = values[ranked, column], below = cummax(cumsum(domain$weight[ranked])) / whole)
  })
  first_past <- function(levels) {
    mapply(function(curve, level) {
      curve$value[min(sum(curve$below <= level) + 1, length(curve$value))]
    }, curves, levels)
  }
  rounding <- 1e-10
  estimate <- (first_past(share - rounding) + first_past(share + rounding)) / 2
  # Values at the percentile count on the side that gives the larger variance.
  is_below <- sweep(values, 2, estimate, `<`)
  is_within <- sweep(values, 2, estimate, `<=`)
  balance <- function(marks) abs(colSums(domain$weight * marks) / whole - 0.5)
  is_strict <- balance(is_below) < balance(is_within)
  is_within[, is_strict] <- is_below[, is_strict]
  residuals <- sweep(is_within, 2, colSums(domain$weight * is_within) / whole) / whole
  spread <- domain$spread(residuals, is_centred = TRUE)
  quantile <- stats::qt((1 + domain$level) / 2, spread$freedom)
  margin <- quantile * sqrt(spread$variance) + rounding
  lower <- first_past(share - margin)
  upper <- first_past(share + margin)
  is_cut <- max(share, 1 - share)^domain$effective > (1 - domain$level)
  new_estimates(estimate, (upper - lower) / (2 * quantile), lower, upper, is_cut = is_cut)
}
