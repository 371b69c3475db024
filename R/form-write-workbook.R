# Returns whether the file is whole, since a full disk may raise no error.
write_xlsx_form <- function(table, file) {
  check_installed("writexl", "to write a workbook")
  notes <- workbook_notes(table)
  # A workbook has no time zones, so it gets the time on the clock.
  is_time <- vapply(table, inherits, TRUE, "POSIXct")
  table[is_time] <- lapply(table[is_time], function(times) as.POSIXct(clock_text(times), "UTC"))
  writexl::write_xlsx(stats::setNames(list(table, notes), c("Sites", notes_sheet)), file)
  entries <- utils::unzip(file, list = TRUE)
  all(vapply(seq_len(nrow(entries)), function(row) {
    root <- "</(worksheet|sst|workbook|styleSheet|a:theme|Types|Relationships|[a-z:]*Properties)>"
    ends_with(zipped_bytes(file, entries[row, ]), paste0("(", root, "|<sst [^>]*/>)"))
  }, TRUE))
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
