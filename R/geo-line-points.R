# Points at equal distances along each stratum's lines, laid end to end, from a random start.
line_points <- function(geometry, stratum, size) {
  on_globe <- is_on_globe(geometry)
  vertices <- sf::st_coordinates(sf::st_cast(geometry, "MULTILINESTRING"))
  axes <- do.call(cbind, new_location(vertices[, "X"], vertices[, "Y"], on_globe)$axes)
  lengths <- sqrt(rowSums(diff(axes)^2))
  from <- which(diff(vertices[, "L1"]) == 0 & diff(vertices[, "L2"]) == 0 & lengths > 0)
  feature <- unname(vertices[from, "L2"])
  start <- axes[from, , drop = FALSE]
  end <- axes[from + 1, , drop = FALSE]
  lengths <- if (on_globe) arc_length(lengths[from]) else lengths[from]

  segments <- split(seq_along(from), stratum[feature])
  measures <- point_measures(vapply(segments, function(rows) sum(lengths[rows]), 1), size)
  placed <- stack_points(Map(function(rows, measure) {
    ends <- cumsum(lengths[rows])
    first <- runif(1)
    along <- (first + seq_len(ceiling(ends[length(ends)] / measure - first)) - 1) * measure
    index <- findInterval(along, c(0, ends), all.inside = TRUE)
    list(
      segment = rows[index], share = 1 - (ends[index] - along) / lengths[rows[index]],
      measure = rep(measure, length(along))
    )
  }, segments, measures))

  flat <- lapply(list(from = from, to = from + 1), function(at) vertices[at, 1:2, drop = FALSE])
  # A segment across the date line is not the straight line between its longitudes.
  if (on_globe) flat$to[, 1] <- flat$to[, 1] - 360 * round((flat$to[, 1] - flat$from[, 1]) / 360)
  covers <- covering_segments(flat$from, flat$to, placed$segment, placed$share)
  placed$is_shared <- covers$later
  placed <- lapply(placed, `[`, !covers$earlier)
  segment <- placed$segment
  placed$feature <- feature[segment]
  report_overlaps(placed, "Lines", "length")
  share <- placed$share
  if (on_globe) {
    # Equal steps along an arc are not equal along its chord.
    angle <- lengths[segment] / mean_radius
    share <- sin(share * angle) / (sin(share * angle) + sin((1 - share) * angle))
  }
  at <- (1 - share) * start[segment, , drop = FALSE] + share * end[segment, , drop = FALSE]
  steps <- (flat$to - flat$from)[segment, , drop = FALSE]
  c(
    if (on_globe) surface_above(at) else list(x = at[, 1], y = at[, 2]),
    placed[c("feature", "measure")],
    list(along = list(x = steps[, 1], y = steps[, 2]), dimension = 1)
  )
}

# For points at a `share` of their `segment`: whether an `earlier` segment runs through each too,
# and whether a `later` one does.
covering_segments <- function(from, to, segment, share) {
  runs <- straight_runs(from, to)
  at <- (1 - share) * runs$from[segment] + share * runs$to[segment]
  low <- pmin(runs$from, runs$to)
  high <- pmax(runs$from, runs$to)
  earlier <- later <- logical(length(segment))
  # Few segments overlap another, and only those are looked at one by one.
  ranked <- order(runs$line, low)
  shift <- runs$line[ranked] * 2 * (max(high) - min(low))
  reached <- c(-Inf, cummax(high[ranked] + shift))[seq_along(ranked)]
  overlaps <- low[ranked] + shift < reached - 1e-4 * (high - low)[ranked]
  chain <- integer(length(low))
  chain[ranked] <- cumsum(!overlaps)
  points <- which(tabulate(chain)[chain[segment]] > 1)
  points <- split(points, chain[segment[points]])
  others <- split(seq_along(chain), factor(chain, names(points)))
  for (index in seq_along(points)) {
    own <- points[[index]]
    for (other in others[[index]]) {
      covered <- own[at[own] > low[other] & at[own] < high[other]]
      earlier[covered] <- earlier[covered] | other < segment[covered]
      later[covered] <- later[covered] | other > segment[covered]
    }
  }
  list(earlier = earlier, later = later)
}

# The straight `line` that each segment lies on, and where along it the segment goes `from` and
# `to`.
straight_runs <- function(from, to) {
  centred <- function(ends) {
    complex(real = ends[, 1] - from[1, 1], imaginary = ends[, 2] - from[1, 2])
  }
  start <- centred(from)
  end <- centred(to)
  # Half a turn is the same line. The odd offsets keep round angles and places from a rounding edge.
  angle <- (Arg(end - start) + 0.1234567) %% pi
  turn <- complex(argument = 0.1234567 - angle)
  extent <- max(Mod(start), Mod(end))
  line <- crossed_codes(list(floor(angle * 1e7), floor(Im(start * turn) / extent * 1e8 + 0.4321)))
  list(line = match(line, unique(line)), from = Re(start * turn[line]), to = Re(end * turn[line]))
}
