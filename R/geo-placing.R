# Each stratum gets at least this fraction of an equal share of the points.
least_share <- 0.5

# The area or length that a point represents, in each stratum. In a small stratum it is that of the
# large ones divided by a power of 2, so that few different grids are needed.
point_measures <- function(extents, size, most_halvings = Inf) {
  if (!(sum(extents) > 0)) abort("{.arg x} has no area or length.", "Check its geometries.")
  share <- extents / sum(extents)
  halvings <- pmin(pmax(ceiling(log2(least_share / length(share) / share)), 0), most_halvings)
  halvings[!is.finite(halvings)] <- 0
  sum(extents * 2^halvings) / size / 2^halvings
}

# `placed$is_shared` marks the points that lie in more than one feature.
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
