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
  lines <- cpp_first_lines(text, header_reach + header_breaks)
  check_form_size(lines$filled, 1)
  last <- max(grep("(?i)unit|site", utils::head(lines$first, header_reach), perl = TRUE), 0)
  top <- paste(utils::head(lines$first, last + header_breaks), collapse = "\n")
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
  check_field_count(cpp_sign_count(text, separator))
  fields <- cpp_text_fields(text, separator)
  widths <- fields$width
  starts <- cumsum(widths) - widths
  # Excel's first line may name the separator, and text from a web page may come in a code fence.
  is_directive <- widths == 1 | (widths == 2 & starts == 0)
  is_directive[is_directive] <- grepl("^```\\w*$|^sep=.?$", fields$value[starts[is_directive] + 1])
  rows <- which(fields$filled > is_directive)
  if (is.null(most)) check_form_size(length(rows), max(widths[rows], 0))
  size <- c(length(rows), min(max(widths[rows], 1), most))
  column <- rep(seq_len(size[2]), each = size[1])
  beyond <- which(column > widths[rows])
  at <- starts[rows] + column
  as_cells <- function(values, blank) `dim<-`(`[<-`(values[at], beyond, blank), size)
  list(
    text = as_cells(fields$value, ""), is_quoted = as_cells(fields$is_quoted, FALSE), rows = rows,
    separator = separator, widths = widths[rows], has_stray_quote = fields$has_stray_quote[rows]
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
