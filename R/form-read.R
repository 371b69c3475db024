#' @rdname write_sites
#' @export
read_sites <- function(file, ..., sheet = NULL, encoding = NULL, na = NULL, below_limit = NULL) {
  check_given()
  check_dots_empty(...)
  texts <- c("csv", "tsv", "txt")
  statistical <- c("dta", "sav", "zsav")
  format <- form_format(file, c(texts, "xlsx", "xls", "gpkg", "shp", "geojson", statistical))
  if (!utils::file_test("-f", file)) abort("{.file {file}} does not exist.", "Check the path.")
  if (file.size(file) == 0) abort("{.file {file}} is empty.", "Save or export it again.")
  if (!is.null(encoding) && !(format %in% c(texts, statistical))) {
    abort("{.arg encoding} is for text files, Stata and SPSS, not for .{format}.", "Leave it out.")
  }
  if (!is.null(sheet) && format %in% c(texts, statistical)) {
    abort("A .{format} file has no {.arg sheet}.", "Leave it out.")
  }
  check_form_size(bytes = file.size(file))
  rules <- reading_rules(na, below_limit)
  if (format %in% texts) {
    form_from_cells(text_cells(file, encoding), rules)
  } else if (startsWith(format, "xls")) {
    form_from_cells(workbook_cells(file, sheet), rules)
  } else if (format %in% statistical) {
    read_haven_form(file, format, encoding, rules)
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
