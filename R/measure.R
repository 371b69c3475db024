# The area or length that each unit stands for.

# The column `.measure`, or NULL.
frame_measure <- function(frame) {
  if (!".measure" %in% names(frame$data)) {
    return(NULL)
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

# That, or else the square metres of a raster's cells where they differ, or NULL.
unit_sizes <- function(frame) {
  frame_measure(frame) %||% if (frame$kind == "raster" && frame$grid$on_globe) cell_areas(frame)
}

cell_areas <- function(frame) {
  grid <- frame$grid
  edges <- seq(grid$extent[4], grid$extent[3], length.out = grid$rows + 1)
  by_row <- -diff(area_from_equator(edges)) * diff(grid$extent[1:2]) / grid$columns
  by_row[(frame$cells - 1) %/% grid$columns + 1]
}

report_total_unit <- function(frame) {
  unit <- if (".measure" %in% names(frame$data)) {
    frame$measure_unit %||% "the unit of `.measure`"
  } else {
    "square metres"
  }
  inform("A total is in the variable's unit times {unit}.")
}

# A mean per cell, line or polygon is seldom what is meant when their sizes vary by over 10%.
report_unequal_units <- function(frame, signal) {
  sizes <- if (frame$kind == "raster") {
    unit_sizes(frame)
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
  measure <- if (any(sf::st_dimension(shapes) == 2)) sf::st_area else sf::st_length
  as.double(on_sphere(measure(shapes), "The geometries cannot be measured."))
}
