# A form from the cells of a text file or a sheet. `cells` has the matrix `text`, with the file's
# rows. A text file adds its `separator` and the `width` of its header. A sheet adds which cells
# were stored as numbers (`is_number`), and the names of `text_columns`.
form_from_cells <- function(cells) {
  text <- cells$text
  text[] <- trim_text(text)
  header <- which(rowSums(matrix(restored_names(text) == ".unit", nrow(text))) > 0)[1]
  if (is.na(header)) abort_without_header()
  unmarked <- function(text) {
    if (is.null(cells$separator)) text else sub(paste0("^'(?=", markable, ")"), "", text, perl = TRUE)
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

# Each cell's value with a decimal `point` and with a decimal `comma`, or NA.
number_readings <- function(text, is_number) {
  plain <- plain_text(text)
  read <- function(decimal, grouping) {
    pattern <- sprintf(
      "^[-+]?(?=%1$s?[0-9])([0-9]*|[1-9][0-9]{0,2}([ '%2$s][0-9]{3})+)(%1$s[0-9]*)?([eE][-+]?[0-9]+)?$",
      paste0("[", decimal, "]"), grouping
    )
    fits <- grepl(pattern, plain, perl = TRUE)
    bare <- chartr(decimal, ".", gsub(paste0("[ '", grouping, "]"), "", plain[fits]))
    values <- replace(rep(NA_real_, length(text)), fits, as.double(bare))
    replace(values, is_number, as.double(text[is_number]))
  }
  list(point = read(".", ","), comma = read(",", "."), is_code = grepl("^0[0-9]|^[0-9]{16}", plain) & !is_number)
}

# The decimal marks that some cell shows beyond doubt.
shown_marks <- function(reading) {
  c(
    if (any(!is.na(reading$point) & is.na(reading$comma))) ".",
    if (any(!is.na(reading$comma) & is.na(reading$point))) ","
  )
}

decimal_marks <- function(readings, separator) {
  is_numeric <- vapply(readings, function(one) mean(is.na(one$point) & is.na(one$comma)) < 1, TRUE)
  unique(unlist(lapply(readings[is_numeric], shown_marks))) %||% if (!identical(separator, ";")) "."
}

typed_column <- function(text, reading, marks, name, rows) {
  text[text %in% c("", "NA")] <- NA
  is_gap <- is.na(text) | ascii_lower(text) %in% c("n/a", "#n/a", "na", "nan", "null", "-", ".")
  given <- text[!is_gap]
  is_number <- !is.na(reading$point) | !is.na(reading$comma)
  if (all(ascii_lower(given) %in% c("true", "false"))) {
    return(if (length(given) == 0 && !all(is.na(text))) text else ascii_lower(replace(text, is_gap, NA)) == "true")
  }
  if (all(grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", given)) && !anyNA(as.Date(given, "%Y-%m-%d"))) {
    return(as.Date(text, "%Y-%m-%d"))
  }
  is_whole <- name %in% c(".unit", ".replaces")
  if (mean(is_number[!is_gap]) <= 0.5 || (any(reading$is_code) && !is_whole)) {
    return(text)
  }
  values <- ifelse(is.na(reading$point), reading$comma, reading$point)
  doubtful <- which(reading$point != reading$comma)
  if (is_whole) {
    values[doubtful] <- pmax(reading$point, reading$comma)[doubtful]
  } else if (length(doubtful) > 0) {
    own <- shown_marks(reading)
    mark <- own %||% marks
    # Only the column itself can show that a mark separates thousands.
    is_clear <- length(mark) == 1 && (!is.null(own) || all(grepl(mark, text[doubtful], fixed = TRUE)))
    if (!is_clear) {
      return(kept_as_text(text, name, rows, doubtful, "could have a decimal mark or a thousands separator"))
    }
    if (mark == ",") values[doubtful] <- reading$comma[doubtful]
  }
  odd <- which(!is_gap & !is_number)
  if (length(odd) > 0) kept_as_text(text, name, rows, odd, "is not a number") else values
}

kept_as_text <- function(text, name, rows, at, cause) {
  warn(
    "Column {.var {name}} is read as text: {quoted(text[at[1]])} {cause} ({listing('row', rows[at])}).",
    "Correct the file, or convert the column yourself."
  )
  text
}
