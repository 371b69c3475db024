# From one statistic's levels at each time to its changes and its trend. Each of those is a sum over
# the times, so the terms of its variance are sums of the levels' terms.

# A `level` is one statistic of one round: the fields of new_statistic(), the final `table`, the
# `survey` and the `sample` behind it, the `source` of its design and the `names` of its sites.
# `residuals` and `parts` are the terms of its variance, and `sites` are in its domain. Without an
# estimate it is not `is_known`.
new_level <- function(found, statistic, source, names) {
  level <- found$parts[[statistic]]
  survey <- found$survey
  domain <- level$domain
  level$table <- found$tables[[statistic]]
  level$linear <- level$linear %||% new_linear(domain, NA, 0 * domain$values, is_centred = TRUE)
  with_level_terms(c(level, list(
    survey = survey, sample = found$sample, source = source, names = names,
    sites = level$linear$sites, is_known = !anyNA(level$table$estimate)
  )))
}

# A mean or a ratio is linearised at its plain estimate plus the `shift`, and at its plain divisor
# times the `growth`.
with_level_terms <- function(level, shift = 0 * level$linear$origin, growth = 1) {
  linear <- level$linear
  survey <- level$survey
  site_divisor <- rep_len(linear$site_divisor, length(survey$sites$row))
  terms <- row_terms(
    survey, level$domain$rows, (linear$values - outer(linear$divisor, shift)) / growth,
    (linear$site_values - outer(site_divisor, shift)) / growth
  )
  level$linear$whole <- linear$whole * growth
  level$residuals <- terms$residuals
  level$parts <- lapply(terms$parts, part_in_reach, level$domain$reach[survey$sites$stratum])
  level
}

# Predictions move a ratio, and its divisor. Residuals from the plain one would count the bias that
# they remove as noise in the size of its domain, so they are made again from the corrected one.
completed_levels <- function(levels, is_composite) {
  # Each of Newton's steps leaves little of the error. With a fixed number, no variable affects
  # another.
  steps <- 2
  completed <- with_missed_visits(levels, is_composite)
  if (!levels[[1]]$linear$is_centred || all(lengths(lapply(completed, `[[`, "predicted")) == 0)) {
    return(completed)
  }
  growths <- divisor_growths(levels)
  shifts <- Map(function(level, growth) level$correction / growth, completed, growths)
  for (step in seq_len(steps)) {
    completed <- with_missed_visits(Map(with_level_terms, levels, shifts, growths), is_composite)
    shifts <- Map(function(level, shift, growth) {
      level$correction + shift * (1 - 1 / growth)
    }, completed, shifts, growths)
  }
  Map(`[[<-`, completed, "correction", shifts)
}

# For each of the `levels` of a ratio, its divisor with the predictions over that with the donors.
divisor_growths <- function(levels) {
  # A regression on few sites could take the divisor to 0 or below.
  least_growth <- 0.1
  divisors <- lapply(levels, function(level) {
    linear <- level$linear
    level$linear[c("values", "site_values", "origin")] <- list(
      cbind(linear$divisor), linear$site_divisor, 0
    )
    level$domain$everywhere <- cbind(rep(1, length(level$survey$rows$site)))
    with_level_terms(level)
  })
  pmax(1 + vapply(with_missed_visits(divisors, TRUE), `[[`, 1, "correction"), least_growth)
}

# The table of every quantity, its `target`, for each column of the `levels`.
combined_levels <- function(levels, cohorts, quantities, request) {
  is_composite <- request$method == "composite"
  is_fitted <- is_composite && has_partial_overlap(cohorts)
  levels <- completed_levels(levels, is_composite)
  cohorts <- lapply(cohorts, with_cohort_values, levels)
  estimates <- stacked_rows(levels, function(level) level$table$estimate + level$correction)
  needs_covariances <- is_fitted || length(disjoint_sets(cohorts)) > 0
  covariances <- if (needs_covariances) pooled_covariances(cohorts, levels, ncol(estimates))
  weights <- lapply(seq_len(ncol(estimates)), function(column) {
    level_weights(cohorts, if (is_fitted) covariances[[column]], length(levels))
  })
  if (is_fitted) estimates <- estimates + composite_shifts(cohorts, levels, weights)
  is_predicted <- lengths(lapply(levels, `[[`, "predicted")) > 0
  is_revised <- is_fitted | is_predicted
  estimates[is_revised, ] <- within_bounds(estimates, levels)[is_revised, ]

  asked <- quantity_values(estimates, quantities, request$relative)
  spread <- change_variance(levels, cohorts, weights, covariances, asked)
  if (is_fitted) spread$variance <- spread$variance * fitting_allowance(cohorts)
  limits <- change_limits(levels, asked)
  table <- student_table(asked$estimate, spread, limits, limits$n, request$level)
  table[c("column", "target")] <- asked[c("column", "target")]
  table$is_fitted <- rep(is_fitted, length(table$column))
  table$is_predicted <- colSums(asked$uses & is_predicted) > 0
  table <- with_share_floor(table, levels, asked, request$level)
  table <- with_unseen_edges(table, combined_edges(levels, asked), FALSE, request$level)
  with_level_intervals(with_change_flaws(table, levels, asked), levels, is_revised)
}

composite_shifts <- function(cohorts, levels, weights) {
  gaps <- lapply(cohorts, cohort_gaps, levels)
  vapply(seq_along(weights), function(column) {
    Reduce(`+`, Map(function(own, gap) drop(gap[, column] %*% own), weights[[column]], gaps))
  }, numeric(length(levels)))
}

# A share stays between 0 and 1, and a count at 0 or more. `values` has a row for each level.
within_bounds <- function(values, levels) {
  is_share <- levels[[1]]$is_share
  most <- if (levels[[1]]$linear$is_centred) 1 else Inf
  values[, is_share] <- pmin(pmax(values[, is_share], 0), most)
  values
}

# For each `column` and each `target` among the quantities: its `estimate`, the size of what that
# came from (`scale`), and whether it `is_relative`. `slopes` has its derivative by each level in a
# column, and `uses` marks the levels that it needs.
quantity_values <- function(estimates, quantities, relative) {
  count <- length(quantities$name)
  target <- rep(seq_len(count), ncol(estimates))
  column <- rep(seq_len(ncol(estimates)), each = count)
  is_relative <- relative & quantities$name[target] != "level"
  slopes <- quantities$weights[, target, drop = FALSE]
  bases <- quantities$bases[, target, drop = FALSE] * rep(is_relative, each = nrow(slopes))
  uses <- slopes != 0 | bases != 0
  levels <- ifelse(uses, estimates[, column, drop = FALSE], 0)
  estimate <- colSums(slopes * levels)
  scale <- colSums(abs(slopes * levels))
  # Levels that are equal but for rounding have not changed.
  estimate[which(abs(estimate) <= centring_rounding * scale)] <- 0
  base <- ifelse(is_relative, colSums(bases * levels), 1)
  is_baseless <- base %in% 0
  base[is_baseless] <- NA
  estimate <- estimate / base
  slopes <- (slopes - bases * rep(estimate, each = nrow(slopes))) / rep(base, each = nrow(slopes))
  list(
    column = column, target = target, estimate = estimate, scale = scale / abs(base),
    is_relative = is_relative, is_baseless = is_baseless, uses = uses, bases = bases,
    slopes = replace(slopes, is.na(slopes), 0)
  )
}
