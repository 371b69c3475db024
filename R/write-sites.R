#' Write a field form, and read it back
#'
#' `write_sites()` writes a drawn sample as a form for the crew. They fill in `.status` and add
#' columns with their measurements. `read_sites()` reads it back, and with the design that is all
#' that [estimate_population()] needs. The extension of `file` gives the format.
#'
#' | Extension | Format | Needs | Read back |
#' | --- | --- | --- | --- |
#' | `.csv` | Text in UTF-8 | | Yes, also `.tsv` and `.txt` |
#' | `.xlsx` | Workbook | writexl, readxl | Yes, also `.xls` |
#' | `.gpkg`, `.shp`, `.geojson` | GeoPackage, shapefile, GeoJSON | sf | Yes |
#' | `.gpx`, `.kml` | Waypoints for a GPS or a map | sf | No |
#'
#' @section The form:
#' To the columns of `sites` it adds:
#' * `.site`: a label such as `S07`, or `S07-R2` for that site's second reserve;
#' * `.order`: the order in which to try a site's reserves;
#' * `.longitude` and `.latitude` in WGS 84, or `.x` and `.y` on a map without a coordinate system;
#' * `.status`, which is empty. See [field_results] for its values.
#'
#' GIS files call these and the sample's other columns `dbd_site`, `dbd_unit`, `dbd_status` and so
#' on. A shapefile cuts your own names to ten characters, with a warning.
#'
#' Text stays text. In a CSV file, a value that a spreadsheet would take for a formula or a number,
#' such as `=A1` or `007`, gets an apostrophe in front, which `read_sites()` removes.
#'
#' The file is written beside its target, checked, and then renamed. After a full disk or an
#' interrupt you get an error, and an existing file is as it was.
#'
#' @section Reading:
#' The header is the first row with a column `.unit`, or else `.site`, and the form's own names may
#' be in any letter case. Blank rows are skipped, and so, with a message, are rows above the header,
#' a row of units below it and a row of totals at the end. Any other row needs a unit number, and no
#' row with one is skipped.
#'
#' In a field app, such as KoboToolbox, ODK, Survey123 or QField, use the names `dbd_unit`,
#' `dbd_status` and so on. They are found under a prefix too, as in `visit/dbd_unit`. All other
#' columns keep their names. A laboratory's file needs only `.site`, by which you join it to the
#' form: `merge(form, read_sites("lab.csv"), by = ".site", all.x = TRUE)`.
#'
#' A text file may be separated by commas, semicolons, tabs or bars. Numbers may have decimal commas
#' and thousands separators. A column stays text, with a warning that names the row, if a value such
#' as `1,234` could be read in two ways, or one such as `<0.2` is no number. `NA` is missing, and
#' among numbers so are `n/a`, `NaN` and `-`. Only dates such as `2026-05-31` become dates.
#'
#' A form may have 500,000 rows, 2,000 columns and 20 million cells, in a file of up to 400 MB. Its
#' header must be within the first 1,000 rows.
#'
#' @param sites A sample from [draw_sample()], with any columns that you have added.
#' @param file The path of the file.
#' @param ... Must be empty. It makes you name the arguments that follow.
#' @param overwrite Whether to replace an existing file, which may hold measurements.
#' @param sheet The name or number of a workbook's sheet, or of a GeoPackage's layer. `NULL` takes
#'   the one that has a column `.unit`.
#' @param encoding The encoding of a text file, such as `"CP1251"`. `NULL` recognises UTF-8 and
#'   UTF-16, and otherwise takes that of western Windows, with a message.
#' @param na More values that mean missing, such as `"-9999"`. They do not apply to the form's own
#'   columns, other than `.status`.
#' @param below_limit The share of a detection limit that a value such as `<0.2` gets: 0, 0.5 or 1,
#'   say. `NULL` keeps such a column as text.
#' @returns `write_sites()` returns `file`, invisibly. `read_sites()` returns a data frame, or `sf`
#'   from a GIS file.
#' @examples
#' design <- dbd(quakes, n = 20, vars = ~ lat + long, control = dbd_control(effort = 0.05))
#' file <- tempfile(fileext = ".csv")
#' write_sites(draw_sample(design, reserves = 1), file)
#' head(read_sites(file))
#' unlink(file)
#' @export
write_sites <- function(sites, file, ..., overwrite = FALSE) {
  check_given()
  check_dots_empty(...)
  overwrite <- check_flag(overwrite, "overwrite")
  format <- form_format(file, c("csv", "xlsx", "gpkg", "shp", "geojson", "gpx", "kml"))
  form <- as_form(sites)
  sidecars <- switch(format,
    shp = c(".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx"),
    gpkg = c(".gpkg-wal", ".gpkg-shm")
  )
  write_safely(file, sidecars, overwrite, function(draft) {
    switch(format,
      csv = write_csv_form(form$table, draft),
      xlsx = write_xlsx_form(form$table, draft),
      write_gis_form(form, draft, format)
    )
  })
  invisible(file)
}

# Each of these writers returns whether the file is whole, since a full disk may raise no error.
write_csv_form <- function(table, file) {
  is_text <- vapply(table, is.character, TRUE)
  table[is_text] <- Map(marked_text, table[is_text], names(table)[is_text] != ".stratum")
  names(table) <- marked_text(names(table), FALSE)
  text <- c(names(table), unlist(table[is_text], use.names = FALSE))
  # As bare bytes, which no locale translates.
  table[is_text] <- lapply(table[is_text], `Encoding<-`, "unknown")
  Encoding(names(table)) <- "unknown"
  connection <- rawConnection(raw(), "wb")
  on.exit(close(connection))
  # Without the byte-order mark, Excel misreads all but ASCII.
  if (!all(is_ascii(text))) writeBin(as.raw(c(0xef, 0xbb, 0xbf)), connection)
  utils::write.csv(table, connection, row.names = FALSE, na = "")
  bytes <- rawConnectionValue(connection)
  suppressWarnings(writeBin(bytes, file))
  identical(file_bytes(file), bytes)
}

# What a spreadsheet or read_sites() might take for something else than text.
markable <- "'*(?:\\h*[-=+@.,0-9\\p{Nd}\u2212]|[\\t\\r]|(?i:na|n/a|#n/a|nan|null|inf|true|false)$)"

marked_text <- function(text, keeps_plain_numbers) {
  is_word <- grepl("^[0-9][^-/:]*[^-0-9eE.,/: ]|^[.][[:alpha:]]", text)
  is_plain <- grepl("^[1-9][0-9]{0,14}$", text) | (is_word & !looks_like_number(plain_text(text)))
  is_marked <- grepl(paste0("^", markable), text, perl = TRUE) & !is_plain
  if (keeps_plain_numbers && all(grepl("^[0-9]+$", text[!is.na(text)]))) is_marked <- !is.na(text)
  replace(text, is_marked, paste0("'", text[is_marked]))
}

write_xlsx_form <- function(table, file) {
  check_installed("writexl", "to write a workbook")
  meanings <- c(
    .site = "The label of the site, or of its reserve",
    .unit = "The number of the unit in the frame. Do not change it.",
    .replaces = "For a reserve, the unit of its site",
    .order = "The order in which to try reserves",
    .status = paste("Fill in one of:", toString(statuses))
  )
  meanings <- meanings[names(meanings) %in% names(table)]
  text <- setdiff(names(Filter(is.character, table)), names(meanings))
  notes <- new_table(list(
    Meaning = c(unname(meanings), rep(text_note, length(text))),
    Column = paste("Column", c(names(meanings), text))
  ))
  # A workbook has no time zones, so it gets the time on the clock.
  is_time <- vapply(table, inherits, TRUE, "POSIXct")
  on_the_clock <- function(times) as.POSIXct(format(times, "%F %T"), "UTC")
  table[is_time] <- lapply(table[is_time], on_the_clock)
  writexl::write_xlsx(stats::setNames(list(table, notes[2:1]), c("Sites", notes_sheet)), file)
  entries <- utils::unzip(file, list = TRUE)
  all(vapply(seq_len(nrow(entries)), function(row) {
    root <- "</(worksheet|sst|workbook|styleSheet|a:theme|Types|Relationships|[a-z:]*Properties)>"
    ends_with(zipped_bytes(file, entries[row, ]), paste0("(", root, "|<sst [^>]*/>)"))
  }, TRUE))
}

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
