# The most that the table of a shapefile allows.
shapefile_name_bytes <- 10

# Returns whether the file is whole, since a full disk may raise no error.
write_gis_form <- function(form, file, format) {
  check_installed("sf", "to write a GIS file")
  table <- form$table
  geometry <- form$geometry
  is_global <- format %in% c("geojson", "gpx", "kml")
  check_form_geometry(geometry, format, is_global)
  if (format %in% c("gpx", "kml")) {
    geometry <- new_points(table$.longitude, table$.latitude, 4326)
    table <- new_table(list(as.character(table$.site), paste("Unit", code_names(table$.unit))))
    names(table) <- if (format == "gpx") c("name", "desc") else c("Name", "Description")
  } else {
    if (format == "shp") table[] <- Map(without_time_of_day, table, names(table))
    names(table) <- gis_names(names(table), if (format == "shp") shapefile_name_bytes else Inf)
    if (is_global) geometry <- transformed(geometry, 4326, "sites")
  }
  guard <- if (format == "geojson") json_guard(table)
  if (!is.null(guard)) table[] <- lapply(table, guarded_text, guard)
  features <- sf::st_sf(new_table(c(table, list(dbd_shape = geometry))))
  write_features(features, file, format) && is_whole_gis_file(file, features, format) &&
    (is.null(guard) || remove_guard(file, guard))
}

check_form_geometry <- function(geometry, format, is_global) {
  if (is.null(geometry) || (is_global && !is_on_earth(sf::st_crs(geometry)))) {
    abort(
      "A .{format} file needs {if (is_global) 'longitude and latitude' else 'a geometry'}, which
       {.arg sites} does not have.",
      "Write a .csv or .xlsx file, or build the design from an {.cls sf} frame with a coordinate
       reference system."
    )
  }
}

# A GeoPackage is replaced as a whole, and may be a project with maps of its own.
check_single_layer <- function(file) {
  check_installed("sf", "to write a GIS file")
  layers <- if (utils::file_test("-f", file)) {
    tryCatch(suppressWarnings(sf::st_layers(file)$name), error = function(cause) NULL)
  }
  # QGIS keeps the styles of a layer in a table beside it.
  layers <- setdiff(layers, "layer_styles")
  rasters <- if (utils::file_test("-f", file)) raster_tables(file)
  if (length(layers) > 1 || length(rasters) > 0) {
    abort(
      "{.file {file}} has the {listing('layer', quoted(union(layers, rasters)))}, and all would be
       lost.",
      "Write the form to a {.arg file} of its own."
    )
  }
}

# GDAL lists a GeoPackage's rasters apart from its layers, and a single one without its name.
raster_tables <- function(file) {
  about <- tryCatch(
    suppressWarnings(sf::gdal_utils("info", file, quiet = TRUE)), error = function(cause) ""
  )
  pattern <- "(IDENTIFIER=|SUBDATASET_[0-9]+_NAME=.*:)\\K.*"
  unique(unlist(regmatches(about, gregexpr(pattern, about, perl = TRUE))))
}

# Returns whether GDAL reported no error.
write_features <- function(features, file, format) {
  options <- switch(format,
    shp = "ENCODING=UTF-8",
    gpkg = c("FID=dbd_fid", "GEOMETRY_NAME=dbd_shape"),
    # That turns the outer rings counter-clockwise. It would also round to a centimetre.
    geojson = c("RFC7946=YES", "COORDINATE_PRECISION=15"),
    character()
  )
  driver <- c(gpkg = "GPKG", shp = "ESRI Shapefile", geojson = "GeoJSON", gpx = "GPX", kml = "KML")
  is_sound <- TRUE
  withCallingHandlers(
    sf::st_write(features, file, driver = driver[[format]], layer_options = options, quiet = TRUE),
    warning = function(cause) {
      # PROJ fails to give some systems in an old notation, and GDAL then uses the new one. The file
      # is read back to see that it has its system.
      if (grepl("proj_as_wkt", conditionMessage(cause))) invokeRestart("muffleWarning")
      # sf passes some of GDAL's errors on as warnings.
      is_sound <<- is_sound && !grepl("GDAL Error", conditionMessage(cause))
      # GDAL says these even if only zeros are cut off. warn_if_changed() names the true losses.
      is_cut <- grepl("not successfully written|has been truncated", conditionMessage(cause))
      if (is_cut && format == "shp") invokeRestart("muffleWarning")
    }
  )
  is_sound
}

# GDAL writes text such as "[0,10]" into GeoJSON as an array, and only recent versions can be told
# not to. So such text is written behind a guard, which is then removed from the file.
looks_like_json <- function(values) {
  if (is.character(values)) grepl("^[[{]", values) else FALSE
}

# A word that occurs nowhere in the table, or NULL if no guard is needed.
json_guard <- function(table) {
  text <- c(names(table), unlist(Filter(is.character, table), use.names = FALSE))
  guard <- "DBD_TEXT_"
  while (any(grepl(guard, text, fixed = TRUE))) guard <- paste0(guard, "_")
  if (any(looks_like_json(text))) guard
}

guarded_text <- function(values, guard) {
  at <- which(looks_like_json(values))
  if (length(at) > 0) values[at] <- paste0(guard, values[at])
  values
}

remove_guard <- function(file, guard) {
  text <- gsub(guard, "", rawToChar(file_bytes(file)), fixed = TRUE, useBytes = TRUE)
  write_bytes(charToRaw(text), file)
}

is_whole_gis_file <- function(file, features, format) {
  ending <- c(geojson = "][[:space:]]*[}]", kml = "</kml>", gpx = "</gpx>")[format]
  if (!is.na(ending)) {
    return(ends_with(file_bytes(file), ending))
  }
  back <- tryCatch(sf::st_read(file, quiet = TRUE), warning = function(cause) NULL)
  # A shapefile's table ends with a byte of its own, and its encoding has a file to itself.
  part <- function(extension) file_bytes(sub("shp$", extension, file))
  has_parts <- format != "shp" ||
    (identical(utils::tail(part("dbf"), 1), as.raw(0x1a)) && ends_with(part("cpg"), "UTF-8"))
  is_whole <- has_parts && identical(dim(back), dim(features)) &&
    identical(sf::st_is_empty(back), sf::st_is_empty(features)) &&
    (is.na(sf::st_crs(features)) || !is.na(sf::st_crs(back)))
  if (is_whole && format == "shp") warn_if_changed(features, back)
  is_whole
}

# A change of less than this share of a column's largest number is rounding.
negligible_change <- 1e-9

# A shapefile has fields of a fixed width, and keeps no spaces at the ends of text.
warn_if_changed <- function(features, back) {
  is_changed <- unlist(Map(function(given, found) {
    if (is.character(given)) {
      !identical(read_text(given), read_text(as.character(found)))
    } else if (is.numeric(given)) {
      slack <- negligible_change * max(abs(given[is.finite(given)]), 0)
      any(is.na(given) != is.na(found) | abs(given - found) > slack, na.rm = TRUE)
    } else {
      FALSE
    }
  }, sf::st_drop_geometry(features), sf::st_drop_geometry(back)))
  if (any(is_changed)) {
    warn(
      "A shapefile cannot keep all the values of {.var {names(which(is_changed))}}.",
      "It cuts long text, spaces around text, and very small or large numbers. Use a .gpkg file."
    )
  }
}

without_time_of_day <- function(values, name) {
  if (!inherits(values, "POSIXct")) {
    return(values)
  }
  warn("A shapefile keeps only the date of {.var {name}}.", "For the time too, use a .gpkg file.")
  as.Date(format(values, "%F"))
}

# Room for a suffix such as "_123", which makes a shortened name unique.
suffix_bytes <- 4

# Names that differ in more than their letter case, and have at most `width` bytes.
gis_names <- function(names, width) {
  is_own <- names %in% names(form_names)
  wanted <- replace(names, is_own, form_names[names[is_own]])
  result <- wanted
  if (is.finite(width)) result <- substr(gsub("[^A-Za-z0-9_]", "_", result, perl = TRUE), 1, width)
  for (index in which(duplicated(ascii_lower(result)))) {
    suffix <- paste0("_", index)
    kept <- min(width - max(nchar(suffix), suffix_bytes), nchar(result[index]))
    result[index] <- paste0(substr(result[index], 1, kept), suffix)
  }
  changed <- result != wanted
  if (any(changed)) {
    warn(
      "This format cannot keep the names {.var {wanted[changed]}}: they are written as
       {.var {result[changed]}}.",
      "Rename the columns, or use a .csv or .xlsx file."
    )
  }
  result
}
