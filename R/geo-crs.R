# What a coordinate reference system says about units and the earth, read from its WKT text.

raster_crs <- function(wkt) {
  if (nzchar(wkt) && !is_placeholder(wkt)) sf::st_crs(wkt) else sf::NA_crs_
}

# GDAL gives this system in degrees to a GeoPackage that was saved without one.
is_placeholder <- function(wkt) {
  grepl("^GEOGCRS\\[\"Undefined geographic SRS", wkt)
}

# Of a geometry or of its system. sf takes longer to tell than most steps that ask take.
is_on_globe <- function(x) {
  most_systems <- 100
  crs <- sf::st_crs(x)
  remembered(judged_systems, crs$wkt, isTRUE(sf::st_is_longlat(crs)), most = most_systems)
}

judged_systems <- new.env()

# The number that the first group of `pattern` finds in `wkt`, or NA.
wkt_number <- function(wkt, pattern) {
  found <- regmatches(wkt, regexec(paste0("(?is)", pattern), wkt, perl = TRUE))[[1]]
  as.double(found[2])
}

# The size of the first axis's unit. Those of parameters come before it, and that of heights after.
# A GeoPackage without a system has a unit of size 0, which means that it is unknown.
axis_unit <- function(wkt, system, unit) {
  size <- wkt_number(wkt, sprintf("\\bCS\\[%s.*?%s\\[\"[^\"]*\", *([0-9.e+-]+)", system, unit))
  if (isTRUE(size > 0)) size else NA_real_
}

# The metres in a map unit, or NA if that is unknown. Sizes on the globe are measured on the earth,
# and so are only scaled for another planet.
unit_metres <- function(crs) {
  if (is.na(crs)) {
    return(NA_real_)
  }
  if (!is_on_globe(crs)) {
    return(axis_unit(crs$wkt, "cartesian", "LENGTHUNIT"))
  }
  planet_scale(crs$wkt)
}

# WKT gives a unit in radians to 15 digits. Rounding to fewer makes a degree exactly 1.
angle_digits <- 10

# The degrees in a unit of longitude and latitude, such as 0.9 for grads. It is 1 for other systems.
degrees_per_unit <- function(wkt) {
  is_projected <- grepl("PROJCRS[", wkt, fixed = TRUE)
  radians <- if (is_projected) NA else axis_unit(wkt, "ellipsoidal", "ANGLEUNIT")
  if (is.na(radians)) 1 else signif(radians * 180 / pi, angle_digits)
}

# The ellipsoids and spheres of the earth differ by less than this share. Venus is 5% smaller.
radius_tolerance <- 0.01

# FALSE without a system, and for a local one or another planet's.
is_on_earth <- function(crs) {
  !is.na(crs) && identical(planet_scale(crs$wkt), 1)
}

# The radius of a system's planet over the earth's, or NA for a local system.
planet_scale <- function(wkt) {
  ellipsoid <- "ELLIPSOID\\[\"[^\"]*\", *"
  radius <- wkt_number(wkt, paste0(ellipsoid, "([0-9.e+]+)"))
  unit <- wkt_number(wkt, paste0(ellipsoid, "[^][]*LENGTHUNIT\\[\"[^\"]*\", *([0-9.e+-]+)"))
  scale <- radius * (if (is.na(unit)) 1 else unit) / equatorial_radius
  if (isTRUE(abs(scale - 1) < radius_tolerance)) 1 else scale
}

# A GeoPackage cannot be without a system, so it has one with such a name.
is_undefined <- function(crs) {
  is.na(crs) || grepl("^ENGCRS\\[\"Undefined", crs$wkt)
}

# The projection alone, without any datum shift or heights that the system has. NULL if it has none.
bare_projection <- function(crs) {
  node <- "(?:DERIVED)?PROJCRS(\\[(?:\"[^\"]*\"|[^][\"]++|(?1))*+\\])"
  found <- regmatches(crs$wkt, regexpr(node, crs$wkt, perl = TRUE))
  if (length(found) > 0) sf::st_crs(found)
}

# A geometry in longitude and latitude whose unit is the degree, on the same datum. Its system is
# then nominal: only its shape and its size are right, and not its place.
in_degrees <- function(geometry) {
  degrees <- degrees_per_unit(sf::st_crs(geometry)$wkt)
  if (degrees == 1) geometry else sf::st_set_crs(sf::st_set_crs(geometry, NA) * degrees, 4326)
}

# sf::st_transform(), which on failure may only warn and return empty geometries. Here that is an
# error with PROJ's own reason. `arg` is the argument that the geometry came from.
transformed <- function(geometry, crs, arg) {
  reasons <- character()
  note <- function(cause) reasons <<- c(reasons, conditionMessage(cause))
  result <- withCallingHandlers(
    tryCatch(sf::st_transform(geometry, crs), error = function(cause) {
      note(cause)
      NULL
    }),
    warning = function(cause) {
      note(cause)
      invokeRestart("muffleWarning")
    }
  )
  is_lost <- if (is.null(result)) TRUE else is_blank_geometry(result)
  if (any(is_lost)) {
    abort_transformation(arg, reasons, if (!all(is_lost)) which(is_lost))
  }
  result
}

is_blank_geometry <- function(geometry) {
  vapply(unclass(geometry), function(shape) {
    coordinates <- unlist(shape)
    length(coordinates) == 0 || !all(is.finite(coordinates))
  }, TRUE)
}

abort_transformation <- function(arg, reasons, rows = NULL) {
  reason <- c(reasons, "they lie outside the area that their coordinate reference system covers")[1]
  abort(
    "The coordinates of {.arg {arg}} cannot be transformed{
     if (length(rows) > 0) paste0(' in ', listing('row', rows)) else ''}: {trimws(reason)}",
    "Check that {.fn sf::st_crs} gives the system that the coordinates are in, and that PROJ has any
     grid file that it names. To work in map coordinates alone, set it to {.code NA}."
  )
}
