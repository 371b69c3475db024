# A form from the cells of a text file or a sheet. `cells` has the matrix `text`, and the numbers of
# its `rows` in the file. A text file adds its `separator` and the `widths` of its rows. A sheet
# adds which cells were stored as numbers (`is_number`), and the names of `text_columns`.
form_from_cells <- function(cells, rules) {
  text <- cells$text
  text[] <- trim_text(text)
  header <- first_header(text)
  if (is.na(header)) abort_without_header()
  unmarked <- function(text) {
    mark <- paste0("^'(?=", markable, ")")
    if (is.null(cells$separator)) text else sub(mark, "", text, perl = TRUE)
  }
  names <- restored_names(unmarked(text[header, ]))
  rows <- data_rows(text, header, names, cells$rows)
  if (!is.null(cells$separator)) check_text_rows(text, header, rows, cells)
  used <- which(names != "" | colSums(text[rows, , drop = FALSE] != "") > 0)
  names[names == ""] <- paste0("column_", which(names == ""))

  is_number <- cells$is_number %||% array(FALSE, dim(text))
  is_own <- names %in% setdiff(names(form_names), ".status")
  columns <- lapply(used, function(j) {
    values <- unmarked(text[rows, j])
    is_text <- any(values != text[rows, j]) || names[j] %in% cells$text_columns
    is_text <- names[j] == ".site" || (is_text && !any(is_number[rows, j]))
    is_gap <- text[rows, j] == "NA" & !is.null(cells$separator)
    if (!is_own[j]) is_gap <- is_gap | is_declared_missing(values, is_number[rows, j], rules)
    values[is_gap] <- ""
    reading <- if (!is_text || has_limits(values, rules)) {
      number_readings(values, is_number[rows, j] & !is_gap, rules)
    }
    list(text = values, reading = reading, name = names[j])
  })
  is_telling <- !names[used] %in% c(".unit", ".replaces")
  marks <- decimal_marks(lapply(columns[is_telling], `[[`, "reading"), cells$separator)
  columns <- lapply(columns, function(column) {
    if (is.null(column$reading)) {
      return(replace(column$text, column$text == "", NA))
    }
    typed_column(column$text, column$reading, marks, column$name, cells$rows[rows])
  })
  with_form_types(without_repeated_names(new_table(`names<-`(columns, names[used]))))
}

# The first row of `text` that names the column `key`, or NA.
header_row <- function(text, key) {
  text <- utils::head(text, header_reach)
  is_near <- grepl(substring(key, 2), text, ignore.case = TRUE, useBytes = TRUE)
  Find(
    function(row) key %in% restored_names(text[row, ]), sort(unique(row(text)[is_near])),
    nomatch = NA
  )
}

first_header <- function(text) {
  header <- header_row(text, ".unit")
  if (is.na(header)) header_row(text, ".site") else header
}

# `numbers` has each row's number in the file.
data_rows <- function(text, header, names, numbers) {
  filled <- which(rowSums(text != "") > 0)
  rows <- filled[filled > header]
  key <- intersect(form_keys, names)[1]
  keys <- text[, match(key, names)]
  has_key <- if (key == ".unit") has_number(keys) else keys != "" & !is_totals_label(keys)
  skipped <- filled[filled < header]
  if (length(rows) > 1) {
    first <- rows[1]
    last <- rows[length(rows)]
    is_units <- !has_key[first] && !any(has_number(text[first, ])) &&
      !any(ascii_lower(text[first, ]) %in% statuses)
    is_totals <- is_totals_label(text[last, text[last, ] != ""][1])
    is_totals <- is_totals && (!has_key[last] || is_sum_of_units(keys[rows]))
    skipped <- c(skipped, first[is_units], last[is_totals])
    rows <- setdiff(rows, skipped)
  }
  if (length(skipped) > 0) {
    skipped <- numbers[skipped]
    inform("Skipped {listing('row', skipped)}, which {cli::qty(length(skipped))}hold{?s/} no site.")
  }
  if (length(rows) == 0) abort("{.arg file} has no rows below its header.", "Check the export.")
  unnumbered <- rows[!has_key[rows]]
  if (length(unnumbered) > 0) {
    found <- apply(text[unnumbered, , drop = FALSE], 1, function(row) row[row != ""][1])
    abort(
      "{.var {key}} has no {if (key == '.unit') 'unit number' else 'label'} in
       {listing('row', numbers[unnumbered])} of {.arg file}, where it says
       {enumerate(quoted(found), 3)}.",
      "Restore it from the original form. Delete rows that are not sites, such as notes or totals."
    )
  }
  rows
}

has_number <- function(cells) {
  grepl("^[0-9][0-9 .,']*([eE][+]?[0-9]+)?$", plain_text(cells))
}

is_totals_label <- function(cells) {
  grepl("^(grand )?(totals?|sum|mean|average):?$", cells, ignore.case = TRUE)
}

# A row of totals may have added up the unit numbers too. A few could add up by chance.
is_sum_of_units <- function(keys) {
  units <- suppressWarnings(as.double(keys))
  count <- length(units)
  count > 4 && isTRUE(units[count] == sum(units[-count], na.rm = TRUE))
}

check_text_rows <- function(text, header, rows, cells) {
  width <- cells$widths[header]
  long <- rows[rowSums(text[rows, -seq_len(width), drop = FALSE] != "") > 0]
  if (length(long) > 0) {
    abort(
      "{.arg file} has more fields in {listing('row', long)} than in its header.",
      "Put quotes around a value that holds the separator {quoted(cells$separator)}, such as a
       decimal comma, or name the last column."
    )
  }
  # Two stray quotes make one value of all between them, which then has the fields of whole rows.
  broken <- which(array(grepl("\n", text, fixed = TRUE), dim(text)) & row(text) > header)
  separators <- nchar(text[broken]) - nchar(gsub(cells$separator, "", text[broken], fixed = TRUE))
  lines <- nchar(gsub("[^\n]", "", text[broken]))
  swallowing <- row(text)[broken[separators >= lines * (width - 1) & separators > 0]]
  if (length(swallowing) > 0) {
    warn(
      "A quoted value in {listing('row', unique(swallowing))} runs over several lines, and seems to
       hold other rows.",
      "Look for a quote that is not closed."
    )
  }
}
