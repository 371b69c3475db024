polygon_points <- function(geometry, stratum, size) {
  on_globe <- is_on_globe(geometry)
  # Without its system sf measures in map units, and does not look the system up for each call.
  if (!on_globe) geometry <- sf::st_set_crs(geometry, NA)
  areas <- as.double(sf::st_area(geometry))
  measures <- point_measures(rowsum(areas, stratum)[, 1], size)[stratum]
  placed <- stack_points(lapply(unique(measures), function(measure) {
    own <- measures == measure
    shapes <- geometry[own]
    grid <- if (on_globe) {
      grid_points(covering_cells(shapes), measure, on_globe)
    } else {
      turned_grid(covering_boxes(shapes, measure, size), measure)
    }
    hits <- if (length(grid$x) > 0) {
      sf::st_intersects(geometry, new_points(grid$x, grid$y, sf::st_crs(geometry)))
    }
    point <- as.integer(unlist(hits))
    feature <- rep(seq_along(hits), lengths(hits))
    first <- which(!duplicated(point) & own[feature])
    list(
      x = grid$x[point[first]], y = grid$y[point[first]], feature = feature[first],
      measure = rep(measure, length(first)),
      is_shared = point[first] %in% point[duplicated(point)]
    )
  }))
  if (any(placed$is_shared)) {
    share <- stats::weighted.mean(placed$is_shared, placed$measure)
    inform(
      "Polygons overlap on {figure(100 * share, 2)}% of the area
       ({listing('row', sort(unique(placed$feature[placed$is_shared])))} and later ones).",
      "Each place counts once, with the attributes of the first polygon."
    )
  }
  c(placed, dimension = 2)
}

# Boxes around the polygons, quartered until they waste few points on the space between.
covering_boxes <- function(geometry, measure, size) {
  parts <- unlist(lapply(geometry, function(shape) {
    if (inherits(shape, "POLYGON")) list(shape) else unclass(shape)
  }), recursive = FALSE)
  boxes <- t(vapply(Filter(length, parts), function(rings) {
    ring <- do.call(rbind, rings)
    c(min(ring[, 1]), min(ring[, 2]), max(ring[, 1]), max(ring[, 2]))
  }, numeric(4)))
  covered <- function() sum((boxes[, 3] - boxes[, 1]) * (boxes[, 4] - boxes[, 2])) / measure
  while (covered() > 4 * size + 1e4 && nrow(boxes) < 2e4) {
    middle <- (boxes[, 1:2, drop = FALSE] + boxes[, 3:4, drop = FALSE]) / 2
    edges <- cbind(boxes, middle)
    boxes <- rbind(
      edges[, c(1, 2, 5, 6)], edges[, c(5, 2, 3, 6)], edges[, c(1, 6, 5, 4)], edges[, c(5, 6, 3, 4)]
    )
    shapes <- sf::st_sfc(lapply(seq_len(nrow(boxes)), function(row) {
      sf::st_polygon(list(matrix(boxes[row, c(1, 3, 3, 1, 1, 2, 2, 4, 4, 2)], 5)))
    }))
    boxes <- boxes[unique(unlist(sf::st_intersects(geometry, shapes))), , drop = FALSE]
  }
  boxes
}

# The same on the sphere, from s2's cells. A box across the date line becomes two.
covering_cells <- function(geometry) {
  shapes <- sf::st_as_s2(geometry)
  parts <- ifelse(sf::st_is(geometry, "POLYGON"), 1L, lengths(geometry))
  cells <- s2::s2_covering_cell_ids(shapes, max_cells = max(4 * parts, 2000 %/% length(shapes), 8))
  bounds <- s2::s2_bounds_rect(s2::s2_cell_polygon(unlist(cells)))
  boxes <- as.matrix(bounds[c("lng_lo", "lat_lo", "lng_hi", "lat_hi")])
  wraps <- boxes[, 1] > boxes[, 3]
  western <- boxes[wraps, , drop = FALSE]
  western[, 1] <- -180
  boxes[wraps, 3] <- 180
  unname(rbind(boxes, western))
}
