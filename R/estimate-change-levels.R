# From the visits to the levels: the sites' totals, then each statistic by the chain rule, and then
# what the composite method borrows from other times.

# A `series` is one `batch` of columns at all times. Its `rounds` have their missed visits fitted.
# `kept` remembers what all its domains share.
new_series <- function(rounds, followed, cohorts, batch, labels, request) {
  if (predicts_visits(rounds, request)) rounds <- with_missed_visits(rounds, batch, request)
  list(
    rounds = rounds, followed = followed, cohorts = cohorts, batch = batch, labels = labels,
    request = request, kept = new.env()
  )
}

# For each time, domain_sample() of the domain `index`, with its rows' `values`, its sites' `totals`
# and the sites that are `inside` it by prediction. `errors` and `noise` are from
# predicted_visits().
domain_visits <- function(series, index, rounds = series$rounds) {
  request <- series$request
  has_fits <- any(lengths(lapply(rounds, `[[`, "fits")) > 0)
  found <- if (has_fits) lapply(rounds, found_totals, index, request)
  for_each_time(series$labels, function(time) {
    round <- rounds[[time]]
    inside <- predicted_inside(round, time, found)
    visit <- domain_sample(round, series$batch, index, request, inside)
    visit$notes <- c(visit$notes, predicted_domain_note(visit, inside, series$batch$columns))
    survey <- visit$survey
    rows <- visit$domain$rows
    visit$values <- as_totals(visit$domain$values, round$study$per[rows])
    totals <- site_totals(round, survey, survey$rows$in_site, rows, visit$values, index, request)
    predicted <- list(errors = 0, noise = list())
    if (length(round$fits) > 0) {
      predicted <- predicted_visits(round, time, found, survey)
      totals[round$predicted, ] <- predicted$totals
    }
    c(visit, predicted[c("errors", "noise")], list(
      totals = totals, inside = inside, site = match(round$units, series$followed$names),
      drawn = match(round$names, series$followed$names)
    ))
  })
}

predicted_domain_note <- function(visit, inside, columns) {
  if (visit$domain$count == 0 && length(inside) > 0) {
    note <- new_note(
      "domain only predicted", integer(),
      "No site was measured in a domain. Its total is predicted from the sites that were in it at
       another visit, and it has no mean.",
      "Measure those sites, or merge domains."
    )
    list(c(note[[1]], list(columns = columns, is_near = TRUE)))
  }
}

# A `level` is one statistic of one visit. It has its `estimate`, NA if there is none, and the
# sites' linearised `values`, whose weighted total varies as it does, with the `rows`' parts of
# them and the `residuals` of both. `chain` gives such values for anything that has the columns of
# the totals. It rests on the `counted` sites, of which `sites` have weight.
new_level <- function(visit, statistic) {
  survey <- visit$survey
  weight <- survey$sites$weight
  totals <- visit$totals
  columns <- which(colnames(totals) == "value")
  divisor <- c(mean = "count", ratio = "per", per_unit = "units", total = NA)[[statistic]]
  counted <- unique(visit$domain$site)
  if (statistic == "per_unit") {
    counted <- which(totals[, "units"] > 0 & survey$sites$status == "measured")
  }
  estimate <- colSums(weight * totals[, columns, drop = FALSE])
  chain <- function(matrix) matrix[, columns, drop = FALSE]
  if (!is.na(divisor) && length(counted) > 0 && is_divisor(totals[, divisor], weight)) {
    whole <- sum(weight * totals[, divisor])
    estimate <- estimate / whole
    weighted <- rbind(weight * totals, visit$domain$weight * visit$values)
    chain <- ratio_chain(estimate, whole, match(divisor, colnames(totals)), weighted)
  } else if (!is.na(divisor)) {
    estimate[] <- NA
    chain <- function(matrix) 0 * matrix[, columns, drop = FALSE]
  }
  values <- chain(totals)
  rows <- weighted_in_site(survey, visit$domain$rows, chain(visit$values))
  sites <- if (statistic == "per_unit") counted else visit$domain$sites
  limits <- domain_limits(survey, union(sites, visit$inside), is_centred = !is.na(divisor))
  limits$freedom <- max(length(sites) - 1, 1)
  list(
    visit = visit, estimate = unname(estimate), chain = chain, values = values, rows = rows,
    residuals = linearised(survey, values, rows), counted = counted, sites = sites,
    limits = limits,
    origin = if (statistic == "mean") replace(estimate, is.na(estimate), 0) else 0 * columns
  )
}

# Rounding must not give a constant a variance. The `weighted` sites and rows show which are.
ratio_chain <- function(ratio, whole, divisor, weighted) {
  columns <- seq_along(ratio)
  left <- function(matrix) matrix[, columns, drop = FALSE] - outer(matrix[, divisor], ratio)
  varies <- colSums(abs(left(weighted))) > last_digits * colSums(abs(weighted))[columns]
  function(matrix) left(matrix) * rep(varies / whole, each = nrow(matrix))
}

# The `levels` of a statistic in the domain `index`, their `estimates` with a row for each time, the
# `tables` of level_tables(), and any `factors` of composite_factors().
statistic_levels <- function(series, visits, index, statistic) {
  levels <- lapply(visits, new_level, statistic)
  found <- list(levels = levels, estimates = stacked_rows(levels, function(level) level$estimate))
  found$tables <- level_tables(levels, series$followed)
  if (!is.null(series$cohorts)) {
    # Totals add up only if all the domains borrow alike.
    is_shared <- statistic == "total" && length(series$rounds[[1]]$domains$keys) > 0
    found$factors <- if (is_shared) {
      remembered(series$kept, "factors", whole_factors(series))
    } else {
      composite_factors(levels, found$tables, series$cohorts, series$followed)
    }
    found$estimates <- found$estimates + composite_shifts(levels, found$factors)
  }
  found
}

whole_factors <- function(series) {
  visits <- domain_visits(series, 1, lapply(series$rounds, as_one_domain))
  levels <- lapply(visits, new_level, "total")
  composite_factors(levels, level_tables(levels, series$followed), series$cohorts, series$followed)
}

# A domain that has no site at some time has a total of 0 then. What the other times would have
# given it goes to the other domains, in proportion to their weights.
with_strays_shared <- function(estimates, series, visits) {
  is_empty <- function(visits) {
    vapply(visits, function(visit) {
      visit$domain$count + length(visit$inside) == 0 && !visit$is_unknown
    }, TRUE)
  }
  strays <- remembered(series$kept, "strays", {
    counts <- stacked_rows(series$rounds, function(round) lengths(round$domains$rows))
    Reduce(`+`, init = 0, lapply(which(colSums(counts == 0) > 0), function(index) {
      own <- domain_visits(series, index)
      is_empty(own) * statistic_levels(series, own, index, "total")$estimates
    }))
  })
  shares <- vapply(visits, function(visit) visit$domain$whole / sum(visit$survey$rows$weight), 1)
  (1 - is_empty(visits)) * estimates + shares * strays
}
