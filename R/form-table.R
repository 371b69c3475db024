# A sample as a form: the `table`, and its `geometry` if it has one.
as_form <- function(sites) {
  if (inherits(sites, "SpatVector")) sites <- as_sf(sites)
  if (!is.data.frame(sites) || nrow(sites) == 0) {
    abort("{.arg sites} must be a sample from {.fn draw_sample}, not {describe(sites)}.")
  }
  table <- check_field_data(sites)
  labels <- site_labels(table)
  table[setdiff(names(labels), names(table))] <- labels[setdiff(names(labels), names(table))]
  table$.status <- as.character(table[[".status"]] %||% NA)
  geometry <- if (inherits(sites, "sf")) plain_geometry(sf::st_geometry(sites))
  if (!is.null(geometry)) {
    at <- visiting_coordinates(geometry)
    table[names(at)] <- at
  } else if (all(c(".longitude", ".latitude") %in% names(table))) {
    geometry <- if (requireNamespace("sf", quietly = TRUE) && !anyNA(table$.longitude)) {
      new_points(table$.longitude, table$.latitude, 4326)
    }
  }
  names(table) <- as_utf8(names(table))
  table[] <- Map(form_column, table, names(table))
  list(table = table[order(match(names(table), names(form_names)))], geometry = geometry)
}

# "S07" for a site, and "S07-R2" for its second reserve.
site_labels <- function(table) {
  units <- unit_column(table, "sites")
  replaces <- replaces_column(table)
  site <- ifelse(is.na(replaces), units, replaces)
  sites <- unique(c(units[is.na(replaces)], site))
  labels <- sprintf("S%0*d", nchar(length(sites)), match(site, sites))
  if (all(is.na(replaces))) {
    return(list(.site = labels))
  }
  # A certain unit's reserves are listed again in each panel.
  rank_of <- function(own) match(own, unique(own[!is.na(own)]))
  order <- as.integer(stats::ave(replace(units, is.na(replaces), NA), site, FUN = rank_of))
  list(.site = ifelse(is.na(order), labels, paste0(labels, "-R", order)), .order = order)
}

# Where the crew goes: on a line or in a polygon, where a centroid may not be.
visiting_coordinates <- function(geometry) {
  geometry <- in_degrees(geometry)
  flat <- sf::st_set_crs(geometry, NA)
  is_area <- sf::st_is(geometry, c("POLYGON", "MULTIPOLYGON")) & !sf::st_is_empty(flat)
  if (any(is_area)) flat[is_area] <- largest_parts(geometry[is_area])
  at <- cpp_point_coordinates(sf::st_point_on_surface(flat))
  placed <- tryCatch(
    suppressWarnings(sf::st_transform(new_points(at$x, at$y, sf::st_crs(geometry)), 4326)),
    error = function(cause) NULL
  )
  if (is.null(placed)) {
    return(list(.x = at$x, .y = at$y))
  }
  at <- cpp_point_coordinates(placed)
  list(.longitude = round((at$x + 180) %% 360 - 180, 7), .latitude = round(at$y, 7))
}

# Only types that every format has.
form_column <- function(values, name) {
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  if (!typeof(values) %in% c("logical", "integer", "double", "character") || NCOL(values) != 1) {
    abort(
      "Column {.var {name}} of {.arg sites} is {describe(values)}, which a form cannot hold.",
      "Leave it out, or split it into plain columns."
    )
  }
  if (inherits(values, "integer64")) check_installed("bit64", "to write an integer64 column")
  if (is.factor(values) || is.character(values) || inherits(values, "integer64")) {
    return(as_utf8(as.character(values)))
  }
  if (inherits(values, c("Date", "POSIXct"))) values else as.vector(unclass(values))
}
