# A form from the cells of a text file or a sheet. `cells` has the matrix `text`, and the numbers of
# its `rows` in the file. A text file adds its `separator`, the `widths` of its rows, and which
# cells were in quotes (`is_quoted`). A sheet adds which cells were stored as numbers (`is_number`),
# and the names of its `text_columns`.
form_from_cells <- function(cells, rules) {
  text <- `dim<-`(trim_text(cells$text), dim(cells$text))
  is_filled <- `dim<-`(nzchar(text), dim(text))
  header <- first_header(text)
  if (is.na(header)) abort_without_header()
  is_csv <- !is.null(cells$separator)
  names <- restored_names(if (is_csv) unmarked(text[header, ]) else text[header, ])
  rules <- with_app_rules(rules, text[header, ])
  rows <- data_rows(text, which(rowSums(is_filled) > 0), header, names, cells$rows)
  if (is_csv) check_text_rows(text, header, rows, cells)
  used <- which(names != "" | colSums(is_filled[rows, , drop = FALSE]) > 0)
  names[names == ""] <- paste0("column_", which(names == ""))

  columns <- lapply(used, function(j) {
    column <- if (is_csv) {
      csv_column(cells, rows, j, text[rows, j])
    } else {
      sheet_column(cells, rows, j, names[j])
    }
    with_readings(column, names[j], rules)
  })
  columns <- typed_columns(columns, cells$separator, cells$rows[rows])
  with_form_types(without_repeated_names(new_table(`names<-`(columns, names[used]))))
}

# Each of these two gives a column's `text`, and whether the file says that it `is_text`. Spaces
# around a value are padding, unless they are within quotes or in a column that we wrote as text.
csv_column <- function(cells, rows, j, bare) {
  is_quoted <- cells$is_quoted[rows, j]
  text <- replace(bare, is_quoted, cells$text[rows[is_quoted], j])
  text[bare == "NA"] <- ""
  values <- unmarked(text)
  list(text = values, is_text = any(values != text), is_number = FALSE)
}

sheet_column <- function(cells, rows, j, name) {
  is_number <- cells$is_number[rows, j]
  is_text <- name %in% cells$text_columns && !any(is_number)
  text <- cells$text[rows, j]
  list(text = if (is_text) text else trim_text(text), is_text = is_text, is_number = is_number)
}

# Removes the apostrophe that marked_text() has put in front.
unmarked <- function(text) {
  marked <- which(startsWith(text, "'"))
  replace(text, marked, sub(paste0("^'(?=", markable, ")"), "", text[marked], perl = TRUE))
}

# The first row of `text` that names the column `key`, or NA.
header_row <- function(text, key) {
  text <- utils::head(text, header_reach)
  is_near <- grepl(paste0("(?i)", substring(key, 2)), text, perl = TRUE, useBytes = TRUE)
  Find(
    function(row) key %in% restored_names(text[row, ]), sort(unique(row(text)[is_near])),
    nomatch = NA
  )
}

first_header <- function(text) {
  header <- header_row(text, ".unit")
  if (is.na(header)) header_row(text, ".site") else header
}

# The `filled` rows below the header that hold sites. `numbers` has each row's number in the file.
data_rows <- function(text, filled, header, names, numbers) {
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

# With fewer rows than this, the last unit number could be the sum of the others by chance.
fewest_summed_rows <- 5

# A row of totals may have added up the unit numbers too.
is_sum_of_units <- function(keys) {
  units <- suppressWarnings(as.double(keys))
  count <- length(units)
  count >= fewest_summed_rows && isTRUE(units[count] == sum(units[-count], na.rm = TRUE))
}

check_text_rows <- function(text, header, rows, cells) {
  width <- cells$widths[header]
  long <- rows[rowSums(text[rows, -seq_len(width), drop = FALSE] != "") > 0]
  if (length(long) > 0) {
    abort(
      "{.arg file} has more fields in {listing('row', cells$rows[long])} than in its header.",
      "Put quotes around a value that holds the separator {quoted(cells$separator)}, such as a
       decimal comma, or name the last column."
    )
  }
  # Two stray quotes make one value of all between them, which then has the fields of whole rows.
  broken <- which(cells$is_quoted)
  broken <- broken[grepl("\n", text[broken], fixed = TRUE)]
  row <- arrayInd(broken, dim(text))[, 1]
  separators <- count_of(cells$separator, text[broken])
  lines <- count_of("\n", text[broken])
  swallowing <- cells$rows[row[row > header & separators >= lines * (width - 1) & separators > 0]]
  if (length(swallowing) > 0) {
    warn(
      "A quoted value in {listing('row', unique(swallowing))} runs over several lines, and seems to
       hold other rows.",
      "Look for a quote that is not closed, or for quotes that were typed to mean \"as above\"."
    )
  }
}
