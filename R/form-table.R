# A sample as a form: the `table`, its `geometry` if it has one, and `notes` on the columns whose
# type it cannot hold.
as_form <- function(sites) {
  if (inherits(sites, "SpatVector")) sites <- as_sf(sites)
  if (!is.data.frame(sites) || nrow(sites) == 0) {
    abort("{.arg sites} must be a sample from {.fn draw_sample}, not {describe(sites)}.")
  }
  table <- check_field_data(sites)
  labels <- site_labels(table, row_positions(sites))
  table[setdiff(names(labels), names(table))] <- labels[setdiff(names(labels), names(table))]
  table$.status <- status_text(table[[".status"]] %||% NA)
  # A GeoJSON file whose unit numbers are text would be taken for one without types.
  if (!is.integer(table$.unit)) table$.unit <- unit_column(table, "sites")
  geometry <- site_geometry(sites)
  if (!is.null(geometry)) {
    check_located(sf::st_is_empty(geometry))
    at <- visiting_coordinates(geometry)
    table[names(at)] <- at
  } else {
    geometry <- table_geometry(table)
  }
  names(table) <- as_utf8(names(table))
  columns <- Map(form_column, table, names(table))
  table[] <- lapply(columns, `[[`, "values")
  list(
    table = table[order(match(names(table), names(form_names)))], geometry = geometry,
    notes = unlist(lapply(columns, `[[`, "note"))
  )
}

# Joins and conversions may drop the class `sf` and keep its column. NULL without one.
site_geometry <- function(sites) {
  shapes <- if (inherits(sites, "sf")) list(sites) else Filter(is_features, as.list(sites))
  if (length(shapes) > 0) plain_geometry(sf::st_geometry(as_sf(shapes[[1]])))
}

# The points of a form that was read from a file without geometries, or NULL.
table_geometry <- function(table) {
  for (axes in list(c(".longitude", ".latitude"), c(".x", ".y"))) {
    if (all(axes %in% names(table))) {
      check_located(!stats::complete.cases(lapply(table[axes], read_column)))
      break
    }
  }
  has_degrees <- is.numeric(table[[".longitude"]]) && is.numeric(table[[".latitude"]])
  if (has_degrees && requireNamespace("sf", quietly = TRUE)) {
    new_points(table$.longitude, table$.latitude, 4326)
  }
}

check_located <- function(is_blank) {
  if (any(is_blank)) {
    abort(
      "{.arg sites} has no location in {listing('row', which(is_blank))}.",
      "Restore it from the drawn sample. For a form without locations, drop the geometry and the
       columns of coordinates."
    )
  }
}

# Seven decimals of a degree are about a centimetre.
degree_decimals <- 7

# The place that the crew visits lies on the line or in the polygon, which a centroid may not.
visiting_coordinates <- function(geometry) {
  crs <- sf::st_crs(geometry)
  geometry <- in_degrees(geometry)
  flat <- sf::st_set_crs(geometry, NA)
  is_area <- sf::st_is(geometry, c("POLYGON", "MULTIPOLYGON"))
  if (any(is_area)) flat[is_area] <- largest_parts(geometry[is_area])
  at <- cpp_point_coordinates(sf::st_point_on_surface(flat))
  check_located(!is.finite(at$x + at$y))
  at <- lapply(at, `/`, degrees_per_unit(crs$wkt))
  if (!is_on_earth(crs)) {
    return(list(.x = at$x, .y = at$y))
  }
  at <- cpp_point_coordinates(transformed(new_points(at$x, at$y, crs), 4326, "sites"))
  check_latitudes(at$y, "sites")
  list(
    .longitude = round((at$x + 180) %% 360 - 180, degree_decimals),
    .latitude = round(at$y, degree_decimals)
  )
}
