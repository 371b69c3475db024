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
#' @section Reading:
#' The header is the first row with a column `.unit`, and the form's own names may be in any letter
#' case. Blank rows are skipped, and so, with a message, are rows above the header, a row of units
#' below it and a row of totals at the end. Any other row needs a unit number.
#'
#' A text file may be separated by commas, semicolons, tabs or bars. Numbers may have decimal commas
#' and thousands separators. A column stays text, with a warning that names the row, if a value such
#' as `1,234` could be read in two ways, or one such as `<0.2` is no number. `NA` is missing, and
#' among numbers so are `n/a`, `NaN` and `-`. Only dates such as `2026-05-31` become dates.
#'
#' @param sites A sample from [draw_sample()], with any columns that you have added.
#' @param file The path of the file.
#' @param ... Must be empty. It makes you name the arguments that follow.
#' @param overwrite Whether to replace an existing file, which may hold measurements.
#' @param sheet The name or number of a workbook's sheet, or of a GeoPackage's layer. `NULL` takes
#'   the one that has a column `.unit`.
#' @param encoding The encoding of a text file, such as `"CP1251"`. `NULL` recognises UTF-8 and
#'   UTF-16, and otherwise takes that of western Windows, with a message.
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
  stem <- sub("[.][^.]*$", "", path.expand(file))
  sidecars <- if (format == "shp") paste0(stem, ".", c("dbf", "shx", "prj", "cpg", "qix", "sbn"))
  check_destination(c(path.expand(file), sidecars), overwrite)

  # Written aside first, so that a failure leaves an existing file as it was.
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  draft <- file.path(folder, paste0("sites.", format))
  switch(format,
    csv = write_csv_form(form$table, draft),
    xlsx = write_xlsx_form(form$table, draft),
    write_gis_form(form, draft, format)
  )
  drafts <- c(draft, setdiff(list.files(folder, full.names = TRUE), draft))
  unlink(sidecars, expand = FALSE)
  targets <- c(path.expand(file), paste0(stem, sub("^sites", "", basename(drafts)))[-1])
  if (!all(suppressWarnings(file.copy(drafts, targets, overwrite = TRUE)))) {
    abort(
      "{.file {file}} cannot be written.", "Close it in other programs, or choose another path."
    )
  }
  invisible(file)
}

check_destination <- function(paths, overwrite) {
  if (!dir.exists(dirname(paths[1])) || dir.exists(paths[1])) {
    abort("{.arg file} is not a file in an existing folder: {.file {paths[1]}}.", "Check the path.")
  }
  taken <- paths[file.exists(paths)]
  if (length(taken) > 0 && !overwrite) {
    abort(
      "{.file {taken[1]}} exists, and may hold measurements.",
      "Choose another {.arg file}, or replace it with {.code overwrite = TRUE}."
    )
  }
}

write_csv_form <- function(table, file) {
  is_text <- vapply(table, is.character, TRUE)
  table[is_text] <- Map(marked_text, table[is_text], names(table)[is_text] != ".stratum")
  names(table) <- marked_text(names(table), FALSE)
  text <- c(names(table), unlist(table[is_text], use.names = FALSE))
  # As bare bytes, which no locale translates.
  table[is_text] <- lapply(table[is_text], `Encoding<-`, "unknown")
  Encoding(names(table)) <- "unknown"
  connection <- file(file, "wb")
  on.exit(close(connection))
  # Without the byte-order mark, Excel misreads all but ASCII.
  if (!all(is_ascii(text))) writeBin(as.raw(c(0xef, 0xbb, 0xbf)), connection)
  utils::write.csv(table, connection, row.names = FALSE, na = "")
}

# What a spreadsheet or read_sites() might take for something else than text.
markable <- "'*(?:\\h*[-=+@.,0-9]|[\\t\\r]|(?i:na|n/a|#n/a|nan|null|inf|true|false)$)"

marked_text <- function(text, keeps_plain_numbers) {
  is_plain <- grepl("^[1-9][0-9]{0,14}$|^[0-9][^-/:]*[^-0-9eE.,/: ]|^[.][[:alpha:]]", text)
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
  writexl::write_xlsx(stats::setNames(list(table, notes[2:1]), c("Sites", notes_sheet)), file)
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
  tryCatch(
    sf::st_write(features, file, driver = driver[[format]], layer_options = options, quiet = TRUE),
    error = function(cause) {
      abort("{.arg sites} cannot be written as .{format}.", "Try another format.", parent = cause)
    }
  )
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
