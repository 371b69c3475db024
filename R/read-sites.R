#' @rdname write_sites
#' @export
read_sites <- function(file, ..., sheet = NULL, encoding = NULL) {
  check_given()
  check_dots_empty(...)
  texts <- c("csv", "tsv", "txt")
  format <- form_format(file, c(texts, "xlsx", "xls", "gpkg", "shp", "geojson"))
  if (!utils::file_test("-f", file)) abort("{.file {file}} does not exist.", "Check the path.")
  if (file.size(file) == 0) abort("{.file {file}} is empty.", "Save or export it again.")
  if (!is.null(encoding) && !(format %in% texts)) {
    abort("{.arg encoding} is for text files, not for .{format}.", "Leave it out.")
  }
  if (format %in% texts) {
    if (!is.null(sheet)) abort("A text file has no {.arg sheet}.", "Leave it out.")
    form_from_cells(text_cells(file, encoding))
  } else if (startsWith(format, "xls")) {
    form_from_cells(workbook_cells(file, sheet))
  } else {
    read_gis_form(file, sheet)
  }
}

reading <- function(code, file) {
  tryCatch(code, error = function(cause) {
    abort(
      "{.file {file}} cannot be read.", "Check that it has the format that its extension says.",
      parent = cause
    )
  })
}

abort_without_header <- function() {
  abort(
    "{.arg file} has no column {.var .unit}, which says what unit each row is.",
    "Use a form from {.fn write_sites}, and keep the names of its columns."
  )
}

# The sheet that is asked for, or else the only one for which `has_form` holds.
choose_sheet <- function(sheets, sheet, has_form) {
  if (is.null(sheet)) {
    found <- Filter(has_form, sheets)
    if (length(found) == 0) abort_without_header()
    if (length(found) > 1) {
      abort(
        "{.arg file} has a form in {enumerate(quoted(found))}.", "Choose one with {.arg sheet}."
      )
    }
    return(found)
  }
  if (!is_choice(sheet, sheets) && !is_count(sheet, max = length(sheets))) {
    abort(
      "{.arg sheet} must name a sheet or layer of the file, not be {describe(sheet)}.",
      "It has {enumerate(quoted(sheets), 20)}."
    )
  }
  if (is.character(sheet)) sheet else sheets[sheet]
}

# See form_from_cells().
workbook_cells <- function(file, sheet) {
  check_installed("readxl", "to read a workbook")
  sheets <- reading(readxl::excel_sheets(file), file)
  cells_of <- function(sheet) {
    read <- reading(file = file, readxl::read_excel(
      file, sheet,
      range = readxl::cell_limits(c(1, 1), c(NA, NA)), col_names = FALSE, col_types = "list",
      .name_repair = "minimal", progress = FALSE
    ))
    cells <- unlist(unname(as.list(read)), recursive = FALSE)
    text <- vapply(cells, cell_text, "")
    list(
      text = matrix(text, nrow(read)),
      is_number = matrix(vapply(cells, is.numeric, TRUE), nrow(read))
    )
  }
  has_form <- function(sheet) ".unit" %in% restored_names(cells_of(sheet)$text)
  cells <- cells_of(choose_sheet(sheets, sheet, has_form))
  notes <- if (notes_sheet %in% sheets) cells_of(notes_sheet)$text
  if (NCOL(notes) == 2) cells$text_columns <- sub("^Column ", "", notes[notes[, 2] == text_note, 1])
  cells
}

cell_text <- function(value) {
  if (is.na(value)) {
    ""
  } else if (inherits(value, "POSIXct")) {
    sub(" 00:00:00$", "", format(value, "%Y-%m-%d %H:%M:%S", tz = "UTC"))
  } else if (is.numeric(value)) {
    sprintf("%.17g", value)
  } else {
    as.character(value)
  }
}

read_gis_form <- function(file, sheet) {
  check_installed("sf", "to read a GIS file")
  read_layer <- function(layer) {
    form <- reading(sf::st_read(file, layer, quiet = TRUE, optional = TRUE), file)
    table <- check_field_data(form)
    names(table) <- restored_names(names(table))
    geometry <- utils::tail(make.unique(c(names(table), "geometry")), 1)
    if (inherits(form, "sf")) table[[geometry]] <- sf::st_geometry(form)
    table
  }
  layers <- reading(sf::st_layers(file)$name, file)
  has_form <- function(layer) ".unit" %in% names(read_layer(layer))
  table <- read_layer(choose_sheet(layers, sheet, has_form))
  table <- with_form_types(without_repeated_names(table))
  if (any(vapply(table, inherits, TRUE, "sfc"))) sf::st_sf(table) else table
}

# A second column under one of the form's names is harmless if one of the two is empty.
without_repeated_names <- function(table) {
  names <- names(table)
  is_empty <- vapply(table, function(values) all(is.na(read_column(values))), TRUE)
  ranked <- order(is_empty)
  is_spare <- duplicated(names[ranked])[order(ranked)]
  if (any(is_spare & !is_empty)) {
    abort(
      "{.arg file} has more than one column {.var {unique(names[is_spare & !is_empty])}}.",
      "Give each column its own name."
    )
  }
  new_table(unclass(table)[!is_spare], nrow(table))
}

with_form_types <- function(table) {
  unit_column(table, "file")
  for (name in intersect(c(".unit", ".replaces", ".order"), names(table))) {
    numbers <- unit_numbers(table[[name]], name)
    is_whole <- all(numbers == trunc(numbers) & abs(numbers) < 2^31, na.rm = TRUE)
    table[[name]] <- if (is_whole) as.integer(numbers) else numbers
  }
  if (".status" %in% names(table)) table$.status <- read_text(as.character(table$.status))
  table
}
