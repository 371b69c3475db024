sf_frame <- function(x) {
  check_installed("sf", "to read an sf frame")
  if (inherits(x, "sfc")) x <- sf::st_sf(geometry = x)
  geometry <- attr(x, "sf_column")
  data <- new_table(as.list(as.data.frame(x))[seq_along(x)], nrow(x))
  if (!is_choice(geometry, names(data)) || !inherits(data[[geometry]], "sfc")) {
    abort("The {.cls sf} frame has lost its geometry column.", "Set it with {.fn sf::st_geometry}.")
  }
  frame <- list(kind = "sf", data = data, geometry = geometry)
  empty <- which(sf::st_is_empty(data[[geometry]]))
  if (length(empty) > 0) {
    abort(
      "Column {.var {geometry}} has {length(empty)} empty geometr{?y/ies}
       ({name_rows(frame, empty)}).",
      "Give each unit a location. Dropping the rows would change the population."
    )
  }
  frame
}

sf_location <- function(geometry) {
  on_globe <- isTRUE(sf::st_is_longlat(sf::st_crs(geometry)))
  geometry <- sf::st_zm(geometry)
  if (on_globe && !identical(sf::st_crs(geometry)$units_gdal, "degree")) {
    geometry <- sf::st_transform(geometry, 4326)
  }
  if (!inherits(geometry, "sfc_POINT")) geometry <- centroids(geometry)
  xy <- sf::st_coordinates(geometry)
  new_location(xy[, 1], xy[, 2], on_globe)
}

# On the sphere for longitude and latitude, since a planar centroid fails across the date line.
centroids <- function(geometry) {
  previous <- suppressMessages(sf::sf_use_s2(TRUE))
  on.exit(suppressMessages(sf::sf_use_s2(previous)))
  tryCatch(sf::st_centroid(geometry), error = function(cause) {
    abort(
      "The centroids of the geometries in {.arg x} cannot be computed.",
      "Repair the geometries with {.fn sf::st_make_valid}.",
      parent = cause
    )
  })
}
