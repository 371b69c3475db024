# The rows of strata whose sites are all `outside` a domain, or all `inside` it, although they need
# not be. Being out of scope is one more way to be outside. A stratum counts if it weighs over twice
# as much as any in the domain's reach where that edge was seen. The domain has the `own_rows`.
unseen_edges <- function(round, batch, index, own_rows, survey) {
  is_subset <- batch$kind == "subset"
  holds <- function(what) {
    of_domain <- domain_reach(round$domains, index, what, survey$design)
    if (is_subset) of_domain & round$study$per_reach()[[what]] else of_domain
  }
  can <- holds("can")
  must <- holds("must")
  if (identical(can, must) && !survey$has_out_of_scope) {
    return(NULL)
  }
  of_sites <- if (is_subset) {
    (round$domains$of_sites || length(round$domains$keys) == 0) &&
      is_constant_within(round$study$per, survey$rows$site)
  } else {
    round$domains$of_sites
  }
  weights <- survey$design$weights
  rows <- survey$rows
  stratum <- survey$sites$stratum[rows$site]
  is_uncertain <- survey$sites$unsampled[rows$site] > 0 & survey$sites$weight[rows$site] != 0
  is_open <- is_uncertain & rows$weight != 0
  is_inside <- marked(own_rows, length(stratum))
  has <- function(is_row) marked(stratum[is_row], length(weights))
  # The strata where the edge was seen speak for those of up to this many times their weight.
  like_weight <- 2
  is_heavy <- function(is_seen) weights > like_weight * max(weights[is_seen], 0)

  has_inside <- has(is_open & is_inside)
  has_outside <- has(is_open & !is_inside)
  is_blind <- of_sites & is_heavy(has_inside & has_outside)
  has_dry <- has(is_uncertain & rows$status == "out_of_scope")
  may_leave <- (is_blind & !must & !has_outside) |
    (any(has_dry) & !has_dry & is_heavy(has_dry & can))
  list(
    outside = which(is_open & (is_blind & can & !has_inside)[stratum]),
    inside = which(is_open & is_inside & may_leave[stratum])
  )
}

# What each site at a domain's unseen `edges` would add to its totals, or take away, if it changed
# sides: the `shifts`, with the position of each `site` and its chance of being `unsampled`. The
# rows that would join the domain are `outside`.
edge_shifts <- function(survey, domain, edges) {
  moved <- c(edges$outside, edges$inside, integer())
  site <- survey$rows$site[moved]
  sign <- ifelse(moved %in% edges$outside, 1, -1)
  sites <- sort(unique(site))
  shifts <- sign * survey$rows$weight[moved] * domain$everywhere[moved, , drop = FALSE]
  list(
    shifts = sum_by(shifts, match(site, sites), length(sites)), site = sites,
    unsampled = survey$sites$unsampled[sites], outside = edges$outside
  )
}

# Widens a batch's totals and means by the unseen edges of the domain that was `found`.
with_unseen_edges <- function(tables, found, key, level) {
  if (!is.null(tables$total)) tables$total <- with_shifted_edges(tables$total, found$edges, level)
  if (!is.null(tables$mean) && length(found$edges$outside) > 0 && found$domain$whole > 0) {
    tables$mean <- with_unseen_part(tables$mean, found, key, level)
  }
  tables
}

# As if the sites at the `edges` changed sides as the cases of a share do.
with_shifted_edges <- function(table, edges, level) {
  if (length(edges$site) == 0) {
    return(table)
  }
  margin <- function(amounts) unseen_amount(amounts, edges$unsampled, level)
  widened(table, margin(pmax(-edges$shifts, 0)), margin(pmax(edges$shifts, 0)))
}

# The upper limit for how much of the sites' `amounts` is a case, when none was seen to be.
unseen_amount <- function(amounts, unsampled, level) {
  mass <- colSums(amounts)
  step <- colSums(unsampled * amounts^2) / (mass + tiny)
  score_margin(mass, step, 0, stats::qnorm((1 + level) / 2))
}

# A part of the domain may lie unseen in heavy strata. A share may be anything there. Another mean
# may be a standard deviation off, or like the sites of those strata if they differ by more.
with_unseen_part <- function(table, found, key, level) {
  domain <- found$domain
  survey <- found$survey
  rows <- found$edges$outside
  weight <- pmax(survey$rows$weight[rows], 0)
  unsampled <- survey$sites$unsampled[unique(survey$rows$site[rows])]
  unseen <- unseen_amount(rowsum(weight, survey$rows$site[rows], reorder = FALSE), unsampled, level)
  from_mean <- function(values) values - rep(table$estimate, each = nrow(values))
  spread <- sqrt(colSums(abs(domain$weight) * from_mean(domain$values)^2) / domain$whole)
  weight <- weight * domain$has_value[rows]
  gap <- colSums(weight * from_mean(domain$everywhere[rows, , drop = FALSE])) / (sum(weight) + tiny)
  part <- unseen / (unseen + domain$whole)
  widened(
    table, part * ifelse(key$is_share, table$estimate, pmax(spread, -gap)),
    part * ifelse(key$is_share, 1 - table$estimate, pmax(spread, gap))
  )
}

# Adds independent margins `down` and `up` to a table's intervals.
widened <- function(table, down, up) {
  table$lower <- table$estimate - sqrt((table$estimate - table$lower)^2 + down^2)
  table$upper <- table$estimate + sqrt((table$upper - table$estimate)^2 + up^2)
  as_widened(table, down + up > 0)
}

as_widened <- function(table, is_widened) {
  at <- which(is_widened & !startsWith(table$interval, "widened"))
  table$interval[at] <- paste("widened", table$interval[at])
  table
}
