# A `survey` is a field sample with its weights. They are made in steps, in this order: the design,
# the panels that were used, unknown scope, nonresponse, gaps in one domain, and one calibration.
# Its fields are:
#
# * `design`.
# * `sites`: those of field_sample(), with
#   - `class`: the stratum, or the class of small strata that it is in (see used_panels());
#   - `prob`: the probability of being in the panels that were used;
#   - `status`: "nonresponse" for every site that has passed on its weight;
#   - `known_weight`: the weight after the sites of unknown scope have done so;
#   - `expansion`: the weight after nonresponse, which is how many units like it the site
#     represents;
#   - `weight`: the final weight, after any calibration;
#   - `stands_for`: 1, and the drawn sites that it represents in the variance between sites;
#   - `unsampled`: the chance that a thing like the site's was not seen.
# * `rows`: those of field_sample(), with `in_site`, a row's weight in its site's total, and
#   `weight`, its weight in the population's. Its weight for itself alone is `certain`.
# * `panels`: see used_panels().
# * `nonresponse`: a record for each adjustment that was made. See with_nonresponse().
# * `regression`: see with_regression(). With `margins`, `raking` takes its place: see
#   with_raking().
# * `subsamples`: see subsampling().
# * `has_out_of_scope`: whether any row is.
weighted_survey <- function(design, sample, assist = NULL, margins = NULL) {
  survey <- with_design_weights(design, sample$sites)
  sites <- survey$sites
  is_lost <- sites$status == "nonresponse"
  is_replaced <- sites$prob == 1 & sites$weight > 0 & sites$visited != sites$row
  is_unknown <- sites$status == "unknown"
  pool <- if (any(is_lost | is_replaced | is_unknown)) donor_pools(sample, design$frame)
  if (any(is_unknown)) {
    is_known <- !is_unknown & sites$status != "unused"
    survey <- with_nonresponse(survey, which(is_unknown), pool, is_donor = is_known)
    survey$sites$status[is_unknown] <- "nonresponse"
  }
  survey$sites$known_weight <- survey$sites$weight
  if (any(is_lost | is_replaced)) {
    survey <- with_nonresponse(survey, which(is_lost), pool, is_replaced = is_replaced)
  }
  if (any(sites$has_gap)) {
    survey$sites$status[sites$has_gap] <- "nonresponse"
    side <- 1 + sites$in_domain
    survey <- with_nonresponse(survey, which(sites$has_gap), side, side)
  }
  survey$sites$expansion <- survey$sites$weight
  survey$rows <- c(sample$rows, list(in_site = weights_in_site(sample, design, survey$sites)))
  if (!is.null(margins)) {
    survey <- with_raking(survey, margins, assist)
  } else if (!is.null(assist)) {
    survey <- with_regression(survey, assist)
  }
  with_row_weights(survey, sample)
}

# The sites' `totals` of some values, and their `rows`' parts of those, changed so that they vary
# without the calibration as they do with it.
linearised <- function(survey, totals, rows) {
  if (is.null(survey$raking)) {
    list(totals = regression_residuals(survey, totals), rows = rows)
  } else {
    raked_residuals(survey, totals, rows)
  }
}

# One over the probability of being in the panels that were used.
with_design_weights <- function(design, sites) {
  panels <- used_panels(design, sites)
  prob <- design$prob[sites$row]
  if (panels$is_partial) {
    prob <- ifelse(prob == 1, 1, prob * panels$share[sites$stratum])
  } else if (!is_nested(design) && panels$count > 1) {
    prob <- replace(panels$count * prob, panels$count * prob > 1 - rounding_slack, 1)
  }
  sites$class <- panels$class[sites$stratum]
  sites$prob <- prob
  sites$weight <- (sites$status != "unused") / prob
  sites$stands_for <- rep(1, length(prob))
  list(
    design = design, sites = sites, panels = panels, nonresponse = list(),
    regression = no_regression()
  )
}

with_row_weights <- function(survey, sample) {
  sites <- survey$sites
  rows <- survey$rows
  rows$weight <- sites$weight[rows$site] * rows$in_site
  rows$certain <- pmax(pmin(own_weights(sample, sites), rows$weight), 0)
  survey$rows <- rows
  survey$has_out_of_scope <- any(rows$status == "out_of_scope")
  survey$subsamples <- subsampling(rows, length(sites$row))
  survey$sites$unsampled <- pmax(1 - survey$subsamples$fraction / sites$expansion, 0)
  survey
}

weights_in_site <- function(sample, design, sites = sample$sites) {
  rows <- sample$rows
  is_counted <- rows$status == "measured" & sites$status[rows$site] == "measured"
  in_site <- is_counted * sites$worth[rows$site] * rows$within * rows$measure
  if (is_nested(design)) in_site * visit_shares(sample) else in_site
}

# A subplot, with a weight below 1, makes nothing certain. A unit that is in several of the pooled
# samples counts once.
own_weights <- function(sample, sites) {
  rows <- sample$rows
  visited <- sites$visited[rows$site]
  of_unit <- sample$frame_measure[if (length(sample$frame_measure) == 1) 1 else visited]
  (rows$within >= 1) * rows$measure * of_unit * !duplicated(sites$visited)[rows$site]
}

# The `rows` that are a sample within their unit, their `count` at each site, and the `fraction` of
# the unit that they are. Rows out of scope are part of that sample.
subsampling <- function(rows, site_count) {
  is_weighted <- rows$status == "measured" & rows$within > 0
  weighted <- tabulate(rows$site[is_weighted], site_count)
  is_sampled <- is_weighted | (rows$status == "out_of_scope" & weighted[rows$site] > 0)
  count <- tabulate(rows$site[is_sampled], site_count)
  mean_weight <- sum_by(is_weighted * rows$within, rows$site, site_count) / pmax(weighted, 1)
  # A weight above 1 tells the sampling fraction. Subplots, with weights below 1, have none.
  fraction <- replace(1 / mean_weight, mean_weight < 1, count[mean_weight < 1] <= 1)
  list(rows = which(is_sampled), count = count, fraction = fraction)
}

# For each site, the typical weight in its stratum. Divided by it, y / prob compares across strata.
typical_weights <- function(survey) {
  sites <- survey$sites
  survey$design$weights[sites$stratum] * survey$design$prob[sites$row] / sites$prob
}
