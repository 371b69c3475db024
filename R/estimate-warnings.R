# What the user must know of an estimate's weights and intervals.

# `surveys` has one sample with the weights for each of its variables' gaps and sets of panels.
warn_about_weights <- function(surveys) {
  design <- surveys[[1]]$design
  sites <- surveys[[1]]$sites
  records <- unlist(lapply(surveys, `[[`, "nonresponse"), recursive = FALSE)
  gather <- function(pick) unique(unlist(lapply(records, pick)))
  named <- function(strata) enumerate(quoted(names(design$parts)[strata]))
  borrowing <- gather(function(record) record$borrowing)
  if (length(borrowing) > 0) {
    warn(
      "No site responded in {cli::qty(length(borrowing))}strat{?um/a} {named(borrowing)}. Like sites
       of other strata stand in, and the interval does not allow for their being different.",
      "Measure a site or a reserve there."
    )
  }
  missed <- unique(unlist(lapply(surveys, function(one) which(one$panels$is_missed))))
  if (length(missed) > 0) {
    warn(
      "These panels have no random site in {cli::qty(length(missed))}strat{?um/a} {named(missed)},
       so the estimates lack that part of the population.",
      "Add panels. In the next design, give each stratum as many sites as there are panels."
    )
  }
  left_out <- gather(function(record) sites$stratum[record$left_out])
  if (length(left_out) > 0) {
    warn(
      "No site responded in {cli::qty(length(left_out))}strat{?um/a} {named(left_out)}, so
       {cli::qty(length(left_out))}{?it is/they are} in none of the domains.",
      "Measure a site or a reserve there, or merge domains."
    )
  }
  warn_about_sizes(
    design, sites,
    lost = gather(function(record) record$donors$from),
    without_like = gather(function(record) without_like_donor(record$donors, sites$size))
  )
}

without_like_donor <- function(donors, sizes) {
  setdiff(donors$from, donors$from[!is_unlike(sizes[donors$from], sizes[donors$to])])
}

is_unlike <- function(size, other) {
  pmax(size, other) > 3 * pmin(size, other)
}

# `lost` has the sites that did not respond, and `without_like` those with no heir of their size.
warn_about_sizes <- function(design, sites, lost, without_like) {
  certain <- which(design$prob[sites$row] == 1)
  replaced <- which(sites$status == "measured" & sites$visited != sites$row)
  named <- function(positions) listing("unit", units_of(design$frame, sites$row[positions]))
  absent <- intersect(c(lost, replaced), certain)
  # Where nothing tells its size, the design has the least that such a unit can be.
  is_unknown <- sites$size[absent] == design$weights[sites$stratum[absent]] &
    if (length(absent) > 0) random_sizes(design)[sites$stratum[absent]] > 0
  if (any(is_unknown)) {
    warn(
      "The design does not know the size of the certain {named(absent[is_unknown])}, so what stands
       in may be far too small.",
      "Measure such units if you can, fill in their values from other sources, or give their size
       as {.arg assist}."
    )
  }
  unlike <- union(
    intersect(replaced, which(is_unlike(sites$size, sites$visited_size))),
    intersect(without_like, certain)
  )
  if (length(unlike) > 0) {
    warn(
      "What stands in for {named(unlike)} is of a quite different size, and is scaled in
       proportion.",
      "That is right only for variables that grow with the size. Measure such units if you can."
    )
  }
}

warn_about_intervals <- function(table) {
  warn_if_concentrated(table$variable, table$concentration, table$n)
  with_flaw <- function(flaw, column = "variable") unique(table[[column]][table$flaw == flaw])
  if (any(table$flaw == "cut")) {
    warn(
      "There are too few sites for {enumerate(quoted(with_flaw('cut', 'statistic')))}: an interval
       ends at the most extreme value in the sample, and may be too short.",
      "Ask for a percentile nearer the middle, or merge domains."
    )
  }
  if (any(table$flaw == "lone")) {
    warn(
      "A domain with a single site has no standard error for its mean or percentiles, or for its
       total if it is a stratum.",
      "Merge it with another domain."
    )
  }
  if (any(table$flaw == "weightless")) {
    warn(
      "A domain has no weight to divide by, so {.var {with_flaw('weightless')}} has no
       {enumerate(quoted(with_flaw('weightless', 'statistic')))} there.",
      "Look for gaps, and for 0 in {.arg measure}, {.arg within} or {.arg per}. With {.arg assist},
       use fewer variables."
    )
  }
  if (any(table$flaw == "zero")) {
    warn(
      "{.var {with_flaw('zero')}} {?is/are} 0 at every site of a domain. An interval from 0 to 0
       does not show that there is none.",
      "For an upper limit on the units that have some, estimate a condition such as
       {.code I(y > 0)}."
    )
  }
}

# With normal values, three of n sites seldom carry more than this share of the variance.
warn_if_concentrated <- function(labels, concentration, sites) {
  is_carried <- sites >= 10 & concentration > pmin(pmax(4.2 / sqrt(sites), 0.6), 0.97)
  labels <- unique(labels[which(is_carried)])
  if (length(labels) > 0) {
    warn(
      "Three sites or fewer carry most of the variance of {.var {labels}}, so the interval may be
       too short.",
      "Check their values, and report a median beside the mean. In the next design, give large units
       high probabilities: {.fn optimal_prob} finds them for {.arg prob}."
    )
  }
}
