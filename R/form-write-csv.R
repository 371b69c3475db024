# Returns whether the file is whole, since a full disk may raise no error.
write_csv_form <- function(table, file) {
  fields <- Map(csv_fields, table, names(table))
  header <- paste(csv_quoted(marked_text(names(table), FALSE)), collapse = ",")
  lines <- c(header, do.call(paste, c(unname(fields), sep = ",")))
  bytes <- charToRaw(paste0(lines, "\n", collapse = ""))
  # Without the byte-order mark, Excel misreads all but ASCII.
  if (!all(is_ascii(lines))) bytes <- c(utf8_mark, bytes)
  write_bytes(bytes, file)
}

csv_fields <- function(values, name) {
  fields <- if (is.character(values)) {
    csv_quoted(marked_text(values, name != ".stratum"))
  } else if (inherits(values, "POSIXct")) {
    clock_text(values)
  } else if (is.double(values) && !is.object(values)) {
    csv_numbers(values)
  } else {
    as.character(values)
  }
  replace(fields, is.na(values), "")
}

csv_quoted <- function(text) {
  paste0("\"", gsub("\"", "\"\"", text, fixed = TRUE), "\"")
}

# The 15 digits that a spreadsheet keeps. A longer whole number may be an identifier, so it gets all
# 17 that a double can need, with an exponent to show that it is not text.
csv_numbers <- function(numbers) {
  ifelse(abs(numbers) < spreadsheet_limit, sprintf("%.15g", numbers), sprintf("%.16e", numbers))
}

# Puts an apostrophe before text that a spreadsheet would take for a formula, a number or a date.
# Plain whole numbers lose nothing there, and are marked only to keep a column of them text.
marked_text <- function(text, keeps_plain_numbers) {
  is_word <- grepl("^[0-9][^-/:]*[^-0-9eE.,/: ]|^[.][[:alpha:]]", text)
  is_whole <- grepl("^[1-9][0-9]{0,14}$", text)
  is_plain <- is_whole | (is_word & !looks_like_number(plain_text(trim_text(text))))
  is_marked <- grepl(paste0("^", markable), text, perl = TRUE) & !is_plain
  is_filled <- !is.na(read_text(text))
  if (keeps_plain_numbers && all(grepl("^[0-9]+$", text[is_filled]))) is_marked <- is_filled
  replace(text, is_marked, paste0("'", text[is_marked]))
}
