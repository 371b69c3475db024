# A visit that a site missed is predicted from its nearest other visit. That is decided and fitted
# once for each variable, whatever the domains, so that domains and categories add up.

# The `values` of some rows, and what a statistic may divide their totals by: `per`, the `count` of
# rows, and the `units` that "per_unit" is spread over. Only a whole site counts as a unit.
as_totals <- function(values, per) {
  totals <- cbind(values, per, 1 + 0 * per, 0 * per)
  `colnames<-`(totals, c(rep("value", ncol(values)), "per", "count", "units"))
}

# The sites' totals of such `values` at the sample's `rows`, which have the weights `in_site`.
site_totals <- function(round, sample, in_site, rows, values, index, request) {
  count <- length(sample$sites$row)
  totals <- sum_by(in_site[rows] * values, sample$rows$site[rows], count)
  colnames(totals) <- colnames(values)
  if ("per_unit" %in% request$statistics) {
    units <- domain_units(round$domains, index, sample)
    totals[units, "units"] <- unit_measures(sample)[units]
  }
  totals
}

# What a round's visits found, before any weighting for nonresponse: the rows' `values` and weights
# `in_site`, and whether each site `has_gap` in all its rows. A gap in some gets their site's mean.
found_rows <- function(round, batch, request) {
  sample <- round$sample
  asked <- batch_rows(as_one_domain(round), batch, 1, request)
  in_site <- weights_in_site(sample, round$design) * seq_along(asked$gaps) %in% asked$rows
  values <- as_totals(round$study$values[, batch$columns, drop = FALSE], round$study$per)
  by_site <- function(amounts) sum_by(amounts, sample$rows$site, length(sample$sites$row))
  valued <- in_site * !asked$gaps
  if (request$missing != "nonresponse") in_site <- valued
  means <- by_site(valued * values) / (by_site(valued) + tiny)
  means[, colnames(values) == "count"] <- 1
  values[asked$gaps, ] <- means[sample$rows$site[asked$gaps], ]
  list(values = values, in_site = in_site, has_gap = by_site(valued) == 0 & by_site(in_site) > 0)
}

as_one_domain <- function(round) {
  `[[<-`(round, "domains", field_domains(NULL, round$sample, round$design))
}

# The sites' totals of what a round `found` in the domain `index`.
found_totals <- function(round, index, request) {
  rows <- round$domains$rows[[index]]
  found <- round$found
  values <- found$values[rows, , drop = FALSE]
  site_totals(round, round$sample, found$in_site, rows, values, index, request)
}

# Raking needs the rows of every site that has a weight, and a predicted visit has none.
predicts_visits <- function(rounds, request) {
  request$method == "composite" && is.null(rounds[[1]]$margins)
}

# Adds to each round the `fits` of its missed visits, and the sites that are `predicted` by them.
with_missed_visits <- function(rounds, batch, request) {
  rounds <- Map(`[[<-`, rounds, "found", lapply(rounds, found_rows, batch, request))
  totals <- lapply(rounds, function(round) found_totals(as_one_domain(round), 1, request))
  lapply(seq_along(rounds), with_predictions, rounds, totals)
}

# Sites with a gap are known to be in scope and in their domain, so they come first. A reserve is
# replaced too, since its difference from the site would be taken for a change. Earlier visits come
# before later ones, since a site's leaving can depend only on its past. A prediction joins the fits
# that follow, for the sites that left sooner are more like that site than like those that stayed.
with_predictions <- function(time, rounds, totals) {
  round <- rounds[[time]]
  sites <- round$sample$sites
  has_gap <- round$found$has_gap
  is_open <- has_gap | sites$status == "nonresponse" | round$units != round$names
  is_open <- is_open & sites$size > 0 & sites$status != "out_of_scope"
  has_value <- sites$status == "measured" & sites$size > 0 & !has_gap
  now <- totals[[time]]
  others <- c(rev(seq_len(time - 1)), seq_along(rounds)[-seq_len(time)])
  for (is_gap in c(TRUE, FALSE)) {
    for (other in others) {
      if (!any(is_open & has_gap == is_gap)) break
      visit <- other_visit(round, rounds[[other]], totals[[other]])
      is_pair <- has_value & visit$is_seen & visit$unit == round$units
      is_lost <- is_open & has_gap == is_gap & visit$is_seen & (!has_value | visit$is_own)
      # Only a site that came into scope tells what another such site has become.
      is_lost <- is_lost & (!visit$is_empty | any(is_pair & visit$is_empty))
      if (!all(any(is_lost), sum(is_pair) >= fewest_pairs)) next
      for (lost in lost_by_regression(sites$stratum, is_pair, is_lost)) {
        fit <- visit_regression(round, now, totals[[other]], visit$at, which(is_pair), lost)
        fit$other <- other
        if (is_gap) fit <- as_gap_fit(fit, now, totals[[other]])
        now[lost, ] <- predicted_totals(fit, now, totals[[other]])$totals
        round$fits <- c(round$fits, list(fit))
      }
      round$predicted <- sort(c(round$predicted, which(is_lost)))
      round$units[is_lost] <- visit$unit[is_lost]
      has_value[is_lost] <- TRUE
      is_open[is_lost] <- FALSE
    }
  }
  round
}

# What an `other` round, with these `totals`, knows of each site of a `round`.
other_visit <- function(round, other, totals) {
  at <- match(round$names, other$names)
  is_made <- other$sample$sites$status %in% c("measured", "out_of_scope") & !other$found$has_gap
  list(
    at = at, unit = other$units[at], is_seen = is_made[at] %in% TRUE,
    is_own = other$units[at] == round$names, is_empty = totals[at, "count"] == 0
  )
}

# The predicted sites of a round that were in a domain, whose `totals` at all times are given.
predicted_inside <- function(round, time, totals) {
  as.integer(unlist(lapply(round$fits, function(fit) {
    known <- if (is.null(fit$gap)) totals[[fit$other]][fit$at, ] else totals[[time]][fit$used, ]
    fit$lost[known[!fit$is_pair, "count"] > 0]
  })))
}

# A domain's `totals` at the round's predicted sites, and what the regressions add to the variance:
# the `errors` that join the sites' linearised values, and the `noise` that those do not hold.
predicted_visits <- function(round, time, totals, survey) {
  now <- totals[[time]]
  found <- list()
  for (fit in round$fits) {
    found <- c(found, list(predicted_totals(fit, now, totals[[fit$other]])))
    now[fit$lost, ] <- found[[length(found)]]$totals
  }
  sites <- survey$sites
  amounts <- sites$expansion * sites$size
  errors <- 0 * now
  noise <- list()
  for (index in rev(seq_along(found))) {
    fit <- round$fits[[index]]
    added <- regression_errors(fit, found[[index]], amounts, sites)
    # A prediction that a later regression was fitted to passes that weight on to its own.
    amounts[fit$pairs] <- amounts[fit$pairs] + added$pulls
    errors[fit$pairs, ] <- errors[fit$pairs, ] + added$errors
    noise <- c(noise, list(list(
      terms = added$noise, site = fit$pairs, freedom = fit$freedom,
      key = paste(round$units[fit$pairs], fit$other, is.null(fit$gap))
    )))
  }
  list(totals = now[round$predicted, , drop = FALSE], errors = errors, noise = noise)
}
