# What the user must know of an estimate's interval.

# For each flaw of an estimate, the short `flag` of its row, and the `problem` and the `hint` of its
# warning. In those, `variables` and `statistics` are the ones that have it, and `is_equal` says
# whether the design has equal probabilities.
interval_flaws <- list(
  concentrated = list(
    flag = "three sites carry the variance",
    problem = "Three sites or fewer carry most of the variance of {.var {variables}}. With
      {if (is_equal) 'values' else 'values or weights'} so uneven, the interval may be too short.",
    hint = "{squished(if (is_equal) skewed_values_hint else uneven_weights_hint)}"
  ),
  unsized = list(
    flag = "total over the known size is more precise",
    problem = "The mean of {.var {variables}} divides by an estimated number of units, which these
      unequal probabilities make unsure. The total over the number in the frame is at least
      {size_gain} times as precise.",
    hint = "{sized_mean_hint(table, rows, round)}"
  ),
  overcount = list(
    flag = "count above what the frame has",
    problem = "A count of {.var {variables}} is above what the frame has room for, since the weights
      overstate the number of units. Its interval ends at the estimate.",
    hint = "Multiply the share, from {.code statistics = \"mean\"}, by the number in the frame."
  ),
  cut = list(
    flag = "interval cut at the sample's extreme",
    problem = "There are too few sites for {statistics} of {.var {variables}}: an interval ends at
      the most extreme value in the sample, and may be too short.",
    hint = "Ask for a percentile nearer the middle, or merge domains."
  ),
  lone = list(
    flag = "single site",
    problem = "A domain with a single site has no standard error for its mean or percentiles, or for
      its total if it is a stratum. That concerns {.var {variables}}.",
    hint = "Merge it with another domain."
  ),
  weightless = list(
    flag = "nothing to divide by",
    problem = "A domain has no weight to divide by, so {.var {variables}} has no {statistics}
      there.",
    hint = "Look for gaps, and for 0 in {.arg measure}, {.arg within} or {.arg per}. With
      {.arg assist}, use fewer variables."
  ),
  unmeasured = list(
    flag = "not measured",
    problem = "{.var {variables}} {?has/have} too few values to take the weight of those that are
      missing, and so no estimate.",
    hint = "Leave out that variable or that time, or merge any domains."
  ),
  negative = list(
    flag = "count below 0",
    problem = "A category of {.var {variables}} is so rare that what the composite method takes from
      other times has carried its count below 0. It is left there, so that the counts add up.",
    hint = "Merge categories or domains, or use {.code method = \"plain\"}."
  ),
  baseless = list(
    flag = "no earlier level",
    problem = "A level of {.var {variables}} is 0, so a change from it has no relative size.",
    hint = "Use {.code relative = FALSE}."
  ),
  weak_base = list(
    flag = "earlier level not clearly above 0",
    problem = "The interval for a level of {.var {variables}} reaches 0 or below, so a change
      relative to it may have any size or sign.",
    hint = "Use {.code relative = FALSE}."
  ),
  empty = list(
    flag = "no width: no site is in the domain",
    problem = "No site with a value is in a domain, so its total of {.var {variables}} is 0, with
      no width. That does not show that the domain is empty.",
    hint = "Merge it with another domain."
  ),
  zero = list(
    flag = "no width: all values are 0",
    problem = "{.var {variables}} {?is/are} 0 at every site of a domain. An interval from 0 to 0
      does not show that there is none.",
    hint = "For an upper limit on the units that have some, estimate a condition such as
      {.code I(y > 0)}."
  ),
  eventless = list(
    flag = "all values are 0, and taken for events",
    problem = "{.var {variables}} {?is/are} 0 in every row. The upper limit of the ratio is that of
      a count of events, and does not hold for an amount.",
    hint = "If the values are events, say so with a condition such as {.code I(y > 0)}."
  ),
  beyond = list(
    flag = "area lies beyond the sites",
    problem = "Most units of an area lie beyond the range of the sites in some predictor, so its
      estimate of {.var {variables}} is an extrapolation.",
    hint = "Measure a site there, or publish that figure with a caution."
  ),
  contrary = list(
    flag = "own sites contradict the model",
    problem = "An area's own sites are far from what the model expects of {.var {variables}}, so its
      estimate may be pulled too far towards the other areas.",
    hint = "Check their values, and compare with {.code method = \"regression\"}."
  ),
  few = list(
    flag = "under two sites",
    problem = "An area with under two random sites has no interval for {.var {variables}} by
      regression.",
    hint = "Merge it with another area, or use {.code method = \"model\"}."
  ),
  void = list(
    flag = "nothing in scope",
    problem = "An area has no unit with a probability and a measure, or none that is thought to be
      in scope, and so no {statistics} of {.var {variables}}.",
    hint = "Merge it with another area."
  ),
  unmet = list(
    flag = "no site in the class",
    problem = "No site is mapped as {.var {variables}}, or none truly is it, so there is no estimate
      of {statistics}.",
    hint = "In the next sample, make that class a stratum."
  ),
  met_once = list(
    flag = "single site",
    problem = "Only one site is mapped as {.var {variables}}, or only one truly is it, so
      {statistics} has no interval.",
    hint = "In the next sample, make that class a stratum."
  ),
  fitted = list(
    flag = "no width: the trend fits every site",
    problem = "The predictors give {.var {variables}} exactly at every site, so its intervals have
      no width. That does not show that they do for the other units.",
    hint = "For an upper limit on the share of units that differ, estimate a condition such as
      {.code I(audited != book)}."
  ),
  flat = list(
    flag = "no width: the sites do not vary",
    problem = "An interval for {statistics} of {.var {variables}} has no width, since it does not
      vary between the sites that were drawn at random. That does not show that the units outside
      the sample agree too.",
    hint = "For an upper limit on the share of units that differ, estimate a condition such as
      {.code I(audited != book)}. For a percentile among tied values, estimate {.code I(y <= 3)}."
  )
)

skewed_values_hint <- "Check their values, and report a median beside the mean. In the next design,
  give the units that are likely to have such values higher probabilities, as `optimal_prob()`
  does."

uneven_weights_hint <- "Check their values, and their weights in `site_weights()`. In the next
  design, give such units higher probabilities in `prob`."

# A smaller gain is often chance, and does not outweigh a mean that is right for a constant.
size_gain <- 3

# Marks the `means` that are far less precise than the `totals` over the domain's extent are, in
# absolute or in relative terms. `found` is from domain_sample().
with_size_flaws <- function(means, totals, found, level) {
  if (is.null(totals)) {
    linear <- list(total = linear_total(found$domain))
    totals <- student_estimates(found$survey, found$domain, linear, level)$total
  }
  per_total <- pmin(1 / found$extent, abs(means$estimate / totals$estimate), na.rm = TRUE)
  means$flaw[which(means$flaw == "" & means$se > size_gain * totals$se * per_total)] <- "unsized"
  means
}

sized_mean_hint <- function(table, rows, round) {
  # Each domain has a size of its own, and so may each time.
  if (length(round$domains$keys) > 0 || !is.null(table$target)) {
    return("Use `statistics = \"total\"`, and divide each row by its number of units in the frame.")
  }
  first <- which(rows)[1]
  term <- deparse1(round$sample$terms[[table$variable[first]]], backtick = TRUE)
  category <- table$category[first]
  if (!is.na(category)) term <- paste0("(", term, " == ", quoted(category), ")")
  size <- format(round$extents$most, digits = 10, decimal.mark = ".")
  paste0("For that, estimate with `y = ~ I(", term, " / ", size, "), statistics = \"total\"`.")
}

# Each row's flaw, or "".
row_flaws <- function(table) {
  replace(table$flaw, which(table$flaw == "" & is_concentrated(table)), "concentrated")
}

# `times` may have, for each row, the words that name its time.
warn_about_intervals <- function(table, round, times = NULL) {
  flaws <- row_flaws(table)
  is_equal <- "concentrated" %in% flaws && is_constant(round$design$prob)
  for (name in intersect(names(interval_flaws), flaws)) {
    rows <- flaws == name
    variables <- unique(table$variable[rows])
    statistics <- enumerate(quoted(unique(table$statistic[rows])))
    keys <- lapply(round$domains$keys, function(key) as.character(key[unique(table$domain[rows])]))
    domains <- quoted(do.call(paste, c(unname(keys), sep = ", ")))
    place <- c(
      if (!is.null(times)) "at {.arg time} {enumerate(unique(times[rows]), most_times)}",
      if (length(keys) > 0) "for {.var {names(keys)}} {enumerate(domains)}"
    )
    opening <- if (length(place) > 0) paste0(capitalised(toString(place)), ": ")
    warn(paste0(opening, interval_flaws[[name]]$problem), interval_flaws[[name]]$hint)
  }
}

# The column `flag` of the details.
row_flags <- function(table) {
  of_interval <- vapply(interval_flaws, `[[`, "", "flag")[row_flaws(table)]
  joined_flags(cbind(unname(of_interval), table$note))
}

# For each row of a matrix of flags, the different ones as one text, or NA.
joined_flags <- function(flags) {
  apply(flags, 1, function(row) {
    distinct <- unique(unlist(strsplit(row[!is.na(row)], "; ", fixed = TRUE)))
    if (length(distinct) > 0) paste(distinct, collapse = "; ") else NA_character_
  })
}

# Whether three sites carry the variance of an estimate that is too imprecise for that not to
# matter. The performance page says how often this holds where the intervals cover, and where they
# do not.
is_concentrated <- function(table) {
  # Of fewer sites, three carry most of any variance.
  fewest_sites <- 10
  # With normal values, three of n sites seldom carry more than this over the root of n.
  normal_share <- 4.2
  share_bounds <- c(2 / 3, 0.97)
  # Under a good design, three sites may carry a variance that is small beside the estimate.
  least_relative_error <- 0.15
  share <- pmin(pmax(normal_share / sqrt(table$n), share_bounds[1]), share_bounds[2])
  table$n >= fewest_sites & table$concentration > share &
    table$se > least_relative_error * abs(table$estimate)
}
