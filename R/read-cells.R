# A form from the cells of a text file or a sheet. `cells` has the matrix `text`, with the file's
# rows. A text file adds its `separator` and the `width` of its header. A sheet adds which cells
# were stored as numbers (`is_number`), and the names of `text_columns`.
form_from_cells <- function(cells) {
  text <- cells$text
  text[] <- trim_text(text)
  header <- which(rowSums(matrix(restored_names(text) == ".unit", nrow(text))) > 0)[1]
  if (is.na(header)) abort_without_header()
  unmarked <- function(text) {
    mark <- paste0("^'(?=", markable, ")")
    if (is.null(cells$separator)) text else sub(mark, "", text, perl = TRUE)
  }
  names <- restored_names(unmarked(text[header, ]))
  rows <- data_rows(text, header, match(".unit", names))
  check_row_widths(text, rows, cells)
  used <- which(names != "" | colSums(text[rows, , drop = FALSE] != "") > 0)
  names[names == ""] <- paste0("column_", which(names == ""))

  is_number <- cells$is_number %||% array(FALSE, dim(text))
  readings <- lapply(used, function(j) number_readings(text[rows, j], is_number[rows, j]))
  marks <- decimal_marks(readings[!names[used] %in% c(".unit", ".replaces")], cells$separator)
  columns <- Map(function(j, reading) {
    values <- text[rows, j]
    is_text <- any(unmarked(values) != values) || names[j] %in% c(cells$text_columns, ".site")
    if (is_text && !any(is_number[rows, j])) {
      is_missing <- values == "" | (values == "NA" & !is.null(cells$separator))
      return(replace(unmarked(values), is_missing, NA))
    }
    typed_column(values, reading, marks, names[j], rows)
  }, used, readings)
  with_form_types(without_repeated_names(new_table(`names<-`(columns, names[used]))))
}

data_rows <- function(text, header, unit) {
  filled <- which(rowSums(text != "") > 0)
  rows <- filled[filled > header]
  has_number <- function(cells) grepl("^[0-9][0-9 .,']*([eE][+]?[0-9]+)?$", plain_text(cells))
  skipped <- filled[filled < header]
  if (length(rows) > 1) {
    first <- rows[1]
    last <- rows[length(rows)]
    is_units <- !any(has_number(text[first, ])) &&
      !any(ascii_lower(text[first, ]) %in% statuses)
    label <- text[last, text[last, ] != ""][1]
    is_totals <- grepl("^(grand )?(totals?|sum|mean|average):?$", label, ignore.case = TRUE)
    skipped <- c(skipped, first[is_units], last[is_totals])
    rows <- setdiff(rows, skipped)
  }
  if (length(skipped) > 0) {
    inform("Skipped {listing('row', skipped)}, which {cli::qty(length(skipped))}hold{?s/} no site.")
  }
  if (length(rows) == 0) abort("{.arg file} has no rows below its header.", "Check the export.")
  unnumbered <- rows[!has_number(text[rows, unit])]
  if (length(unnumbered) > 0) {
    abort(
      "{.var .unit} has no unit number in {listing('row', unnumbered)} of {.arg file}, but
       {enumerate(quoted(text[unnumbered, unit]), 3)}.",
      "Restore it from the original form. Delete rows that are not sites, such as notes or totals."
    )
  }
  rows
}

check_row_widths <- function(text, rows, cells) {
  beyond <- text[rows, -seq_len(cells$width %||% ncol(text)), drop = FALSE]
  long <- rows[rowSums(beyond != "") > 0]
  if (length(long) > 0) {
    abort(
      "{.arg file} has more fields in {listing('row', long)} than in its header.",
      "Put quotes around a value that holds the separator {quoted(cells$separator)}, such as a
       decimal comma, or name the last column."
    )
  }
}
