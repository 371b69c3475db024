# The one engine of the estimators. Returns a function of `values`, which has a row for each counted
# row of the field sample, and a column for each total or linearised statistic. That gives each its
# `variance`, the degrees of `freedom`, and the `concentration`: the share of the variance that
# three sites carry, or 0 if unknown.
variance_estimator <- function(design, sample, method, neighbours = 2L) {
  between_sites <- site_variance_estimator(design, random_part(sample), method, neighbours)
  uncounted <- uncounted_share(sample, method)
  within_sites <- within_contrasts(sample, uncounted)
  function(values) {
    values <- sample$share * values
    influence <- sample$influence(site_totals(sample, values))
    result <- between_sites(influence$expanded[sample$prob < 1, , drop = FALSE])
    variance <- result$variance + sum_of_squares(within_sites, sample$weight[sample$site] * values)
    if (!is.null(influence$unseen)) variance <- variance + colSums(uncounted * influence$unseen^2)
    list(
      variance = variance, freedom = rep_len(result$freedom %||% Inf, ncol(values)),
      concentration = rep_len(result$concentration %||% 0, ncol(values))
    )
  }
}

# A function of the values y / prob at the sites of `part`.
site_variance_estimator <- function(design, part, method, neighbours) {
  count <- length(part$sites)
  if (count < 2) {
    if (count == 1) {
      warn("One randomly sampled unit gives no standard error.", "Use a larger {.arg n}.")
    }
    return(function(expanded) list(variance = if (count == 0) 0 else NA_real_))
  }
  switch(method,
    adaptive = adaptive_estimator(design, part),
    local_mean = {
      contrasts <- local_mean_contrasts(design, part, neighbours)
      function(expanded) list(variance = sum_of_squares(contrasts, expanded))
    },
    # Under the variogram's model the studentised error has a t distribution.
    variogram = function(expanded) {
      list(variance = variogram_variance(design, part, expanded * part$prob), freedom = count - 1)
    }
  )
}

# The sites that were not certain to be drawn.
random_part <- function(sample) {
  lapply(sample[c("sites", "stratum", "panel", "prob", "scale")], `[`, sample$prob < 1)
}

variance_methods <- c("adaptive", "local_mean", "variogram")

# Nonresponse and sampling within units add a variance that no sampling fraction takes away. This is
# the share of it, for each site, that the variance between sites misses.
uncounted_share <- function(sample, method) {
  if (method == "local_mean") as.double(sample$prob == 1) else sample$prob
}

# A sparse matrix whose product with the values gives terms to be squared and summed.
new_contrasts <- function(row, column, value) {
  list(row = row, column = column, value = value)
}

sum_of_squares <- function(contrasts, values) {
  terms <- rowsum(contrasts$value * values[contrasts$column, , drop = FALSE], contrasts$row)
  # A constant leaves only rounding error.
  terms[abs(terms) <= 1e-14 * rep(colMeans(abs(values)), each = nrow(terms))] <- 0
  unname(colSums(terms^2))
}

# Each row of a unit against their mean.
within_contrasts <- function(sample, uncounted) {
  count <- tabulate(sample$site, length(sample$sites))[sample$site]
  mean_share <- (site_totals(sample, sample$share)[sample$site] / count)
  # A weight above 1 tells the sampling fraction. Subplots, with weights below 1, have none.
  unsampled <- ifelse(mean_share >= 1, 1 - 1 / mean_share, 1)
  factor <- sqrt(uncounted[sample$site] * unsampled * count / pmax(count - 1, 1))
  rows <- which(count > 1 & factor > 0)
  row <- rep(rows, count[rows])
  column <- sequence(count[rows], match(sample$site[rows], sample$site))
  new_contrasts(row, column, factor[row] * ((row == column) - 1 / count[row]))
}

# The positions of the sites that were drawn together: by stratum and panel.
site_groups <- function(part) {
  key <- (part$stratum - 1) * max(part$panel) + part$panel
  match(key, sort(unique(key)))
}

check_level <- function(level) {
  if (!is_number_within(level, 0, 1) || level %in% 0:1) {
    abort("{.arg level} must be a number between 0 and 1, such as 0.95, not {describe(level)}.")
  }
  as.double(level)
}

# With normal values, three of n sites seldom carry more than this share of the variance.
warn_if_concentrated <- function(labels, concentration, sites) {
  is_carried <- sites >= 10 & concentration > pmin(pmax(4.2 / sqrt(sites), 0.6), 0.97)
  labels <- unique(labels[which(is_carried)])
  if (length(labels) > 0) {
    warn(
      "Three sites or fewer carry most of the variance of {.var {labels}}, so the interval may be
       too short.",
      "Check their values, and report a median beside the mean. In the next design, give large units
       high probabilities through {.arg prob}."
    )
  }
}
