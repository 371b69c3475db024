#' Make a frame from an area, a network or a raster
#'
#' Turns a continuous resource into about `size` evenly spaced points, for [dbd()]. The points have
#' a random origin, so every place has a known density of points, and totals and means over the area
#' or length are unbiased. Make a new frame for each survey.
#'
#' @section Kinds of resource:
#' * **Polygons** get a square grid. Holes stay empty.
#' * **Lines** get points at equal distances along them.
#' * **A raster** gets a grid over the cells that have a value in any layer. Only the cells under
#'   the points are read, so it may be far larger than memory. Where under 1% of it has values you
#'   may get fewer points than `size`.
#'
#' Where polygons, lines or their parts overlap, the place counts once, with the attributes of the
#' first, and a message says so. Lines overlap where they run along the same straight edge, not
#' where they were merely drawn close together. Z and M coordinates are dropped, and curves are
#' straightened.
#'
#' @section Sizes on the ground:
#' On a projected map, areas and lengths are measured on the map if the projection distorts them by
#' at most 2%. Otherwise, as in Web Mercator, each point gets its own size on the WGS 84 ellipsoid,
#' and a message says so. If the map's unit is unknown, as in a GeoPackage that was saved without a
#' coordinate reference system, sizes are in map units. Coordinates that cannot be transformed give
#' an error that names the cause.
#'
#' In longitude and latitude, whether in degrees or in grads, sizes are measured on the ellipsoid.
#' Each edge follows the shorter great circle between its ends, also across the date line. The edges
#' of a large box therefore leave the parallels, and a warning tells you how to keep them there. A
#' polygon may cover more than half of the earth, or all of it.
#'
#' The standard errors treat the points as the population. That leaves out the variance of the grid
#' itself, which is negligible when `size` is many times the sample size.
#'
#' @param x Polygons or lines, as `sf` or `terra::SpatVector`, or a `terra::SpatRaster`.
#' @param size About how many points to make, up to 10 million.
#' @param ... Must be empty. It makes you name the arguments that follow.
#' @param covariates A `terra::SpatRaster` in any coordinate system and resolution. Each point gets
#'   the values of the cell that it lies in. Points without them are kept, with a warning.
#' @param strata A one-sided formula of attributes or layers of `x`. Small strata get denser points,
#'   so that each of H strata has at least about `size / (2 * H)` points. In a raster they are at
#'   most 64 times as dense. Give the same strata to [dbd()].
#' @returns `sf` points with the attributes or layers of `x`, the values of `covariates`, and
#'   `.measure`: the square metres or metres that a point represents, or map units if the unit is
#'   unknown. [dbd()] samples in proportion to `.measure`, and the estimators weight by it, so
#'   record your study variables per square metre or per metre.
#' @examplesIf requireNamespace("sf", quietly = TRUE)
#' counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' frame <- point_frame(counties["NAME"], size = 2000)
#' sum(frame$.measure) / 1e6 # square kilometres
#' design <- dbd(frame, n = 40, vars = ~geometry, control = dbd_control(effort = 0.05))
#' plot(design, draw_sample(design))
#' @export
point_frame <- function(x, size = 20000, ..., covariates = NULL, strata = NULL) {
  check_given()
  check_dots_empty(...)
  size <- check_count(size, "size", max = most_points)
  check_grid_size(size)
  if (!is.null(covariates) && !inherits(covariates, "SpatRaster")) {
    abort(
      "{.arg covariates} must be a {.cls SpatRaster}, not {describe(covariates)}.",
      "Open the file with {.fn terra::rast}."
    )
  }
  if (!is.null(covariates)) check_raster(covariates, "covariates")
  placed <- if (inherits(x, "SpatRaster")) {
    raster_points(x, size, strata)
  } else if (is_features(x)) {
    feature_points(x, size, strata)
  } else {
    abort(
      "{.arg x} must be polygons, lines or a raster, not {describe(x)}.",
      "Give an {.cls sf} object, a {.cls SpatVector} or a {.cls SpatRaster}."
    )
  }
  if (length(placed$x) == 0) abort("No point fell within {.arg x}.", "Raise {.arg size}.")
  points <- new_points(placed$x, placed$y, placed$crs)
  columns <- as.list(placed$data)
  if (!is.null(covariates)) columns <- c(columns, covariate_columns(covariates, points))
  check_point_names(names(columns))
  metres <- unit_metres(placed$crs)
  columns$.measure <- ground_measures(placed)
  result <- sf::st_sf(new_table(c(columns, list(geometry = points))), sf_column_name = "geometry")
  unit <- paste0(if (placed$dimension == 2) "square ", if (is.na(metres)) "map units" else "metres")
  structure(result, measure_unit = unit)
}

# sf needs some 4 GB for so many points.
most_points <- 1e7

feature_points <- function(x, size, strata) {
  frame <- as_frame(x)
  crs <- frame_crs(frame)
  geometry <- in_degrees(plain_geometry(frame$data[[frame$geometry]]))
  strata <- as_strata(strata, frame)
  stratum <- if (is.null(strata)) rep(1L, length(geometry)) else as.integer(strata)
  types <- unique(sub("^MULTI", "", as.character(sf::st_geometry_type(geometry))))
  if (!is_choice(types, c("POLYGON", "LINESTRING"))) {
    abort(
      "{.arg x} must hold only polygons or only lines, not {enumerate(types)}.",
      "Points are a frame already. Split a mixture with {.fn sf::st_collection_extract}."
    )
  }
  placed <- with_readable_geometry(
    (if (types == "POLYGON") polygon_points else line_points)(geometry, stratum, size),
    "The geometries in {.arg x} cannot be read."
  )
  placed$data <- frame$data[placed$feature, names(frame$data) != frame$geometry, drop = FALSE]
  degrees <- degrees_per_unit(crs$wkt)
  if (degrees != 1) {
    # Features in another angular unit give points in WGS 84.
    points <- transformed(new_points(placed$x / degrees, placed$y / degrees, crs), 4326, "x")
    placed[c("x", "y")] <- cpp_point_coordinates(points)[c("x", "y")]
    crs <- sf::st_crs(points)
  }
  c(placed, list(crs = crs))
}

covariate_columns <- function(covariates, points) {
  crs <- raster_crs(terra::crs(covariates))
  if (is_undefined(crs) != is_undefined(sf::st_crs(points))) {
    abort(
      "Only one of {.arg x} and {.arg covariates} has a coordinate reference system.",
      "Set the other's, with {.fn sf::st_crs} or {.fn terra::crs}."
    )
  }
  if (!is_undefined(crs) && crs != sf::st_crs(points)) points <- transformed(points, crs, "x")
  at <- cpp_point_coordinates(points)
  columns <- raster_columns(covariates, cells_under(covariates, at$x, at$y))
  warn_if_uncovered(columns)
  columns
}

warn_if_uncovered <- function(columns) {
  rows <- which(!stats::complete.cases(new_table(columns)))
  if (length(rows) > 0) {
    warn(
      "{big(length(rows))} of {big(length(columns[[1]]))} points {cli::qty(length(rows))}{?is/are}
       missing a value of {.var {names(Filter(anyNA, columns))}} ({listing('row', rows)}).",
      "They are kept, with {.code NA}, which {.fn dbd} accepts. Dropping them would change the
       population."
    )
  }
}

check_point_names <- function(names) {
  names <- c(names, ".measure", "geometry")
  if (anyDuplicated(names)) {
    abort(
      "The frame would have more than one column {.var {unique(names[duplicated(names)])}}.",
      "Rename the attribute of {.arg x}, or the layer of {.arg covariates}."
    )
  }
}

# The square metres or metres that each of the `placed` points represents.
ground_measures <- function(placed) {
  is_area <- placed$dimension == 2
  factors <- ground_factors(placed, placed$crs, function(scale, rows) {
    if (is_area) area_factor(scale) else length_factor(scale, lapply(placed$along, `[`, rows))
  })
  if (!is.null(factors)) report_ground(factors, if (is_area) "areas" else "lengths")
  metres <- unit_metres(placed$crs)
  placed$measure * (factors %||% 1) * if (is.na(metres)) 1 else metres^placed$dimension
}
