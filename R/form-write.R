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
#' | `.dta`, `.sav`, `.zsav` | Stata, SPSS | haven | Read only |
#'
#' @section The form:
#' `write_sites()` adds these to the columns of `sites`:
#' * `.site`, the label of the site. See below.
#' * `.order`, the order in which to try a site's reserves.
#' * `.longitude` and `.latitude` in WGS 84, or `.x` and `.y` on a map that has no place on the
#'   earth. A site without a location is an error, and so is one that cannot be transformed.
#' * `.status`, which is empty. See [field_results] for its values.
#'
#' GIS files call these and the sample's other columns `dbd_site`, `dbd_unit`, `dbd_repl`,
#' `dbd_order`, `dbd_panel`, `dbd_strat`, `dbd_rank`, `dbd_kept`, `dbd_lon`, `dbd_lat`,
#' `dbd_status`, `dbd_prob` and `dbd_weight`. A shapefile cuts your own names to ten characters,
#' with a warning.
#'
#' The file is written beside its target, checked, and then renamed. After a full disk or an
#' interrupt you get an error, and an existing file is as it was.
#'
#' @section Labels:
#' The seventh site of a drawn sample is `S07`, and its second reserve is `S07-R2`. In a sample with
#' panels, ranks or kept sites, each year's form has other sites, so the label is made from the unit
#' number: unit 457 is `U457` in every form of that frame.
#'
#' A column `.site` that `sites` already has is kept. To divide a sample without panels among crews
#' or years, write the whole form, read it back, and divide that. If you divide the sample itself, a
#' site keeps its number, and a reserve its order, only as long as the rows keep their row names,
#' which `[` does and dplyr does not. The leading zeros depend on the largest number in the form.
#'
#' @section Column types:
#' Where a file cannot hold the type of a column, it gets what a person can read, and one message
#' lists those columns.
#'
#' | Column | In the file |
#' | --- | --- |
#' | Factor, ordered factor | The labels. The level `NA` is written as `<NA>`. |
#' | Labelled (haven) | The labels if every value has one, and otherwise the codes |
#' | Declared missing value (haven) | An empty cell |
#' | 64-bit integer | Numbers, or text if any has more than 15 digits |
#' | Duration, `units` | Numbers, in the column's own unit |
#' | Time of day (`hms`, `ITime`) | Text such as `09:30:00` |
#' | Time | In `.csv` and `.xlsx` the time on the clock, which is read back as text |
#'
#' A shapefile keeps only the date of a time, 254 bytes of a text and 15 decimals of a number. A
#' warning names any column that loses something.
#'
#' Text stays text. In a CSV file, a value that a spreadsheet would take for a formula or a number,
#' such as `=A1` or `007`, gets an apostrophe in front, which `read_sites()` removes.
#'
#' @section Reading:
#' The header is the first row with a column `.unit`, or else `.site`, and the form's own names may
#' be in any letter case. Blank rows are skipped. Rows above the header, a row of measurement units
#' below it and a row of totals at the end are skipped with a message. Every other row must have a
#' unit number.
#'
#' In a field app, such as KoboToolbox, ODK, Survey123 or QField, and in Stata or SPSS, use the
#' names `dbd_unit`, `dbd_status` and so on. They are found under a prefix too, as in
#' `visit/dbd_unit`. All other columns keep their names. A laboratory's file needs only `.site`, by
#' which you join it to the form: `merge(form, read_sites("lab.csv"), by = ".site", all.x = TRUE)`.
#'
#' A text file may be separated by commas, semicolons, tabs or bars. A table that follows RFC 4180
#' is split exactly by those rules. Only in one that does not is a stray quote taken for an inch
#' mark or a ditto mark. Spaces around a value are removed unless they are within its quotes.
#'
#' Numbers may have decimal commas and thousands separators. A field app's export has none of the
#' latter, so there `131 316` is two choices, and stays text. A column stays text, with a warning
#' that names the row, if a value such as `1,234` could be read in two ways, or one such as `<0.2`
#' is not a number. `NA` is missing, and among numbers so are `n/a`, `NaN` and `-`. Only dates such
#' as `2026-05-31` become dates. A workbook's duration is text such as `36:00:00`, but one that is
#' shown in a single unit, as by the format `[h]`, is its number of days. These rules also apply to
#' a GeoJSON file in which even the unit numbers are text, as in KoboToolbox's export. Columns from
#' Stata and SPSS keep their value labels.
#'
#' A form may have 500,000 rows, 2,000 columns and 20 million cells, in a file of up to 400 MB. A
#' larger one is not written. Its header must be within the first 1,000 rows.
#'
#' @param sites A sample from [draw_sample()], with any columns that you have added.
#' @param file The path of the file.
#' @param ... Must be empty. It makes you name the arguments that follow.
#' @param overwrite Whether to replace an existing file, which may hold measurements. A
#'   GeoPackage with several layers, or with a raster, is never replaced.
#' @param sheet The name or number of a workbook's sheet, or of a GeoPackage's layer. `NULL` takes
#'   the one that has a column `.unit`.
#' @param encoding The encoding of a text file, such as `"CP1251"`. `NULL` recognises UTF-8 and
#'   UTF-16, and otherwise takes that of western Windows, with a message. A Stata or SPSS file needs
#'   it only if it names its own encoding wrongly.
#' @param na More values that mean missing, such as `"-9999"`. They do not apply to the form's own
#'   columns, other than `.status`.
#' @param below_limit A value below a detection limit, such as `<0.2`, is replaced by this number
#'   times the limit. Common choices are 0, 0.5 and 1. `NULL` keeps such a column as text.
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
  # Waypoints have only a label and a place.
  is_waypoints <- format %in% c("gpx", "kml")
  if (!is_waypoints) check_readable(form$table)
  if (format == "gpkg" && overwrite) check_single_layer(file)
  write_safely(file, sidecar_files[[format]], overwrite, function(draft) {
    is_whole <- switch(format,
      csv = write_csv_form(form$table, draft),
      xlsx = write_xlsx_form(form$table, draft),
      write_gis_form(form, draft, format)
    )
    if (is_whole && !is_waypoints) check_form_size(bytes = file.size(draft))
    is_whole
  })
  if (format %in% c("csv", "xlsx")) form$notes <- c(form$notes, clock_notes(form$table))
  if (!is_waypoints) report_form_notes(form$notes)
  invisible(file)
}

# The endings of the files that belong to one of each format. Left beside a new file, an old index
# would point to the wrong rows, and an old journal would be played back into it and destroy it.
sidecar_files <- list(
  shp = c(".dbf", ".shx", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
  gpkg = c(".gpkg-journal", ".gpkg-wal", ".gpkg-shm")
)
