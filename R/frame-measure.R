cell_factors <- function(frame) {
  if (!isTRUE(frame$grid$is_true_to_area) && !frame$grid$on_globe && nzchar(frame$grid$crs)) {
    check_installed("sf", "to measure a raster's cells")
    area_factors(cell_centres(frame), raster_crs(frame$grid$crs))
  }
}

has_measure <- function(frame) {
  ".measure" %in% names(frame$data)
}

# Each unit's area or length: the column `.measure`, or else the square metres of a raster's cells
# where the map distorts them, or else NULL.
frame_measure <- function(frame) {
  if (!has_measure(frame)) {
    return(if (frame$kind == "raster") cell_areas(frame))
  }
  sizes <- as_numbers(frame$data[[".measure"]])
  if (is.null(sizes) || !is.finite(sum(sizes)) || min(sizes) < 0) {
    abort(
      "The column {.var .measure} of the frame must hold finite sizes of 0 or more.",
      "Make it with {.fn point_frame}, or give the column another name."
    )
  }
  sizes
}

# The `measure` of the functions that count a raster's cells, whatever their areas.
per_cell <- function(frame) {
  if (!has_measure(frame)) ~1
}

# NULL where the cells are of one size on the ground, to within 2%.
cell_areas <- function(frame) {
  grid <- frame$grid
  if (!grid$on_globe) {
    factors <- cell_factors(frame)
    on_map <- prod(diff(grid$extent)[c(1, 3)]) / frame_extent(frame)
    return(if (!is.null(factors)) factors * on_map * unit_metres(raster_crs(grid$crs))^2)
  }
  edges <- seq(grid$extent[4], grid$extent[3], length.out = grid$rows + 1)
  by_row <- -diff(area_from_equator(edges)) * diff(grid$extent[1:2]) / grid$columns
  by_row[(frame$cells - 1) %/% grid$columns + 1]
}

report_total_unit <- function(frame) {
  unit <- if (has_measure(frame)) {
    frame$measure_unit %||% "the unit of `.measure`"
  } else {
    "square metres"
  }
  inform_plainly("A total is in the variable's unit times ", unit, ".")
}

# A mean per cell, line or polygon is seldom what is meant when their sizes vary by over 10%.
report_unequal_units <- function(frame, signal) {
  sizes <- if (frame$kind == "raster") {
    frame_measure(frame)
  } else if (has_extended_units(frame) && requireNamespace("sf", quietly = TRUE)) {
    shapes <- frame$data[[frame$geometry]]
    # Geometries that cannot be measured do not stand in the way of an estimate.
    tryCatch(feature_sizes(shapes[thinned_rows(length(shapes), 500)]), error = function(cause) NULL)
  }
  if (length(sizes) > 1 && isTRUE(stats::sd(sizes) > 0.1 * mean(sizes))) {
    signal(
      "The units are of clearly unequal size, and this is a mean per unit, not by area or length.",
      if (frame$kind == "raster") {
        "{.fn estimate_population} weighs the cells by their area."
      } else {
        "Give {.arg measure} to {.fn estimate_population}, or use {.fn point_frame}."
      }
    )
  }
}

feature_sizes <- function(shapes) {
  shapes <- plain_geometry(shapes)
  if (!is.null(ground_distance_factors(centre_coordinates(shapes), sf::st_crs(shapes)))) {
    shapes <- sf::st_transform(shapes, 4326)
  }
  measure <- if (any(sf::st_dimension(shapes) == 2)) sf::st_area else sf::st_length
  as.double(on_sphere(measure(shapes), "The geometries cannot be measured."))
}
