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
