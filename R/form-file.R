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

# The header must be within this many rows, which leaves room for any title.
header_reach <- 1000

# The limits of a form. They are far beyond any survey's, and keep a wrong file or a stray cell from
# filling the memory.
most_rows <- 5e5
most_columns <- 2000
most_cells <- 2e7
most_bytes <- 4e8

is_past_limits <- function(rows, columns) {
  rows > most_rows || columns > most_columns || as.double(rows) * columns > most_cells
}

# A form that could not be read back is not written.
check_readable <- function(table) {
  if (is_past_limits(nrow(table) + 1, ncol(table))) {
    abort(
      "The form would have {big(nrow(table))} rows and {big(ncol(table))} columns. With its header,
       the limits are {big(most_rows)} rows, {big(most_columns)} columns and {most_cells / 1e6}
       million cells.",
      "Leave out columns of {.arg sites}, or split its rows."
    )
  }
  names <- restored_names(names(table))
  if (anyDuplicated(names)) {
    abort(
      "{.arg sites} has more than one column {.var {unique(names[duplicated(names)])}}.",
      "Give each column its own name."
    )
  }
}

check_form_size <- function(rows = 0, columns = 0, bytes = 0, farthest = NULL) {
  if (bytes > most_bytes) {
    abort(
      "{.arg file} is larger than the limit of {big(most_bytes / 1e6)} MB.",
      "Save the form in a file of its own."
    )
  }
  if (is_past_limits(rows, columns)) {
    abort(
      paste0(
        "{.arg file} reaches {big(rows)} rows and {big(columns)} columns",
        if (!is.null(farthest)) " ({listing('cell', farthest)})",
        ". The limits are {big(most_rows)} rows, {big(most_columns)} columns and
         {most_cells / 1e6} million cells."
      ),
      "Delete any stray cells, or split the file."
    )
  }
}

# Checked before a text file is split. Twice the limit leaves room for separators within values.
check_field_count <- function(count) {
  if (count > 2 * most_cells) {
    abort(
      "{.arg file} has {big(count)} separators. The limit is {most_cells / 1e6} million cells.",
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
  sheet <- nearest_whole(sheet)
  if (!is_choice(sheet, sheets) && !is_count(sheet, max = length(sheets))) {
    abort(
      "{.arg sheet} must name a sheet or layer of the file, not be {describe(sheet)}.",
      "It has {enumerate(quoted(sheets), 20)}."
    )
  }
  if (is.character(sheet)) sheet else sheets[sheet]
}

# Enough bytes for the last tag or bracket of a file, and the white space after it.
ending_bytes <- 200

# Whether `bytes` end with the pattern `ending`, apart from white space.
ends_with <- function(bytes, ending) {
  length(grepRaw(paste0(ending, "[[:space:]]*$"), utils::tail(bytes, ending_bytes))) > 0
}

utf8_mark <- as.raw(c(0xef, 0xbb, 0xbf))

file_bytes <- function(file) {
  readBin(file, "raw", file.size(file))
}

# Returns whether all of them reached the file.
write_bytes <- function(bytes, file) {
  suppressWarnings(writeBin(bytes, file))
  identical(file_bytes(file), bytes)
}

# `entry` is a row of the archive's list.
zipped_bytes <- function(file, entry) {
  connection <- unz(file, entry$Name, "rb")
  on.exit(close(connection))
  readBin(connection, "raw", entry$Length)
}
