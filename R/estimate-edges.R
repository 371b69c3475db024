# The rows of strata whose sites are all `outside` a domain, or all `inside` it, although they need
# not be. Being out of scope is one more way to be outside. A stratum counts if it weighs over twice
# as much as any in the domain's reach where that edge was seen.
unseen_edges <- function(domains, index, survey) {
  weights <- survey$design$weights
  rows <- survey$rows
  stratum <- survey$sites$stratum[rows$site]
  is_uncertain <- survey$sites$unsampled[rows$site] > 0 & survey$sites$weight[rows$site] != 0
  is_open <- is_uncertain & rows$weight != 0
  is_inside <- seq_along(stratum) %in% domains$rows[[index]]
  has <- function(is_row) seq_along(weights) %in% stratum[is_row]
  # The strata where the edge was seen speak for those of up to this many times their weight.
  like_weight <- 2
  is_heavy <- function(is_seen) weights > like_weight * max(weights[is_seen], 0)
  holds <- function(what) domain_reach(domains, index, what, survey$design)

  has_inside <- has(is_open & is_inside)
  has_outside <- has(is_open & !is_inside)
  is_blind <- domains$of_sites & is_heavy(has_inside & has_outside)
  has_dry <- has(is_uncertain & rows$status == "out_of_scope")
  may_leave <- (is_blind & !holds("must") & !has_outside) |
    (any(has_dry) & !has_dry & is_heavy(has_dry & holds("can")))
  list(
    outside = which(is_open & (is_blind & holds("can") & !has_inside)[stratum]),
    inside = which(is_open & is_inside & may_leave[stratum])
  )
}

# What each site at a domain's unseen `edges` would add to its totals, or take away, if it changed
# sides: the `shifts`, with the position of each `site` and its chance of being `unsampled`.
edge_shifts <- function(survey, domain, edges) {
  moved <- c(edges$outside, edges$inside, integer())
  site <- survey$rows$site[moved]
  sign <- ifelse(moved %in% edges$outside, 1, -1)
  sites <- sort(unique(site))
  shifts <- sign * survey$rows$weight[moved] * domain$everywhere[moved, , drop = FALSE]
  list(
    shifts = sum_by(shifts, match(site, sites), length(sites)), site = sites,
    unsampled = survey$sites$unsampled[sites]
  )
}

# Widens totals by the `edges` from edge_shifts(), as if those sites changed sides as the cases of a
# share do. A total that `is_amount`, with no negative part, stays at 0 or more.
with_unseen_edges <- function(table, edges, is_amount, level) {
  if (length(edges$site) == 0) {
    return(table)
  }
  margin <- function(amounts) {
    side <- list(mass = colSums(amounts), variance = colSums(edges$unsampled * amounts^2))
    score_margin(side, 0, stats::qnorm((1 + level) / 2))
  }
  widened <- function(limit, amounts) sqrt((limit - table$estimate)^2 + margin(amounts)^2)
  lower <- table$estimate - widened(table$lower, pmax(-edges$shifts, 0))
  table$lower <- ifelse(table$lower >= 0 & is_amount, pmax(lower, 0), lower)
  table$upper <- table$estimate + widened(table$upper, pmax(edges$shifts, 0))
  as_widened(table, colSums(edges$shifts != 0) > 0)
}

as_widened <- function(table, is_widened) {
  at <- which(is_widened & !startsWith(table$interval, "widened"))
  table$interval[at] <- paste("widened", table$interval[at])
  table
}
