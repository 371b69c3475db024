# Points at equal distances along each stratum's lines, laid end to end, from a random start.
line_points <- function(geometry, stratum, size) {
  on_globe <- is_on_globe(geometry)
  vertices <- sf::st_coordinates(sf::st_cast(geometry, "MULTILINESTRING"))
  if (on_globe) vertices <- with_short_arcs(vertices)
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

# Up to so many degrees, an arc's length follows from its chord to within 0.001%.
longest_arc <- 5

# Adds vertices along the great circles of longer edges. `vertices` is from sf::st_coordinates().
with_short_arcs <- function(vertices) {
  check_latitudes(vertices[, "Y"])
  east <- vertices[, "X"] / 180
  north <- vertices[, "Y"] / 180
  normals <- cbind(cospi(north) * cospi(east), cospi(north) * sinpi(east), sinpi(north))
  angles <- 2 * asin(pmin(sqrt(rowSums(diff(normals)^2)) / 2, 1))
  counts <- ceiling(angles * 180 / pi / longest_arc)
  long <- which(diff(vertices[, "L1"]) == 0 & diff(vertices[, "L2"]) == 0 & counts > 1)
  added <- lapply(long, function(edge) {
    share <- seq_len(counts[edge] - 1) / counts[edge]
    between <- vertices[rep(edge, length(share)), , drop = FALSE]
    ends <- edge + 0:1
    between[, c("X", "Y")] <- arc_points(vertices[ends, ], normals[ends, ], angles[edge], share)
    between
  })
  after <- c(seq_len(nrow(vertices)), rep(long + 0.5, counts[long] - 1))
  do.call(rbind, c(list(vertices), added))[order(after), , drop = FALSE]
}

# The longitude and latitude at each `share` of the `angle` between two `ends`.
arc_points <- function(ends, normals, angle, share) {
  if (ends[1, "X"] == ends[2, "X"]) {
    return(cbind(ends[1, "X"], ends[1, "Y"] + share * diff(ends[, "Y"])))
  }
  if (180 - angle * 180 / pi < latitude_slack) {
    abort(
      "A line of {.arg x} joins two opposite points of the earth, so its route is unknown.",
      "Add a vertex between them."
    )
  }
  at <- cbind(sin((1 - share) * angle), sin(share * angle)) %*% normals
  cbind(atan2(at[, 2], at[, 1]), atan2(at[, 3], sqrt(at[, 1]^2 + at[, 2]^2))) * 180 / pi
}

# An overlap of less than this share of a segment is rounding at a shared end.
least_overlap <- 1e-4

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
  overlaps <- low[ranked] + shift < reached - least_overlap * (high - low)[ranked]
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

# Segments lie on one line if their angles agree to this many radians, and their offsets to this
# share of the map's extent. Both are well above the rounding error of coordinates.
angle_resolution <- 1e-7
offset_resolution <- 1e-8

# Arbitrary shifts, which keep round angles and offsets away from the edges of those intervals.
angle_shift <- 0.1234567
offset_shift <- 0.4321

# The straight `line` that each segment lies on, and where along it the segment goes `from` and
# `to`.
straight_runs <- function(from, to) {
  centred <- function(ends) {
    complex(real = ends[, 1] - from[1, 1], imaginary = ends[, 2] - from[1, 2])
  }
  start <- centred(from)
  end <- centred(to)
  # A segment and its reverse lie on the same line.
  angle <- (Arg(end - start) + angle_shift) %% pi
  turn <- complex(argument = angle_shift - angle)
  extent <- max(Mod(start), Mod(end))
  offset <- Im(start * turn) / extent / offset_resolution + offset_shift
  line <- crossed_codes(list(floor(angle / angle_resolution), floor(offset)))
  list(line = renumbered(line), from = Re(start * turn[line]), to = Re(end * turn[line]))
}
