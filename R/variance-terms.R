# The variance as linear functions of the values, which may be sparse matrices.

# variance_terms() of `values` at some of the survey's `rows`, and the sites' `totals` of them.
row_terms <- function(survey, rows, values, site_values = 0) {
  row_values <- matrix(0, length(survey$rows$site), ncol(values))
  row_values[rows, ] <- survey$rows$in_site[rows] * values
  totals <- sum_by(row_values, survey$rows$site, length(survey$sites$row)) + site_values
  terms <- variance_terms(survey, linearised(survey, totals), row_values)
  c(terms, list(totals = totals))
}

# `expanded` has y / prob at the random sites, for the variance between them. `parts` has each
# further part of the variance that the survey has: see new_part().
variance_terms <- function(survey, totals, row_values) {
  random <- survey$random
  expanded <- totals[random$position, , drop = FALSE] / random$prob
  parts <- c(
    list(chance = chance_part(random, expanded)),
    list(reserves = contrast_part(survey$reserves, totals)),
    lapply(survey$nonresponse, nonresponse_part, totals),
    list(within = contrast_part(survey$within, row_values))
  )
  list(expanded = expanded, parts = Filter(Negate(is.null), parts))
}

# The squares of the `terms` sum to this part of the variance, which has `freedom` degrees of
# freedom. Terms that compare sites with each other name them in `compared`.
new_part <- function(terms, freedom = Inf, compared = NULL) {
  list(terms = terms, freedom = freedom, compared = compared)
}

contrast_part <- function(contrasts, values) {
  if (length(contrasts$row) > 0) new_part(contrast_terms(contrasts, values), contrasts$freedom)
}

# A stratum that the panels might have missed is all or nothing.
chance_part <- function(random, expanded) {
  by_chance <- which(random$panels$is_by_chance[random$stratum])
  if (length(by_chance) > 0) {
    absence <- 1 - random$panels$share[random$stratum[by_chance]]
    new_part(sqrt(absence) * expanded[by_chance, , drop = FALSE])
  }
}

# `adjustment` is a record from with_nonresponse().
nonresponse_part <- function(adjustment, totals) {
  contrasts <- adjustment$contrasts
  if (length(contrasts$row) == 0) {
    return(NULL)
  }
  slope <- adjustment$slope
  per_size <- adjustment$per_size * totals
  if (ncol(slope$basis) > 0) {
    per_size <- per_size - slope$basis %*% (t(slope$projection) %*% per_size)
  }
  new_part(sqrt(slope$inflation) * contrast_terms(contrasts, per_size), contrasts$freedom, contrasts)
}

# A lone respondent outside a domain's reach may have been compared with the domain's sites. That
# term would count the domain's edge as noise.
part_in_reach <- function(part, in_reach) {
  compared <- part$compared
  if (!is.null(compared)) {
    is_across <- !in_reach[compared$site] & sum_by(in_reach[compared$column], compared$row) > 0
    part$terms[is_across, ] <- 0
  }
  part
}
