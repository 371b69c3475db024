# The weights of a field sample, as steps in a row: design and panels, nonresponse, and `assist`.
# The result has each site's `prob` and final `weight`, and a record of each step that was needed.
# variance_terms() and linearised() read those records.
survey_weights <- function(design, sample, assist = NULL) {
  sites <- sample$sites
  weights <- design_weights(design, sites)
  is_replaced <- weights$prob == 1 & weights$weight > 0 & sites$visited != sites$row
  if (any(sites$status == "nonresponse" | is_replaced)) {
    sites$pool <- site_pools(sample, design$frame)
    weights <- with_nonresponse(weights, design, sites)
  }
  # How many units like it each site stands for, whatever the regression makes of that.
  weights$expansion <- weights$weight
  if (!is.null(assist)) weights <- with_regression(weights, design, sites, assist)
  weights
}

# One over the probability of being in the panels that were used. Some of a design's nested panels
# leave the record of panel_shares().
design_weights <- function(design, sites) {
  is_used <- sites$status != "unused"
  panels <- panel_count(sites, design)
  prob <- design$prob[sites$row]
  shares <- NULL
  if (!is_nested(design) && panels > 1) {
    prob <- replace(panels * prob, panels * prob > 1 - 1e-9, 1)
  } else if (is_nested(design) && panels < panel_total(design)) {
    if (panels == 0) abort_partial_panel("has a domain of panels with only certain units.")
    shares <- panel_shares(design, sites$row[is_used], panels)
    prob <- ifelse(prob == 1, 1, prob * shares$share[sites$stratum])
  }
  list(prob = prob, weight = is_used / prob, stands_for = rep(1, length(prob)), shares = shares)
}

# The `rows` that are a sample within their unit, their `count` at each site, and the `fraction` of
# the unit that they are. Rows out of scope are part of that sample.
subsampling <- function(sample) {
  rows <- sample$rows
  size <- length(sample$sites$row)
  is_weighted <- rows$status == "measured" & rows$within > 0
  weighted <- tabulate(rows$site[is_weighted], size)
  is_sampled <- is_weighted | (rows$status == "out_of_scope" & weighted[rows$site] > 0)
  count <- tabulate(rows$site[is_sampled], size)
  mean_weight <- sum_by(is_weighted * rows$within, rows$site, size) / pmax(weighted, 1)
  # A weight above 1 tells the sampling fraction. Subplots, with weights below 1, have none.
  fraction <- ifelse(mean_weight >= 1, 1 / mean_weight, count <= 1)
  list(rows = which(is_sampled), count = count, fraction = fraction)
}
