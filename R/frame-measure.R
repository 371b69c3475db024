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

# The default `measure` of the estimators that count each cell of a raster as 1, whatever its area.
per_cell <- function(frame) {
  if (!has_measure(frame)) ~1
}

# The square metres of each cell, or NULL on a projected map that is true to area.
cell_areas <- function(frame) {
  grid <- frame$grid
  if (!grid$on_globe) {
    factors <- cell_factors(frame)
    on_map <- prod(diff(grid$extent)[c(1, 3)]) / frame_extent(frame)
    return(if (!is.null(factors)) factors * on_map * unit_metres(raster_crs(grid$crs))^2)
  }
  extent <- grid$extent * degrees_per_unit(grid$crs)
  edges <- seq(extent[4], extent[3], length.out = grid$rows + 1)
  by_row <- -diff(area_from_equator(edges)) * diff(extent[1:2]) / grid$columns
  planet_scale(grid$crs)^2 * by_row[(frame$cells - 1) %/% grid$columns + 1]
}

measure_unit <- function(frame) {
  if (has_measure(frame)) frame$measure_unit %||% "the unit of `.measure`" else "square metres"
}

unit_sentence <- function(unit) {
  paste0("A total is in the variable's unit times ", unit, ".")
}

# Where the sizes of cells, lines or polygons have a larger coefficient of variation than this, a
# mean per unit is seldom what is meant.
unequal_size_cv <- 0.1

# So many features are enough to estimate that coefficient.
measured_features <- 500

report_unequal_units <- function(frame, signal) {
  sizes <- if (frame$kind == "raster") {
    frame_measure(frame)
  } else if (has_extended_units(frame) && requireNamespace("sf", quietly = TRUE)) {
    shapes <- frame$data[[frame$geometry]]
    rows <- thinned_rows(length(shapes), measured_features)
    # Geometries that cannot be measured must not prevent an estimate.
    tryCatch(feature_sizes(shapes[rows]), error = function(cause) NULL)
  }
  if (length(sizes) > 1 && isTRUE(stats::sd(sizes) > unequal_size_cv * mean(sizes))) {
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

# The estimators that weigh by the frame's measure have nothing to say where it has one.
report_unequal_features <- function(frame) {
  if (!has_measure(frame) && frame$kind != "raster") report_unequal_units(frame, inform)
}

feature_sizes <- function(shapes) {
  shapes <- in_degrees(plain_geometry(shapes))
  if (!is.null(ground_distance_factors(centre_coordinates(shapes), sf::st_crs(shapes)))) {
    shapes <- transformed(shapes, 4326, "x")
  }
  # sf would look for the unit of a map that may have none.
  if (!is_on_globe(shapes)) shapes <- sf::st_set_crs(shapes, NA)
  measure <- if (any(sf::st_dimension(shapes) == 2)) sf::st_area else sf::st_length
  as.double(on_sphere(measure(shapes), "The geometries cannot be measured."))
}
