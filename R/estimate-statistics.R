# Totals, means and ratios in one domain: the estimate, the linearised values whose total varies as
# it does, and Student's interval.

# A `domain` of a survey has its measured `rows`, with their `site`, `weight` and `values`, and the
# `whole` of those weights. `count` is the number of its sites, and `sites` are those that have
# weight. `reach` marks the strata where it can occur, and `everywhere` has the values in all rows,
# of which those without a gap are marked in `has_value`. domain_sample() adds `is_census`.
new_domain <- function(survey, rows, reach, everywhere, has_value) {
  site <- survey$rows$site[rows]
  weight <- survey$rows$weight[rows]
  # Which strata of a class the panels have is left to chance, and so is a domain's share of them.
  class <- survey$panels$class
  list(
    rows = rows, site = site, weight = weight, whole = sum(weight),
    sites = unique(site[weight != 0]), reach = marked(class[reach], max(class))[class],
    count = length(unique(site)), everywhere = everywhere,
    values = everywhere[rows, , drop = FALSE], has_value = has_value
  )
}

# The columns of a table of estimates, with a row for each `column` of the values. `interval` is the
# method's name in the manual. A `flaw` says why an interval is absent or in doubt: see
# interval_flaws. `terms` has a vector from error_terms() for each row, if covariances are wanted.
# Cases that no site shows could make the estimate `rise` or `fall` by so much. The truth is at
# `least` and at `most` so much. For `rows` and `simple_rows`, see with_row_counts(), and for
# `is_known`, with_known_totals().
new_estimates <- function(estimate, se, lower, upper, n, df = NA_real_, deff = NA_real_,
                          interval = NA_character_, concentration = 0, flaw = "",
                          terms = list(NULL)) {
  columns <- list(
    column = seq_along(estimate), estimate = estimate, se = se, lower = lower, upper = upper, n = n,
    df = df, deff = deff, interval = interval, concentration = concentration, flaw = flaw,
    terms = terms, rise = 0, fall = 0, least = -Inf, most = Inf, rows = 0L, simple_rows = NA_real_,
    is_known = FALSE
  )
  lapply(columns, rep_len, length(estimate))
}

no_estimates <- function(columns, n, flaw = "weightless") {
  new_estimates(rep(NA_real_, columns), NA_real_, NA_real_, NA_real_, n, flaw = flaw)
}

# A `linear` statistic has its `estimate` for each variable, and the `values` at the domain's rows,
# and perhaps `site_values` at all sites, whose total varies as it does. One that `is_centred` has
# spent a degree of freedom among its `sites`. It rests on the `counted` sites. A mean does not
# depend on the `origin` of its variable, so values beyond the domain are taken from that.
new_linear <- function(domain, estimate, values, is_centred, sites = domain$sites,
                       site_values = 0, counted = unique(domain$site), origin = 0) {
  list(
    estimate = unname(estimate), values = values, is_centred = is_centred, sites = sites,
    site_values = site_values, counted = counted, origin = rep_len(origin, ncol(values))
  )
}

linear_total <- function(domain) {
  new_linear(domain, colSums(domain$weight * domain$values), domain$values, is_centred = FALSE)
}

# The total of each column of `values` over that of `per`: by default, the mean. NULL if there is
# nothing to divide by.
linear_ratio <- function(domain, values = domain$values, per = NULL) {
  origin <- if (is.null(per)) colSums(domain$weight * domain$values) / domain$whole else 0
  per <- per %||% rep(1, nrow(values))
  whole <- sum(domain$weight * per)
  if (!is_divisor(per, domain$weight)) {
    return(NULL)
  }
  ratio <- colSums(domain$weight * values) / whole
  residuals <- values - outer(per, ratio)
  # Rounding must not give a constant a variance.
  counts <- abs(domain$weight)
  residuals[, colSums(counts * abs(residuals)) <= last_digits * colSums(counts * abs(values))] <- 0
  new_linear(domain, ratio, residuals / whole, is_centred = TRUE, origin = origin)
}

# Whether the total of `per` can divide another. Negative weights may have turned its sign.
is_divisor <- function(per, weight) {
  whole <- sum(weight * per)
  abs(whole) > relative_rounding * sum(abs(weight * per)) && (whole > 0 || any(per < 0))
}

unit_amounts <- function(survey, units) {
  unit_measures(survey) * seq_along(survey$sites$row) %in% units
}

# The totals over the number, or the measure, of the `units`. NULL if there is none.
linear_per_unit <- function(survey, domain, units) {
  amounts <- unit_amounts(survey, units)
  whole <- sum(survey$sites$weight * amounts)
  ratio <- colSums(domain$weight * domain$values) / whole
  if (whole > 0) {
    new_linear(
      domain, ratio, domain$values / whole,
      is_centred = TRUE, which(amounts > 0), -outer(amounts, ratio) / whole, units
    )
  }
}

# A table for each of the `linear` statistics, with Student's interval. They have the same `sites`,
# so one fit serves them all.
student_estimates <- function(survey, domain, linear, level) {
  columns <- ncol(domain$values)
  known <- Filter(length, linear)
  if (length(known) > 0) {
    joined <- known[[1]]
    joined$values <- do.call(cbind, lapply(known, `[[`, "values"))
    joined$origin <- unlist(lapply(known, `[[`, "origin"))
    spread <- total_variance(survey, domain, joined)
  }
  Map(function(one, name) {
    if (is.null(one)) {
      return(no_estimates(columns, domain$count))
    }
    own <- lapply(spread, `[`, (match(name, names(known)) - 1) * columns + seq_len(columns))
    limits <- domain_limits(survey, one$sites, one$is_centred)
    student_table(one$estimate, own, limits, length(one$counted), level)
  }, linear, names(linear))
}

# `limits` comes from domain_limits().
student_table <- function(estimate, spread, limits, n, level) {
  variance <- spread$variance * limits$spent / limits$kept
  variance[limits$is_lone] <- NA
  se <- sqrt(variance)
  freedom <- replace(pmin(spread$freedom, limits$freedom), is.na(se), NA)
  margin <- stats::qt((1 + level) / 2, freedom) * se
  new_estimates(
    estimate, se, estimate - margin, estimate + margin, n, freedom,
    deff = ifelse(spread$simple > last_digits * variance, variance / spread$simple, NA_real_),
    interval = ifelse(is.finite(freedom), "Student", "normal"),
    concentration = spread$concentration, flaw = ifelse(limits$is_lone, "lone", ""),
    terms = spread$terms
  )
}

# A domain's variance is no surer than its own `sites` make it, which limits its degrees of
# `freedom`. Residuals from the domain's mean have `kept` a share of their variance, where the
# variance allows for the share that is left when one mean is `spent` on all sites of its strata. A
# site that `is_lone` gives no variance for a mean, or for a total if it is all that its stratum
# has.
domain_limits <- function(survey, sites, is_centred) {
  count <- length(sites)
  class <- survey$sites$class
  around <- sum(survey$sites$weight != 0 & marked(class[sites], max(class))[class])
  is_shrunk <- survey$method == "adaptive" && is_centred && count > 1
  is_whole_stratum <- around == 1 && length(survey$random$row) != 1
  list(
    freedom = if (has_freedom(survey$method)) max(count - 1, 1) else Inf,
    spent = if (is_shrunk) 1 - 1 / around else 1, kept = if (is_shrunk) 1 - 1 / count else 1,
    is_lone = count == 1 && (is_centred || is_whole_stratum) && survey$sites$expansion[sites] > 1
  )
}

# The size of a simple random sample that is as precise as these weights are.
effective_size <- function(survey, domain) {
  by_site <- rowsum(domain$weight, domain$site, reorder = FALSE)
  domain$whole^2 / sum(survey$sites$unsampled[unique(domain$site)] * by_site^2)
}

# Adds to a batch's `tables` the number of `rows` that they rest on, and the variance that a simple
# random sample of as many of the domain's rows would give (`simple_rows`). Subplots, with weights
# below 1, each count as one row of the population.
with_row_counts <- function(tables, found, study) {
  domain <- found$domain
  survey <- found$survey
  is_weighted <- domain$weight != 0
  count <- sum(is_weighted)
  stands_for <- is_weighted * survey$sites$expansion[domain$site] *
    pmax(survey$rows$within[domain$rows], 1)
  worth <- survey$rows$in_site[domain$rows] / pmax(survey$rows$within[domain$rows], 1)
  of_ratio <- function(estimate, per) {
    (domain$values - outer(per, estimate)) / sum(domain$weight * per)
  }
  Map(function(table, name) {
    values <- switch(name,
      total = domain$values, per_unit = domain$values / found$unit_total,
      mean = of_ratio(table$estimate, 1 + 0 * domain$rows),
      ratio = of_ratio(table$estimate, study$per[domain$rows])
    )
    table$rows[] <- count
    if (!is.null(values) && count > 1) {
      table$simple_rows[] <- colSums(simple_terms(stands_for, worth * values)^2)
    }
    table
  }, tables, names(tables))
}
