polygon_points <- function(geometry, stratum, size) {
  on_globe <- is_on_globe(geometry)
  rings <- polygon_rings(geometry)
  areas <- vapply(rings$coordinates, ring_area, 1, on_globe) * ifelse(rings$is_hole, -1, 1)
  extents <- pmax(sum_by(areas, stratum[rings$feature], max(stratum)), 0)
  measures <- point_measures(extents, size)[stratum]
  if (on_globe) {
    report_great_circles(rings, sum(extents))
    rings <- with_wrapped_copies(rings)
  }
  shapes <- sf::st_sfc(lapply(rings$coordinates, function(ring) ring_polygon(list(ring))))
  placed <- stack_points(lapply(unique(measures), function(measure) {
    is_own <- measures[rings$feature] == measure & !rings$is_hole
    boxes <- covering_boxes(shapes[is_own], measure, size, on_globe)
    grid <- if (on_globe) grid_points(boxes, measure, on_globe) else turned_grid(boxes, measure)
    inside <- points_in_parts(grid, shapes, rings)
    point <- inside$point
    first <- which(!duplicated(point) & measures[inside$feature] == measure)
    list(
      x = grid$x[point[first]], y = grid$y[point[first]], feature = inside$feature[first],
      measure = rep(measure, length(first)),
      is_shared = point[first] %in% point[duplicated(point)]
    )
  }))
  report_overlaps(placed, "Polygons", "area")
  c(placed, dimension = 2)
}

# Each `point` of the grid, once for each part that holds it, in order of the part's `feature`.
points_in_parts <- function(grid, shapes, rings) {
  hits <- if (length(grid$x) > 0) {
    sf::st_intersects(shapes, new_points(grid$x, grid$y, sf::NA_crs_))
  }
  point <- as.integer(unlist(hits))
  ring <- rep(seq_along(hits), lengths(hits))
  pair <- (rings$part[ring] - 1) * as.double(length(grid$x)) + point
  kept <- which(!pair %in% pair[rings$is_hole[ring]] & !duplicated(pair))
  kept <- kept[order(rings$part[ring[kept]])]
  list(point = point[kept], feature = rings$feature[ring[kept]])
}

# Dividing the boxes costs more than it saves once the grid has under this many points for each one
# that is wanted, or is small anyway, or once there are this many boxes.
most_grid_excess <- 4
cheap_grid_size <- 1e4
most_boxes <- 2e4

# Boxes around the polygons, quartered until few grid points fall in the space between the polygons.
covering_boxes <- function(shapes, measure, size, on_globe) {
  boxes <- t(vapply(shapes, function(shape) {
    ring <- shape[[1]]
    c(min(ring[, 1]), min(ring[, 2]), max(ring[, 1]), max(ring[, 2]))
  }, numeric(4)))
  if (on_globe) boxes[, c(1, 3)] <- pmin(pmax(boxes[, c(1, 3)], -180), 180)
  height <- if (on_globe) area_from_equator else identity
  covered <- function() {
    sum((boxes[, 3] - boxes[, 1]) * (height(boxes[, 4]) - height(boxes[, 2]))) / measure
  }
  while (covered() > most_grid_excess * size + cheap_grid_size && nrow(boxes) < most_boxes) {
    middle <- (boxes[, 1:2, drop = FALSE] + boxes[, 3:4, drop = FALSE]) / 2
    edges <- cbind(boxes, middle)
    boxes <- rbind(
      edges[, c(1, 2, 5, 6)], edges[, c(5, 2, 3, 6)], edges[, c(1, 6, 5, 4)], edges[, c(5, 6, 3, 4)]
    )
    outlines <- sf::st_sfc(lapply(seq_len(nrow(boxes)), function(row) {
      ring_polygon(list(matrix(boxes[row, c(1, 3, 3, 1, 1, 2, 2, 4, 4, 2)], 5)))
    }))
    boxes <- boxes[unique(unlist(sf::st_intersects(shapes, outlines))), , drop = FALSE]
  }
  boxes
}
