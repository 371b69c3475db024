# Cells are numbered row by row from the top left.
cell_centres <- function(frame, rows = seq_along(frame$cells)) {
  grid <- frame$grid
  index <- frame$cells[rows] - 1
  extent <- grid$extent
  list(
    x = extent[1] + (index %% grid$columns + 0.5) * (extent[2] - extent[1]) / grid$columns,
    y = extent[4] - (index %/% grid$columns + 0.5) * (extent[4] - extent[3]) / grid$rows
  )
}

cell_points <- function(frame, rows) {
  centres <- cell_centres(frame, rows)
  new_points(centres$x, centres$y, raster_crs(frame$grid$crs))
}

raster_location <- function(frame) {
  centres <- cell_centres(frame)
  degrees <- degrees_per_unit(frame$grid$crs)
  new_location(degrees * centres$x, degrees * centres$y, frame$grid$on_globe)
}

sf_location <- function(geometry) {
  centres <- centre_coordinates(geometry)
  degrees <- degrees_per_unit(sf::st_crs(geometry)$wkt)
  new_location(degrees * centres$x, degrees * centres$y, is_on_globe(geometry))
}

frame_location <- function(frame) {
  if (frame$kind == "raster") raster_location(frame) else sf_location(frame$data[[frame$geometry]])
}

# Map coordinates, as the frame has them.
map_coordinates <- function(frame, rows = seq_len(frame_size(frame))) {
  if (frame$kind == "raster") {
    return(cell_centres(frame, rows))
  }
  check_installed("sf", "to read an sf frame")
  centre_coordinates(frame$data[[frame$geometry]][rows])
}

frame_crs <- function(frame) {
  if (frame$kind == "raster") {
    return(raster_crs(frame$grid$crs))
  }
  sf::st_crs(frame$data[[frame$geometry]])
}

has_extended_units <- function(frame) {
  frame$kind == "sf" && !inherits(frame$data[[frame$geometry]], c("sfc_POINT", "sfc_MULTIPOINT"))
}
