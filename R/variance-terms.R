# The variance as linear functions of the values.

# variance_terms() of `values` at some of the survey's `rows`. It adds the sites' `totals` of them,
# and the same as `residuals` of any calibration.
row_terms <- function(survey, rows, values, site_values = 0) {
  row_values <- weighted_in_site(survey, rows, values)
  totals <- sum_by(row_values, survey$rows$site, length(survey$sites$row))
  if (is.matrix(site_values)) totals <- totals + site_values
  left <- linearised(survey, totals, row_values)
  c(variance_terms(survey, left$totals, left$rows), list(totals = totals, residuals = left$totals))
}

# For all the survey's rows, what the `values` at some `rows` add to their sites' totals.
weighted_in_site <- function(survey, rows, values) {
  row_values <- matrix(0, length(survey$rows$site), ncol(values))
  row_values[rows, ] <- survey$rows$in_site[rows] * values
  row_values
}

# `expanded` has y / prob at the random sites, for the variance between them. `parts` has each
# further part of the variance that the survey has: see new_part(). That within units needs the
# `row_values`.
variance_terms <- function(survey, totals, row_values = NULL) {
  random <- survey$random
  expanded <- totals[random$position, , drop = FALSE] / random$prob
  parts <- c(
    chance_part(random, expanded), reserves_part(survey, totals), nonresponse_parts(survey, totals),
    if (!is.null(row_values)) within_part(survey, row_values)
  )
  list(expanded = expanded, parts = parts)
}

# The squares of the `terms` sum to the part of the variance with this `name`, which has `freedom`
# degrees of freedom. Terms of different estimates that agree in each vector of the `key` are the
# same error. Terms that compare sites with each other name them in `compared`. The result is a list
# of this one part.
new_part <- function(name, terms, key, freedom = Inf, compared = no_contrasts()) {
  part <- list(terms = terms, key = key, freedom = freedom, compared = compared)
  stats::setNames(list(part), name)
}

# A stratum that the panels might have missed is all or nothing.
chance_part <- function(random, expanded) {
  chance <- chance_sites(random)
  if (length(chance$at) > 0) {
    terms <- chance$factor * expanded[chance$at, , drop = FALSE]
    new_part("chance", terms, list(random$row[chance$at]))
  }
}

chance_sites <- function(random) {
  at <- which(random$panels$is_by_chance[random$stratum])
  list(at = at, factor = sqrt(1 - random$panels$share[random$stratum[at]]))
}

reserves_part <- function(survey, totals) {
  if (length(survey$reserves$row) > 0) {
    new_part("reserves", contrast_terms(survey$reserves, totals), key = list(1))
  }
}

# Each term is that of one row, which is its key.
within_part <- function(survey, row_values) {
  within <- survey$within
  if (length(within$row) > 0) {
    new_part("within", contrast_terms(within, row_values), list(within$rows), within$freedom)
  }
}

# A site with a gap may have been a donor before it was lost itself, so the steps are undone in
# turn.
nonresponse_parts <- function(survey, totals) {
  parts <- list()
  for (step in rev(seq_along(survey$nonresponse))) {
    adjustment <- survey$nonresponse[[step]]
    parts <- c(nonresponse_part(adjustment, totals, step), parts)
    if (step > 1) totals <- with_donated_totals(totals, adjustment, survey$sites$size)
  }
  parts
}

nonresponse_part <- function(adjustment, totals, step) {
  contrasts <- adjustment$contrasts
  if (length(contrasts$row) == 0) {
    return(NULL)
  }
  slope <- adjustment$slope
  per_size <- adjustment$per_size * totals
  if (ncol(slope$basis) > 0) {
    per_size <- per_size - slope$basis %*% crossprod(slope$projection, per_size)
  }
  new_part(
    paste("nonresponse", step), sqrt(slope$inflation) * contrast_terms(contrasts, per_size),
    contrasts$key, contrasts$freedom, contrasts
  )
}

# A lone respondent outside a domain's reach may have been compared with the domain's sites. That
# term would count the domain's edge as noise.
part_in_reach <- function(part, in_reach) {
  compared <- part$compared
  if (length(compared$row) > 0) {
    is_across <- !in_reach[compared$site] & sum_by(in_reach[compared$column], compared$row) > 0
    part$terms[is_across, ] <- 0
  }
  part
}
