# From the text of a file to its cells. See form_from_cells().
text_cells <- function(file, encoding) {
  text <- file_text(file, encoding)
  separator <- header_separator(text)
  cells <- split_fields(text, separator)
  header <- first_header(cells$text)
  if (is.na(header) || is_strict_table(cells, header)) {
    return(cells)
  }
  marked <- with_ditto_marks(text, separator, cells$widths[header])
  if (is.null(marked)) cells else split_fields(marked, separator)
}

# A name in the header may hold line breaks, so this many more lines are searched with it.
header_breaks <- 10

# The separator is the one that gives the widest header.
header_separator <- function(text) {
  lines <- text_lines(text)
  check_form_size(sum(lines != ""), 1)
  last <- max(grep("unit|site", utils::head(lines, header_reach), ignore.case = TRUE), 0)
  top <- paste(utils::head(lines, last + header_breaks), collapse = "\n")
  separators <- c(",", ";", "\t", "|")
  widths <- vapply(separators, function(separator) {
    cells <- split_fields(top, separator, most = most_columns + 1)
    header <- first_header(cells$text)
    if (is.na(header)) 0 else cells$widths[header]
  }, 1)
  if (max(widths) == 0) abort_without_header()
  separators[which.max(widths)]
}

# Whether the rows from the header on follow RFC 4180. Then nothing about them is guessed.
is_strict_table <- function(cells, header) {
  rows <- header:nrow(cells$text)
  !any(cells$has_stray_quote[rows]) && all(cells$widths[rows] == cells$widths[header])
}

quoted_field <- "\"(?:[^\"]++|\"\")*+\""

# The cells of the rows that hold anything. It keeps at `most` so many columns, or else refuses a
# file that is past the limits.
split_fields <- function(text, separator, most = NULL) {
  check_field_count(length(grepRaw(separator, text, fixed = TRUE, all = TRUE)))
  fields <- cpp_text_fields(text, separator)
  widths <- tabulate(fields$row)
  column <- sequence(widths)
  # Excel's first line may name the separator, and text from a web page may come in a code fence.
  is_directive <- column == 1 & widths[fields$row] <= 2
  is_directive[is_directive] <- grepl("^```\\w*$|^sep=.?$", fields$value[is_directive]) &
    (widths[fields$row[is_directive]] == 1 | fields$row[is_directive] == 1)
  rows <- unique(fields$row[fields$value != "" & !is_directive])
  if (is.null(most)) check_form_size(length(rows), max(widths[rows], 0))
  row <- match(fields$row, rows)
  size <- c(length(rows), min(max(widths[rows], 1), most))
  is_kept <- !is.na(row) & column <= size[2]
  as_cells <- function(values, blank) {
    replace(array(blank, size), cbind(row, column)[is_kept, , drop = FALSE], values[is_kept])
  }
  is_stray <- !fields$is_quoted & grepl("\"", fields$value, fixed = TRUE)
  list(
    text = as_cells(fields$value, ""), is_quoted = as_cells(fields$is_quoted, FALSE), rows = rows,
    separator = separator, widths = widths[rows], has_stray_quote = rows %in% fields$row[is_stray]
  )
}

# People type a lone quote for "as above". It is taken for that if its line is not a valid row as it
# stands, and then has the header's `width`. Returns the text with those quoted, or NULL if none
# are.
with_ditto_marks <- function(text, separator, width) {
  lines <- text_lines(text)
  lone <- sprintf("(?<![^%1$s]) *\\K\"(?= *(?![^%1$s]))", separator)
  field <- sprintf("(?: *%2$s *|[^%1$s\"]*+)", separator, quoted_field)
  is_whole_row <- function(lines) {
    is_valid <- grepl(sprintf("^%2$s(?:[%1$s]%2$s)*+$", separator, field), lines, perl = TRUE)
    bare <- gsub(quoted_field, "", lines, perl = TRUE)
    is_valid & count_of(separator, bare) + 1 == width
  }
  suspects <- grep(lone, lines, perl = TRUE)
  suspects <- suspects[!is_whole_row(lines[suspects])]
  marked <- gsub(lone, "\"\"\"\"", lines[suspects], perl = TRUE)
  is_ditto <- is_whole_row(marked)
  if (any(is_ditto)) paste(replace(lines, suspects[is_ditto], marked[is_ditto]), collapse = "\n")
}

count_of <- function(character, text) {
  nchar(text) - nchar(gsub(character, "", text, fixed = TRUE))
}
