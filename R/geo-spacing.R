# The area or length for each point in each stratum. Small strata halve that of the large ones a
# whole number of times, so that few different grids are needed.
point_measures <- function(extents, size, most_halvings = Inf) {
  if (!(sum(extents) > 0)) abort("{.arg x} has no area or length.", "Check its geometries.")
  share <- extents / sum(extents)
  halvings <- pmin(pmax(ceiling(log2(0.5 / length(share) / share)), 0), most_halvings)
  halvings[!is.finite(halvings)] <- 0
  sum(extents * 2^halvings) / size / 2^halvings
}

# `placed` marks the points that stand for a place that `is_shared`.
report_overlaps <- function(placed, kind, extent) {
  if (any(placed$is_shared)) {
    share <- stats::weighted.mean(placed$is_shared, placed$measure)
    inform(
      "{kind} overlap on {figure(100 * share, 2)}% of the {extent}
       ({listing('row', sort(unique(placed$feature[placed$is_shared])))}).",
      "Each place counts once, with the attributes of the first row that has it."
    )
  }
}
