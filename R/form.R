# The field form's own columns, in order, with their names in GIS files: those allow ten characters
# and no dot.
form_names <- c(
  .site = "dbd_site", .unit = "dbd_unit", .replaces = "dbd_repl", .order = "dbd_order",
  .panel = "dbd_panel", .stratum = "dbd_strat", .longitude = "dbd_lon", .latitude = "dbd_lat",
  .x = "dbd_x", .y = "dbd_y", .status = "dbd_status", .prob = "dbd_prob", .weight = "dbd_weight",
  .measure = "dbd_size"
)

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

# Gives the form's own columns their names back. Other programs put a group before them, or change
# the dot. A prefix that could be a user's own counts only if the column of units has it too.
restored_names <- function(names) {
  names <- trim_text(names)
  bare <- ascii_lower(names)
  spellings <- stats::setNames(rep(names(form_names), 2), c(names(form_names), form_names))
  own <- unname(spellings[bare])
  adding <- function(found) ifelse(is.na(own) & !found %in% own, found, own)
  own <- adding(unname(spellings[sub("^.*[/:.-](?=dbd_)|^.*/(?=[.])", "", bare, perl = TRUE)]))

  # A field app has names of its own with an underscore.
  is_app <- any(c("_uuid", "_submission_time") %in% bare)
  key <- grep(if (is_app) "_dbd_unit$" else "^x?[._]+unit$|_dbd_unit$", bare, value = TRUE)
  if (!".unit" %in% own && length(key) == 1) {
    prefix <- sub("(dbd_)?unit$", "", key)
    rest <- substring(bare, nchar(prefix) + 1)
    # sf shortens the longer names for a shapefile, once any is too long.
    shortened <- c(.replcs = ".replaces", .rplcs = ".replaces", .stats = ".status")
    found <- c(spellings, shortened)[if (endsWith(key, "dbd_unit")) rest else paste0(".", rest)]
    own <- adding(ifelse(startsWith(bare, prefix), unname(found), NA))
  }
  ifelse(is.na(own), names, own)
}

form_format <- function(file, formats) {
  if (!rlang::is_string(file) || file == "") {
    abort("{.arg file} must be the path of one file, not {describe(file)}.")
  }
  format <- ascii_lower(sub("^[^.]*$|.*[.]", "", basename(file)))
  if (!format %in% formats) {
    abort(
      "{.arg file} has no known extension: {.file {file}}.",
      "Use one of {toString(paste0('.', formats))}."
    )
  }
  format
}

# The sheet of a workbook that explains the form, and tells the reader which columns are text.
notes_sheet <- "Notes"
text_note <- "Text from the frame"
