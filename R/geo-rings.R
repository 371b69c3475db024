# Polygons as separate rings in the plane, so that overlapping parts and holes are no error.

# The `coordinates` of each ring, the `part` and the `feature` that it belongs to, and whether it
# `is_hole`. On the globe they follow great circles, and `stray` is the area between those and the
# straight lines in degrees.
polygon_rings <- function(geometry) {
  parts <- lapply(geometry, function(shape) {
    Filter(length, if (inherits(shape, "POLYGON")) list(unclass(shape)) else unclass(shape))
  })
  feature <- rep(seq_along(parts), lengths(parts))
  parts <- unlist(parts, recursive = FALSE)
  part <- rep(seq_along(parts), lengths(parts))
  rings <- list(
    coordinates = unlist(parts, recursive = FALSE), part = part, feature = feature[part],
    is_hole = duplicated(part)
  )
  if (!is_on_globe(geometry)) {
    return(rings)
  }
  unrolled <- lapply(rings$coordinates, unrolled_ring)
  rings$coordinates <- lapply(unrolled, `[[`, "ring")
  c(rings, list(
    stray = vapply(unrolled, `[[`, 1, "stray"), crossing = vapply(unrolled, `[[`, 1, "crossing")
  ))
}

# A ring on the globe as one in the plane of degrees, which starts at a longitude from -180 to 180
# and may run past the date line. Its inside is the inside in that plane, however large. `crossing`
# is the most degrees of an edge that takes the short way across the date line.
unrolled_ring <- function(ring) {
  if (is_full_ring(ring)) ring <- cbind(c(-180, 180, 180, -180, -180), c(-90, -90, 90, 90, -90))
  check_latitudes(ring[, 2])
  last <- nrow(ring)
  step <- diff(ring[, 1])
  rise <- diff(ring[, 2])
  # Between two edges along the date line, a step of 360 degrees is a whole parallel.
  is_meridian <- step == 0
  is_between <- function(side) c(side[-1], side[1]) & c(side[last - 1], side[1 - last])
  # The box of a world raster may miss that by a cell. Nobody means the sliver that it leaves.
  is_tall <- is_meridian & abs(rise) > ambiguous_degrees
  is_parallel <- abs(step) == 360 & is_between(is_meridian) |
    abs(abs(step) - 360) < world_slack & is_between(is_tall)
  is_crossing <- abs(step) > 180 & !is_parallel
  step[is_crossing] <- step[is_crossing] - 360 * round(step[is_crossing] / 360)
  ring[, 1] <- ring[, 1] + 360 * round((ring[1, 1] + cumsum(c(0, step)) - ring[, 1]) / 360)

  long <- which(pmax(abs(step), abs(rise)) > straight_degrees & step != 0 & !is_parallel)
  arcs <- lapply(long, function(edge) great_circle(ring[edge, ], ring[edge + 1, ]))
  stray <- sum(vapply(seq_along(long), function(index) {
    ends <- ring[long[index] + 0:1, ]
    straight <- apply(ends, 2, function(end) seq(end[2], end[1], length.out = stray_points))
    ring_area(rbind(ends[1, ], arcs[[index]], straight), on_globe = TRUE)
  }, 1))
  after <- c(seq_len(last), rep(long + 0.5, vapply(arcs, nrow, 1L)))
  ring <- do.call(rbind, c(list(ring), arcs))[order(after), , drop = FALSE]
  if (abs(sum(step)) > 180) {
    # It goes around the earth, and so holds the nearer pole.
    pole <- if (sum(step * ring[match(seq_len(last - 1), sort(after)), 2]) / sum(step) < 0) {
      -90
    } else {
      90
    }
    ring <- rbind(ring, c(ring[nrow(ring), 1], pole), c(ring[1, 1], pole), ring[1, ])
  }
  ring[, 1] <- ring[, 1] - 360 * floor((min(ring[, 1]) + 180) / 360)
  list(ring = ring, stray = stray, crossing = max(abs(step[is_crossing]), -1))
}

# A box whose width is within so many degrees of 360 goes around the world.
world_slack <- 0.5

# sf stores the whole earth, POLYGON FULL, as the south pole twice.
is_full_ring <- function(ring) {
  nrow(ring) == 2 && all(ring[, 1] == 0, ring[, 2] == -90)
}

# So many points along a straight edge give its area to the precision that a warning needs.
stray_points <- 50

# A great circle this long is within 0.3 m of the straight line in degrees.
straight_degrees <- 0.05

# The points between two others along their great circle, with longitudes that run on.
great_circle <- function(from, to) {
  if (abs(from[2]) == 90 || abs(to[2]) == 90) {
    return(rbind(if (abs(to[2]) == 90) c(from[1], to[2]) else c(to[1], from[2])))
  }
  count <- ceiling(max(abs(to - from)) / straight_degrees)
  share <- seq_len(count - 1) / count
  turn <- (to[1] - from[1]) / 180
  # On the unit sphere, turned so that `from` has longitude 0.
  x <- (1 - share) * cospi(from[2] / 180) + share * cospi(to[2] / 180) * cospi(turn)
  y <- share * cospi(to[2] / 180) * sinpi(turn)
  z <- (1 - share) * sinpi(from[2] / 180) + share * sinpi(to[2] / 180)
  east <- abs(atan2(y, x)) * sign(turn)
  cbind(from[1] + east * 180 / pi, atan2(z, sqrt(x^2 + y^2)) * 180 / pi)
}

ring_area <- function(ring, on_globe) {
  x <- ring[, 1] - ring[1, 1]
  y <- if (on_globe) area_from_equator(ring[, 2]) else ring[, 2]
  y <- y - y[1]
  abs(sum(x[-1] * y[-length(y)] - x[-length(x)] * y[-1])) / 2
}

# Adds a copy, 360 degrees to the west, of each ring that runs past the date line.
with_wrapped_copies <- function(rings) {
  past <- which(vapply(rings$coordinates, function(ring) max(ring[, 1]) > 180, TRUE))
  copies <- lapply(rings, `[`, past)
  copies$coordinates <- lapply(copies$coordinates, function(ring) cbind(ring[, 1] - 360, ring[, 2]))
  Map(c, rings, copies)
}

# The polygon of some rings, of which the first is the outer one.
ring_polygon <- function(rings) {
  structure(rings, class = c("XY", "POLYGON", "sfg"))
}

# An edge across the date line with more degrees than this may be meant to go the long way.
ambiguous_degrees <- 10

report_great_circles <- function(rings, area) {
  # The other reading of such an edge is a box around most of the earth.
  is_ambiguous <- rings$crossing > ambiguous_degrees
  is_changed <- sum(rings$stray) > scale_tolerance * area
  if (is_changed || any(is_ambiguous)) {
    warn(
      paste(
        "The edges of {.arg x} follow great circles, and leave the straight lines in degrees",
        if (any(is_ambiguous)) "to take the short way across the date line." else
          "by {figure(100 * sum(rings$stray) / area, 2)}% of the area."
      ),
      "If you mean a box or other straight lines, add points along them:
       {.code sf::st_set_crs(sf::st_segmentize(sf::st_set_crs(x, NA), 0.1), sf::st_crs(x))}."
    )
  } else if (any(rings$crossing > 0)) {
    inform("An edge of {.arg x} takes the short way across the date line.")
  }
}

# Each polygon's largest part, in the plane.
largest_parts <- function(geometry) {
  rings <- polygon_rings(geometry)
  areas <- vapply(rings$coordinates, ring_area, 1, is_on_globe(geometry))
  outer <- which(!rings$is_hole)
  outer <- outer[order(rings$feature[outer], -areas[outer])]
  largest <- rings$part[outer[!duplicated(rings$feature[outer])]]
  parts <- split(rings$coordinates, rings$part)[largest]
  sf::st_sfc(lapply(unname(parts), function(part) {
    if (is_on_globe(geometry)) {
      # A hole goes to the same side of the date line as its outer ring.
      west <- min(part[[1]][, 1])
      moved <- function(ring) cbind(ring[, 1] + 360 * (min(ring[, 1]) < west), ring[, 2])
      part <- lapply(part, moved)
    }
    ring_polygon(part)
  }))
}
