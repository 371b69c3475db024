#' @rdname write_sites
#' @export
read_sites <- function(file, ..., sheet = NULL, encoding = NULL, na = NULL, below_limit = NULL) {
  check_given()
  check_dots_empty(...)
  texts <- c("csv", "tsv", "txt")
  format <- form_format(file, c(texts, "xlsx", "xls", "gpkg", "shp", "geojson"))
  if (!utils::file_test("-f", file)) abort("{.file {file}} does not exist.", "Check the path.")
  if (file.size(file) == 0) abort("{.file {file}} is empty.", "Save or export it again.")
  if (!is.null(encoding) && !(format %in% texts)) {
    abort("{.arg encoding} is for text files, not for .{format}.", "Leave it out.")
  }
  check_form_size(bytes = file.size(file))
  rules <- reading_rules(na, below_limit)
  if (format %in% texts) {
    if (!is.null(sheet)) abort("A text file has no {.arg sheet}.", "Leave it out.")
    form_from_cells(text_cells(file, encoding), rules)
  } else if (startsWith(format, "xls")) {
    form_from_cells(workbook_cells(file, sheet), rules)
  } else {
    read_gis_form(file, sheet, format, rules)
  }
}

reading_rules <- function(na, below_limit) {
  if (!is.null(na) && (is.object(na) || !(is.character(na) || is.numeric(na)) || anyNA(na))) {
    abort(
      "{.arg na} must be text or numbers, not {describe(na)}.", "For example: {.code \"-9999\"}."
    )
  }
  list(
    na = if (!is.null(na)) trim_text(code_names(as.vector(na))),
    below_limit = if (!is.null(below_limit)) check_number(below_limit, "below_limit", 0, 1)
  )
}

header_reach <- 1000
most_columns <- 2000

check_form_size <- function(rows = 0, columns = 0, bytes = 0, farthest = NULL) {
  if (bytes > 4e8) {
    abort("{.arg file} is larger than the limit of 400 MB.", "Save the form in a file of its own.")
  }
  if (rows > 5e5 || columns > most_columns || rows * columns > 2e7) {
    abort(
      paste0(
        "{.arg file} reaches {big(rows)} rows and {big(columns)} columns",
        if (!is.null(farthest)) " ({listing('cell', farthest)})",
        ". The limits are 500,000 rows, 2,000 columns and 20 million cells."
      ),
      "Delete any stray cells, or split the file."
    )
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

# What says which site a row is. A laboratory knows only the label.
form_keys <- c(".unit", ".site")

abort_without_header <- function() {
  abort(
    "{.arg file} has no column {.var .unit}, which says what unit each row is.",
    "Use a form from {.fn write_sites}, and keep the names of its columns. In a field app, call it
     {.var dbd_unit}. A file to be joined to the form may have {.var .site} instead."
  )
}

# The sheet that is asked for, or else the only one for which `has_form(sheet, key)` holds.
choose_sheet <- function(sheets, sheet, has_form) {
  if (is.null(sheet)) {
    found <- Filter(function(one) has_form(one, ".unit"), sheets)
    if (length(found) == 0) found <- Filter(function(one) has_form(one, ".site"), sheets)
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

read_gis_form <- function(file, sheet, format, rules) {
  check_installed("sf", "to read a GIS file")
  layers <- reading(sf::st_layers(file), file)
  # GDAL would take text such as 1-2-3 for a date.
  options <- if (format == "geojson") "DATE_AS_STRING=YES"
  read_layer <- function(layer) {
    at <- match(layer, layers$name)
    check_form_size(max(layers$features[at], 0, na.rm = TRUE), layers$fields[at])
    form <- reading(file = file, sf::st_read(
      file, layer,
      quiet = TRUE, optional = TRUE, options = options
    ))
    table <- check_field_data(form)
    names(table) <- restored_names(names(table))
    geometry <- utils::tail(make.unique(c(names(table), "geometry")), 1)
    if (inherits(form, "sf")) table[[geometry]] <- sf::st_geometry(form)
    table
  }
  layer <- choose_sheet(layers$name, sheet, function(one, key) key %in% names(read_layer(one)))
  table <- without_repeated_names(read_layer(layer))
  for (name in setdiff(names(table), setdiff(names(form_names), ".status"))) {
    table[[name]] <- gis_column(table[[name]], name, rules, has_dates = !is.null(options))
  }
  table <- with_form_types(table)
  if (any(vapply(table, inherits, TRUE, "sfc"))) sf::st_sf(table) else table
}

# A GIS file has types of its own, so its text stays text unless the `rules` make numbers of it.
gis_column <- function(values, name, rules, has_dates) {
  if (is.numeric(values) && !is.object(values)) {
    return(replace(values, values %in% na_numbers(rules), NA))
  }
  if (!is.character(values)) {
    return(values)
  }
  text <- trim_text(values)
  is_gap <- is_declared_missing(text, FALSE, rules)
  text[is_gap] <- ""
  if (has_limits(text, rules)) {
    reading <- number_readings(text, FALSE, rules)
    return(typed_column(text, reading, decimal_marks(list(reading), NULL), name, seq_along(text)))
  }
  (if (has_dates) as_iso_dates(text) %||% as_iso_times(text)) %||% replace(values, is_gap, NA)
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
  if (!any(form_keys %in% names(table))) abort_without_header()
  for (name in intersect(c(".unit", ".replaces", ".order"), names(table))) {
    numbers <- unit_numbers(table[[name]], name)
    is_whole <- all(numbers == trunc(numbers) & abs(numbers) < 2^31, na.rm = TRUE)
    table[[name]] <- if (is_whole) as.integer(numbers) else numbers
  }
  if (".status" %in% names(table)) table$.status <- read_text(as.character(table$.status))
  table
}
