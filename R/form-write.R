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
