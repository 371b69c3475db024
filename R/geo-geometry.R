# Geometries as the package reads them: straight edges, in two dimensions.

as_sf <- function(x) {
  check_installed("sf", "to read spatial features")
  if (inherits(x, "SpatVector")) {
    check_installed("terra", "to read a SpatVector")
    x <- sf::st_as_sf(x)
  }
  if (inherits(x, "sfc")) x <- sf::st_sf(geometry = x)
  geometry <- attr(x, "sf_column")
  if (!is_choice(geometry, names(x)) || !inherits(.subset2(x, geometry), "sfc")) {
    abort("The {.cls sf} frame has lost its geometry column.", "Set it with {.fn sf::st_geometry}.")
  }
  if (is_placeholder(sf::st_crs(x)$wkt)) sf::st_set_crs(x, NA) else x
}

is_features <- function(x) {
  inherits(x, c("sf", "sfc", "SpatVector"))
}

straight_types <- c(
  CIRCULARSTRING = "LINESTRING", COMPOUNDCURVE = "LINESTRING", MULTICURVE = "MULTILINESTRING",
  CURVEPOLYGON = "POLYGON", MULTISURFACE = "MULTIPOLYGON"
)

plain_geometry <- function(geometry) {
  # sf keeps coordinates that were given as integers, whose products overflow.
  if (has_integers(geometry)) {
    shapes <- lapply(unclass(geometry), with_double_coordinates)
    geometry <- sf::st_sfc(shapes, crs = sf::st_crs(geometry))
  }
  classes <- vapply(unclass(geometry), class, character(3))
  curved <- which(classes[2, ] %in% names(straight_types))
  if (length(curved) > 0) {
    shapes <- unclass(geometry)[seq_along(geometry)]
    shapes[curved] <- lapply(shapes[curved], straightened)
    geometry <- sf::st_sfc(shapes, crs = sf::st_crs(geometry))
  }
  if (any(classes[1, ] != "XY")) sf::st_zm(geometry) else geometry
}

has_integers <- function(geometry) {
  any(rapply(list(unclass(geometry)), is.integer))
}

with_double_coordinates <- function(shape) {
  if (is.list(shape)) {
    return(`attributes<-`(lapply(shape, with_double_coordinates), attributes(shape)))
  }
  `storage.mode<-`(shape, "double")
}

straightened <- function(shape) {
  type <- class(shape)[2]
  tryCatch(
    {
      # sf straightens a curved polygon only as part of a surface.
      if (type == "CURVEPOLYGON") {
        shape <- structure(list(shape), class = c(class(shape)[1], "MULTISURFACE", "sfg"))
      }
      sf::st_cast(shape, straight_types[[class(shape)[2]]])
    },
    error = function(cause) {
      abort(
        "{.arg x} has a curved geometry ({type}) that cannot be converted.",
        "Read it again with {.code sf::st_read(type = )}, or export it with straight edges.",
        parent = cause
      )
    }
  )
}

new_points <- function(x, y, crs) {
  sf::st_geometry(sf::st_as_sf(new_table(list(x = x, y = y)), coords = 1:2, crs = crs))
}

# Runs `code` with sf's spherical geometry switched on, so that it is right across the date line.
on_sphere <- function(code, failure) {
  previous <- suppressMessages(sf::sf_use_s2(TRUE))
  on.exit(suppressMessages(sf::sf_use_s2(previous)))
  with_readable_geometry(code, failure)
}

with_readable_geometry <- function(code, failure) {
  tryCatch(code, error = function(cause) {
    if (inherits(cause, "dbdtc_error")) stop(cause)
    abort(failure, "Repair the geometries with {.fn sf::st_make_valid}.", parent = cause)
  })
}

# The x and y of points, or of the centroids of other geometries, in the geometry's own unit.
centre_coordinates <- function(geometry) {
  if (inherits(geometry, "sfc_POINT")) {
    return(cpp_point_coordinates(geometry))
  }
  centres <- on_sphere(
    sf::st_centroid(in_degrees(plain_geometry(geometry))),
    "The centroids of the geometries in {.arg x} cannot be computed."
  )
  lapply(cpp_point_coordinates(centres), `/`, degrees_per_unit(sf::st_crs(geometry)$wkt))
}
