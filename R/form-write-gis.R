write_gis_form <- function(form, file, format) {
  check_installed("sf", "to write a GIS file")
  table <- form$table
  geometry <- form$geometry
  is_global <- format %in% c("geojson", "gpx", "kml")
  if (is.null(geometry) || (is_global && is.null(table$.longitude))) {
    abort(
      "A .{format} file needs {if (is_global) 'longitude and latitude' else 'a geometry'}, which
       {.arg sites} does not have.",
      "Write a .csv or .xlsx file, or build the design from an {.cls sf} frame with a coordinate
       reference system."
    )
  }
  if (format %in% c("gpx", "kml")) {
    geometry <- new_points(table$.longitude, table$.latitude, 4326)
    table <- new_table(list(as.character(table$.site), paste("Unit", code_names(table$.unit))))
    names(table) <- if (format == "gpx") c("name", "desc") else c("Name", "Description")
  } else {
    if (format == "shp") table[] <- Map(without_time_of_day, table, names(table))
    names(table) <- gis_names(names(table), if (format == "shp") 10 else Inf)
    if (is_global) geometry <- sf::st_transform(geometry, 4326)
  }
  options <- switch(format,
    shp = "ENCODING=UTF-8",
    gpkg = c("FID=dbd_fid", "GEOMETRY_NAME=dbd_shape"),
    character()
  )
  driver <- c(gpkg = "GPKG", shp = "ESRI Shapefile", geojson = "GeoJSON", gpx = "GPX", kml = "KML")
  features <- sf::st_sf(new_table(c(table, list(dbd_shape = geometry))))
  is_sound <- TRUE
  withCallingHandlers(
    sf::st_write(features, file, driver = driver[[format]], layer_options = options, quiet = TRUE),
    # sf passes some of GDAL's errors on as warnings.
    warning = function(cause) is_sound <<- is_sound && !grepl("GDAL Error", conditionMessage(cause))
  )
  is_sound && is_whole_gis_file(file, features, format)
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
  has_parts && identical(dim(back), dim(features)) &&
    identical(sf::st_is_empty(back), sf::st_is_empty(features)) &&
    (is.na(sf::st_crs(features)) || !is.na(sf::st_crs(back)))
}

without_time_of_day <- function(values, name) {
  if (!inherits(values, "POSIXct")) {
    return(values)
  }
  warn("A shapefile keeps only the date of {.var {name}}.", "For the time too, use a .gpkg file.")
  as.Date(format(values, "%F"))
}

# Names that differ in more than their letter case, and have at most `width` bytes.
gis_names <- function(names, width) {
  is_own <- names %in% names(form_names)
  wanted <- replace(names, is_own, form_names[names[is_own]])
  result <- wanted
  if (is.finite(width)) result <- substr(gsub("[^A-Za-z0-9_]", "_", result, perl = TRUE), 1, width)
  for (index in which(duplicated(ascii_lower(result)))) {
    result[index] <- paste0(substr(result[index], 1, min(width - 4, 100)), "_", index)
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
