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

# Whether the last bytes of a file or a connection hold `ending`.
ends_with <- function(bytes, ending) {
  length(grepRaw(paste0(ending, "[[:space:]]*$"), utils::tail(bytes, 200))) > 0
}

file_bytes <- function(file) {
  readBin(file, "raw", file.size(file))
}

# `entry` is a row of the archive's list.
zipped_bytes <- function(file, entry) {
  connection <- unz(file, entry$Name, "rb")
  on.exit(close(connection))
  readBin(connection, "raw", entry$Length)
}
