# Returns whether the file is whole, since a full disk may raise no error.
write_xlsx_form <- function(table, file) {
  check_installed("writexl", "to write a workbook")
  notes <- workbook_notes(table)
  table[] <- lapply(table, workbook_column)
  writexl::write_xlsx(stats::setNames(list(table, notes), c("Sites", notes_sheet)), file)
  entries <- utils::unzip(file, list = TRUE)
  all(vapply(seq_len(nrow(entries)), function(row) {
    root <- "</(worksheet|sst|workbook|styleSheet|a:theme|Types|Relationships|[a-z:]*Properties)>"
    ends_with(zipped_bytes(file, entries[row, ]), paste0("(", root, "|<sst [^>]*/>)"))
  }, TRUE))
}

# Excel's calendar starts in 1900, and is a day off until March of that year.
first_workbook_day <- as.Date("1900-03-01")

# Earlier dates would be read back as durations.
first_written_day <- as.Date("1901-01-01")

workbook_column <- function(values) {
  if (is.character(values)) {
    # A workbook would read _x0041_ as the code of a character, unless its underscore is coded too.
    return(gsub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", values, perl = TRUE))
  }
  if (!inherits(values, c("Date", "POSIXct"))) {
    return(values)
  }
  # A workbook has no time zones, so it gets the time on the clock.
  is_time <- inherits(values, "POSIXct")
  text <- if (is_time) clock_text(values) else as.character(values)
  if (any(as.Date(text) < first_written_day, na.rm = TRUE)) {
    return(text)
  }
  if (is_time) as.POSIXct(text, "UTC") else values
}

workbook_notes <- function(table) {
  meanings <- c(
    .site = "The label of the site, or of its reserve",
    .unit = "The number of the unit in the frame. Do not change it.",
    .replaces = "For a reserve, the unit of its site",
    .order = "The order in which to try reserves",
    .status = paste("Fill in one of:", toString(statuses))
  )
  meanings <- meanings[names(meanings) %in% names(table)]
  text <- setdiff(names(Filter(is.character, table)), names(meanings))
  new_table(list(
    Column = paste("Column", c(names(meanings), text)),
    Meaning = c(unname(meanings), rep(text_note, length(text)))
  ))
}
