# The sample size and weight of each stratum, and each unit's probability. `groups` lists the rows
# of each stratum; an unstratified frame is one unnamed group. The size `measure` is that of a
# formula in `prob`, if it has been evaluated before.
allocate <- function(n, prob, frame, groups, min_per_stratum = 1, measure = NULL) {
  size <- frame_size(frame)
  is_total <- is.null(names(groups)) || (length(n) == 1 && is.null(names(n)))
  n <- if (is_total) check_sample_size(n, size) else check_stratum_sizes(n, groups)
  sum_by_group <- function(values) vapply(groups, function(rows) sum(values[rows]), 1)

  hidden <- NULL
  if (is.null(prob) && is.null(measure)) {
    quotas <- function(n, strata) n * (lengths(groups)[strata] / sum(lengths(groups)[strata]))
    available <- lengths(groups)
    within <- function(rows, n) n / length(rows)
  } else if (is_one_sided(prob) || !is.null(measure)) {
    if (is.null(measure)) {
      column <- select_one(prob, frame, "prob")
      measure <- checked_measure(column, frame, Inf)
      hidden <- carried_values(column, frame, "size")
    }
    quotas <- function(n, strata) {
      is_open <- seq_along(measure) %in% unlist(groups[strata], use.names = FALSE)
      sum_by_group(proportional_prob(measure * is_open, n))[strata]
    }
    available <- sum_by_group(measure > 0)
    within <- function(rows, n) proportional_prob(measure[rows], n)
  } else {
    given <- given_prob(prob, frame)
    hidden <- carried_values(prob, frame, "size")
    n <- check_prob_sums(sum_by_group(given), n, is_total)
    is_total <- FALSE
    available <- sum_by_group(given > 0)
    within <- function(rows, n) exactly_summing(given[rows], n)
  }
  least <- pmin(available, min_per_stratum)
  if (is_total && length(groups) > 1) n <- apportion_with_least(quotas, n, least)
  check_allocation(n, least, names(groups))

  result <- prob_by_group(groups, n, within, size)
  warn_if_excluded(result, frame)
  sizes <- hidden %||% measure
  weights <- stratum_weights(result, groups, sizes)
  list(
    n = as.integer(n), prob = result, weights = weights, measure = measure,
    certain_sizes = certain_sizes(result, groups, weights, sizes),
    hides_sizes = !is.null(prob %||% measure) && hides_sizes(result, sizes)
  )
}

# `within` gives the probabilities of some rows for their sample size.
prob_by_group <- function(groups, n, within, size) {
  pieces <- map_strata(groups, function(index, rows) {
    if (n[[index]] > 0) within(rows, n[[index]]) else 0
  })
  prob <- rep_len(pieces[[1]], size)
  for (index in seq_along(groups)[length(groups) > 1]) prob[groups[[index]]] <- pieces[[index]]
  prob
}

# Probabilities do not tell the sizes behind a 1, whether they come as a vector or as a column.
hides_sizes <- function(prob, sizes) {
  max(prob) == 1 && (is.null(sizes) || all(abs(sizes - prob) <= sum_tolerance))
}

# Strata whose share of the `total` is below their `least` get that, and the others share the rest.
# `quotas(n, strata)` divides n among some strata.
apportion_with_least <- function(quotas, total, least) {
  check_room_for_strata(total, least)
  counts <- least
  open <- which(least > 0)
  repeat {
    rest <- total - sum(least) + sum(least[open])
    counts[open] <- apportion(quotas(rest, open), rest)
    is_short <- counts[open] < least[open]
    if (!any(is_short)) {
      return(counts)
    }
    counts[open] <- least[open]
    open <- open[!is_short]
  }
}

check_room_for_strata <- function(n, least) {
  if (n < sum(least)) {
    abort(
      "{.arg n} is {big(n)}, but {max(least)} site{?s} in each of {big(length(least))} strata
       {cli::qty(max(least))}need{?s/} {big(sum(least))}.",
      "Raise {.arg n}, merge strata, or lower {.arg min_per_stratum} if you have set it."
    )
  }
}

check_allocation <- function(n, least, strata) {
  if (all(n == 0)) {
    abort("{.arg n} or {.arg prob} gives no site at all.", "Give some stratum a site.")
  }
  # A stratum may be left out on purpose.
  least[n == 0] <- 0
  if (any(n < least)) {
    abort(
      "{.arg n} or {.arg prob} gives fewer sites than {.arg min_per_stratum} to
       {cli::qty(sum(n < least))}strat{?um/a} {enumerate(quoted(strata[n < least]))}.",
      "{.arg min_per_stratum} divides a total {.arg n}. With probabilities, give it to
       {.fn optimal_prob}."
    )
  }
}

check_min_per_stratum <- function(value, strata) {
  value <- check_count(value, "min_per_stratum")
  if (value > 1 && is.null(strata)) {
    abort("{.arg min_per_stratum} is {value}, but there are no {.arg strata}.", "Give those too.")
  }
  value
}

check_sample_size <- function(n, size) {
  check_count(n, "n", max = size, hint = "The frame has {big(max)} unit{cli::qty(max)}{?s}.")
}

check_stratum_sizes <- function(n, groups) {
  strata <- names(groups)
  if (!is.numeric(n) || is.null(names(n))) {
    abort(
      "{.arg n} must be a total or a vector named by stratum, not {describe(n)}.",
      "The strata are {enumerate(quoted(strata))}."
    )
  }
  flaws <- list(
    "has no size for" = setdiff(strata, names(n)),
    "names the unknown" = setdiff(names(n), strata),
    "has more than one size for" = unique(names(n)[duplicated(names(n))])
  )
  for (flaw in names(flaws)[lengths(flaws) > 0]) {
    abort(
      "{.arg n} {flaw} {cli::qty(length(flaws[[flaw]]))}strat{?um/a}
       {enumerate(quoted(flaws[[flaw]]))}.",
      "Give one size for each of {enumerate(quoted(strata))}."
    )
  }
  vapply(strata, function(stratum) {
    check_count(
      n[[stratum]], paste0("n[", quoted(stratum), "]"),
      min = 0, max = length(groups[[stratum]]), hint = "A stratum cannot give more than it has."
    )
  }, 1L)
}

# Rounds quotas to whole numbers with the same total, by largest remainder.
apportion <- function(quotas, total) {
  if (length(quotas) == 1) {
    return(total)
  }
  counts <- floor(quotas + rounding_slack)
  # Remainders that differ only by rounding are ties, which the smaller count wins.
  remainders <- round(quotas - counts, -log10(rounding_slack))
  raised <- order(-remainders, counts)[seq_len(total - sum(counts))]
  counts[raised] <- counts[raised] + 1
  counts
}

check_prob_sums <- function(sums, n, is_total) {
  hint <- "For probabilities proportional to a size, use a formula: {.code prob = ~ size}."
  if (is_total && !is_whole_sum(sum(sums), n)) {
    abort("{.arg prob} must sum to {.arg n} = {n}, not to {format(sum(sums), digits = 10)}.", hint)
  }
  wanted <- if (is_total) round(sums) else n
  wrong <- which(!is_whole_sum(sums, wanted))
  if (length(wrong) > 0) {
    abort(
      "{.arg prob} must sum to {if (is_total) 'a whole number' else wanted[[wrong[1]]]} in stratum
       {quoted(names(sums)[wrong[1]])}, not to {format(sums[[wrong[1]]], digits = 10)}.",
      paste(hint, "{.fn optimal_prob} needs the same {.arg strata}.")
    )
  }
  wanted
}

# What a sampled unit of each stratum stands for: the stratum's units over its sample, or its total
# of a size `measure`, without the certainty units. Divided by it, values y / prob compare across
# strata.
stratum_weights <- function(prob, groups, measure = NULL) {
  if (!is.null(measure)) measure <- measure / max(measure)
  vapply(groups, function(rows) {
    own <- if (length(groups) == 1) prob else prob[rows]
    if (min(own) == 0 || max(own) == 1) {
      is_random <- own > 0 & own < 1
      rows <- rows[if (any(is_random)) is_random else own > 0]
      own <- prob[rows]
    }
    # A stratum without sites has no weight, and any number will do.
    size <- if (is.null(measure)) length(rows) else sum(measure[rows])
    if (length(rows) == 0) 1 else size / sum(own)
  }, 1, USE.NAMES = FALSE) / if (is.null(measure)) 1 else mean(measure)
}

# Without a size `measure`, it is that of the stratum's other units if they are alike, and else the
# least that would be certain.
certain_sizes <- function(prob, groups, weights, measure = NULL) {
  if (max(prob) < 1) {
    return(numeric())
  }
  if (!is.null(measure)) {
    measure <- measure / max(measure)
    return((measure / mean(measure))[prob == 1])
  }
  sizes <- numeric(length(prob))
  for (index in seq_along(groups)) {
    own <- prob[groups[[index]]]
    random <- own[own > 0 & own < 1]
    is_alike <- length(random) > 0 && is_constant(random)
    sizes[groups[[index]]] <- weights[index] * if (is_alike) random[1] else 1
  }
  sizes[prob == 1]
}
