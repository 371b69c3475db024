# How far the share of the earlier samples that a unit is in can stray from its probability. These
# bounds come from the design's probabilities and sizes, and never from the samples themselves.

# An update fails to fit its list, and then keeps fewer sites, with a chance below this.
misfit_chance <- 1e-9

share_bounds <- function(design, count) {
  prob <- design$prob
  if (is_update(design)) {
    return(independent_bounds(prob, min(count, design$earlier$independent)))
  }
  supports <- part_supports(design)
  is_rounded <- vapply(design$parts, `[[`, TRUE, "conditional")
  of_unit <- function(values) if (length(values) == 1) values[[1]] else values[design$strata]
  support <- of_unit(unname(supports))
  spare <- count %% support
  own <- ceiling(support * prob - rounding_slack)
  rounding <- of_unit(unname(is_rounded)) * pmin(prob * (1 - prob) / support, 0.25 / support^2)
  # The spare samples are a random part of the list.
  in_spare <- if (all(spare == 0)) 0 else pmin(own, spare, most_of_draws(own / support, max(spare)))
  list(
    most = (own * (count %/% support) + in_spare) / count,
    variance = spare * prob * (1 - prob) / count^2 + rounding,
    step = 1 / min(count, supports[is_rounded]), independent = min(count, supports[is_rounded])
  )
}

independent_bounds <- function(prob, count) {
  list(
    most = most_of_draws(prob, count) / count, variance = prob * (1 - prob) / count,
    step = 1 / count, independent = count
  )
}

# The most of `count` independent samples that a unit is in, but for a negligible chance.
most_of_draws <- function(prob, count) {
  # Quantiles are slow, so the probabilities are rounded up to a grid.
  steps <- 4096
  rounded <- ceiling(prob * steps)
  grid <- unique(rounded)
  chance <- misfit_chance / 2 / length(prob)
  stats::qbinom(chance, count, grid / steps, lower.tail = FALSE)[match(rounded, grid)]
}
