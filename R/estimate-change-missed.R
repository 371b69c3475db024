# A visit that a site missed is predicted from the site's nearest other visit, by regression among
# the sites that were like it then and were measured now.

# Adds to each of the `levels` what is needed to combine it with the others:
#
# * `filled`: the sites' `residuals`, with a prediction for each site that was lost. The `sites` of
#   the domain then include the lost ones that are predicted to be in it.
# * The `correction` of its estimate, if the predictions are to be used in that (`is_composite`),
#   and the sites that are `predicted` so.
# * The further `parts` of its variance that the predictions bring.
with_missed_visits <- function(levels, is_composite) {
  lapply(seq_along(levels), function(time) {
    level <- with_nothing_filled(levels[[time]])
    others <- other_visits(levels, time)
    sites <- level$survey$sites
    adjustments <- level$survey$nonresponse
    # Gaps come first: without their sites, the domain would have too small a share of the pairs.
    if (any(sites$has_gap)) {
      level <- with_donated_values(level, adjustments[[length(adjustments)]])
      level <- with_predictions(level, others, is_gap = TRUE)
      is_donated <- sites$has_gap & is.na(level$seen)
      level$seen[is_donated] <- sites$visited[is_donated]
      adjustments <- utils::head(adjustments, -1)
    }
    level <- Reduce(with_donated_values, adjustments, level)
    # A reserve is another unit, so its difference from the site would be taken for a change.
    replaced <- if (is_composite) replaced_sites(sites)
    level$amount[replaced] <- (sites$size / sites$prob)[replaced]
    level <- with_predictions(level, others, is_gap = FALSE)
    if (!is_composite) level$predicted <- integer()
    if (length(level$predicted) > 0) level <- with_predictions_used(level)
    level$parts <- c(level$parts, prediction_parts(level$fits, level, is_composite))
    level
  })
}

# `seen` is the unit whose value a site has, and `fits` are the regressions that were made. Those
# of the `predicted` sites that were in the domain at their other visit are in `was_inside`.
with_nothing_filled <- function(level) {
  sites <- level$survey$sites
  c(level, list(
    filled = level$residuals, correction = numeric(ncol(level$residuals)), predicted = integer(),
    amount = numeric(length(sites$row)), taken = numeric(length(sites$row)), fits = list(),
    was_inside = integer(), seen = replace(sites$visited, sites$status != "measured", NA)
  ))
}

# Fills in the sites that an `adjustment` lost, and notes the `amount` of size that each represents.
with_donated_values <- function(level, adjustment) {
  donors <- adjustment$donors
  level$filled <- with_donated_totals(level$filled, adjustment, level$survey$sites$size)
  level$amount <- level$amount + sum_by(donors$amount, donors$from, length(level$amount))
  level$sites <- union(level$sites, donors$from[donors$to %in% level$sites])
  level
}

# The levels that may have a site's other visits, the nearest first. The earlier ones come before
# the later ones, since a site's leaving can depend only on its past.
other_visits <- function(levels, time) {
  others <- levels[c(rev(seq_len(time - 1)), seq_along(levels)[-seq_len(time)])]
  Filter(function(other) other$is_known && other$source == levels[[time]]$source, others)
}

# Predicts the sites with a gap in the domain (`is_gap`), or else those whose visit was lost.
with_predictions <- function(level, others, is_gap) {
  sites <- level$survey$sites
  is_open <- level$amount > 0 & sites$has_gap == is_gap & level$domain$reach[sites$stratum]
  open <- which(is_open & level$is_known)
  if (length(open) == 0) {
    return(level)
  }
  visits <- lapply(others, matched_visit, sites)
  groups <- c(
    unlist(lapply(visits, groups_with_values, sites, is_gap), recursive = FALSE),
    unlist(lapply(visits, groups_without_values, sites, is_gap), recursive = FALSE)
  )
  for (group in groups) {
    visit <- group$visit
    lost <- open[group$is_member[open] & (is.na(level$seen[open]) | visit$is_own[open])]
    if (length(lost) == 0) next
    is_pair <- group$is_like & visit$unit == level$seen & sites$size > 0
    pairs <- which(is_pair & level$domain$reach[sites$stratum])
    if (length(pairs) < fewest_pairs) next
    level <- with_group_predicted(level, group, pairs, lost)
    open <- setdiff(open, lost)
  }
  level
}

# What an `other` level knows of each of the `sites`, which are `at` these positions in it.
matched_visit <- function(other, sites) {
  theirs <- other$survey$sites
  at <- match(sites$row, theirs$row)
  is_inside <- replace(logical(length(theirs$row)), other$sites, TRUE)
  marks <- list(
    is_measured = theirs$status == "measured" & theirs$size > 0, is_inside = is_inside,
    is_absent = theirs$status == "out_of_scope", has_gap = theirs$has_gap,
    is_own = theirs$visited == theirs$row
  )
  marks <- lapply(marks, function(mark) mark[at] & !is.na(at))
  c(marks, list(level = other, at = at, unit = theirs$visited[at]))
}

# The lost sites that are members of a `group` are predicted from the sites that are like them. Its
# `predictor` is the other `visit`'s value in the "domain", also that "beyond" it, or "none".
new_group <- function(visit, is_member, is_like, predictor) {
  list(visit = visit, is_member = is_member, is_like = is_like, predictor = predictor)
}

# A site with a gap is known to be in the domain now, so it is compared with sites that are.
groups_with_values <- function(visit, sites, is_gap) {
  is_comparable <- sites$in_domain | !is_gap
  inside <- visit$is_measured & visit$is_inside
  outside <- visit$is_measured & !visit$is_inside
  has_stayed <- sites$in_domain == visit$is_inside
  list(
    new_group(visit, inside, inside & is_comparable, "domain"),
    new_group(visit, outside, outside & is_comparable, "beyond"),
    # Too few sites on one side of the domain's edge are fitted together with the other side.
    new_group(
      visit, inside | (outside & !is_gap), visit$is_measured & (has_stayed | !is_gap), "domain"
    )
  )
}

# Where others are predicted, these sites are no longer like their donors as a whole: they were out
# of scope at the other visit, or in the domain without a value.
groups_without_values <- function(visit, sites, is_gap) {
  list(
    new_group(visit, visit$is_absent, visit$is_absent & (sites$in_domain | !is_gap), "none"),
    new_group(visit, visit$has_gap & !is_gap, visit$has_gap | visit$is_inside, "none")
  )
}

# The predictor of a `group`, per size, for its `pairs` and then its `lost` sites.
group_predictor <- function(group, level, pairs, lost) {
  other <- group$visit$level
  at <- group$visit$at[c(pairs, lost)]
  if (group$predictor == "none") {
    return(matrix(0, length(at), ncol(level$filled)))
  }
  totals <- other$residuals[at, , drop = FALSE]
  if (group$predictor == "beyond") {
    joined <- mean(pairs %in% level$linear$sites | level$survey$sites$has_gap[pairs])
    if (joined > 0) totals <- totals + joined * totals_beyond(other)[at, , drop = FALSE]
  }
  totals / other$survey$sites$size[at]
}

# What a `group`'s values rest on at the `used` sites, per size: a ratio's divisor, or the rows.
group_divisor <- function(group, used) {
  other <- group$visit$level
  linear <- other$linear
  survey <- other$survey
  rows <- if (group$predictor == "domain") other$domain$rows else TRUE
  is_ratio <- group$predictor == "domain" && linear$is_centred
  amounts <- survey$rows$in_site[rows] * if (is_ratio) linear$divisor else group$predictor != "none"
  totals <- sum_by(amounts, survey$rows$site[rows], length(survey$sites$row))
  ((totals + is_ratio * linear$site_divisor) / survey$sites$size)[group$visit$at[used]]
}

# What each site's rows would add to a `level` if they were in its domain.
totals_beyond <- function(level) {
  domain <- level$domain
  rows <- level$survey$rows
  values <- domain$everywhere - rep(level$linear$origin, each = length(rows$site))
  is_known <- domain$has_value & rows$in_site != 0
  values[!is_known, ] <- rep(colMeans(values[is_known, , drop = FALSE]), each = sum(!is_known))
  sum_by(rows$in_site * values, rows$site, length(level$survey$sites$row)) / level$linear$whole
}

# Puts predictions in place of what the donors gave to the `lost` sites.
with_group_predicted <- function(level, group, pairs, lost) {
  sites <- level$survey$sites
  predictor <- group_predictor(group, level, pairs, lost)
  # Outside a domain that no site joins, there is nothing to fit.
  if (all(predictor == 0) && all(level$filled[pairs, ] == 0)) {
    level$filled[lost, ] <- 0
  } else {
    fit <- visit_regression(level, pairs, lost, predictor, group_divisor(group, c(pairs, lost)))
    level$filled[lost, ] <- sites$size[lost] * fit$predicted
    level$fits <- c(level$fits, list(fit))
  }
  level$sites <- union(level$sites, lost[group$visit$is_inside[lost]])
  # They help to fit the sites that left sooner, which are more like them than like the rest.
  level$seen[lost] <- sites$row[lost]
  level$predicted <- c(level$predicted, lost)
  level$was_inside <- c(level$was_inside, lost[group$visit$is_inside[lost]])
  level
}

# Makes the predictions part of the estimate. The predicted sites then count as respondents, so that
# the donors of those that are never seen are not only the sites that chose to stay.
with_predictions_used <- function(level) {
  survey <- level$survey
  sites <- survey$sites
  donated <- donated_totals(level$residuals, survey)
  key <- level[c("predicted", "was_inside")]
  survey$nonresponse <- remembered(survey$bases, key, remaining_adjustments(level))
  level$filled <- donated_totals(level$filled, survey)
  level$amount <- sites$size / sites$prob
  for (adjustment in survey$nonresponse) {
    donors <- adjustment$donors
    level$taken <- level$taken + sum_by(donors$amount, donors$to, length(sites$row))
    level$sites <- union(level$sites, donors$from[donors$to %in% level$sites])
  }
  # The residuals of `assist` were enlarged for the sake of their variance.
  gain <- (level$filled - donated) / sites$prob
  level$correction <- colSums(gain) / sqrt(survey$regression$inflation)
  in_reach <- level$domain$reach[sites$stratum]
  level$parts <- c(
    Filter(function(part) part$step == 0, level$parts),
    lapply(nonresponse_parts(survey, level$filled), part_in_reach, in_reach)
  )
  level$survey <- survey
  level
}

donated_totals <- function(totals, survey) {
  for (adjustment in rev(survey$nonresponse)) {
    totals <- with_donated_totals(totals, adjustment, survey$sites$size)
  }
  totals
}

# The adjustments for nonresponse, if a `level`'s predicted sites had responded.
remaining_adjustments <- function(level) {
  sample <- level$sample
  sites <- sample$sites
  at <- level$predicted
  is_lost <- seq_along(sites$row) %in% at & sites$status == "nonresponse"
  sites$in_domain[is_lost] <- which(is_lost) %in% level$was_inside
  sites$status[at] <- "measured"
  sites$has_gap[at] <- FALSE
  sites$visited[at] <- sites$row[at]
  sample$sites <- sites
  weighted_survey(level$survey$design, sample)$nonresponse
}
