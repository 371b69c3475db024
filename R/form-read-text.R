# From the bytes of a text file to its cells. See form_from_cells().
text_cells <- function(file, encoding) {
  lines <- text_lines(file, encoding)
  lines[grepl("^```|^\"?sep=", lines)] <- ""
  check_form_size(sum(lines != ""), 1)
  separators <- c(",", ";", "\t", "|")
  # The separator is the one that gives the widest header.
  top <- utils::head(lines, header_reach)
  top <- top[seq_len(max(grep("unit|site", top, ignore.case = TRUE), 0))]
  widths <- vapply(separators, function(separator) {
    cells <- split_fields(c(top, lines[length(top) + 1:10]), separator, most = most_columns + 1)
    header <- first_header(cells$text)
    if (is.na(header)) 0 else cells$widths[header]
  }, 1)
  if (max(widths) == 0) abort_without_header()
  separator <- separators[which.max(widths)]
  split_fields(with_ditto_marks(lines, separator, max(widths)), separator)
}

# Stands for a quote that is part of a value, while the fields are split.
plain_quote <- "\u0001"

# Splits into at `most` so many columns, or else refuses a file past the limits.
split_fields <- function(lines, separator, most = NULL) {
  text <- paste(c(lines[!is.na(lines)], ""), collapse = "\n")
  # A quote inside a field, as in 12" pot, would make the parser swallow the following rows.
  field <- sprintf("(?<![^%1$s\n]) *\"(?:[^\"]++|\"\")*+\" *(?![^%1$s\n])", separator)
  text <- gsub(paste0(field, "(*SKIP)(*FAIL)|\""), plain_quote, text, perl = TRUE, useBytes = TRUE)
  parse <- function(parser, ...) {
    connection <- textConnection(text, encoding = "bytes")
    on.exit(close(connection))
    parser(
      connection, sep = separator, quote = "\"", comment.char = "", blank.lines.skip = FALSE, ...
    )
  }
  widths <- parse(utils::count.fields)
  widths <- widths[!is.na(widths)]
  if (is.null(most)) check_form_size(sum(widths > 0), max(widths))
  columns <- parse(
    scan, rep(list(""), min(max(widths, 1), most)),
    fill = TRUE, flush = TRUE, na.strings = character(), multi.line = FALSE, quiet = TRUE
  )
  cells <- do.call(cbind, columns)
  cells[] <- gsub(plain_quote, "\"", as_utf8(cells), fixed = TRUE)
  list(text = cells, rows = seq_len(nrow(cells)), separator = separator, widths = widths)
}

# A quote that is a whole field means "as above" if its line then has the header's `width`.
with_ditto_marks <- function(lines, separator, width) {
  lone <- sprintf("(?<![^%1$s]) *\\K\"(?= *(?![^%1$s]))", separator)
  suspects <- grep(lone, lines, perl = TRUE)
  marked <- gsub(lone, plain_quote, lines[suspects], perl = TRUE)
  unquoted <- gsub("\"[^\"]*\"", "", marked)
  fields <- nchar(unquoted) - nchar(gsub(separator, "", unquoted, fixed = TRUE)) + 1
  is_ditto <- fields == width & !grepl("\"", unquoted, fixed = TRUE)
  replace(lines, suspects[is_ditto], marked[is_ditto])
}

text_lines <- function(file, encoding) {
  bytes <- file_bytes(file)
  starts_with <- function(...) identical(bytes[seq_len(...length())], as.raw(c(...)))
  if (starts_with(0x50, 0x4b, 3, 4) || starts_with(0xd0, 0xcf, 0x11, 0xe0)) {
    abort("{.file {file}} is a workbook, not a text file.", "Give it the extension .xlsx or .xls.")
  }
  encoding <- encoding %||% wide_encoding(bytes)
  if (!is.null(encoding)) bytes <- recoded(bytes, encoding)
  if (starts_with(0xef, 0xbb, 0xbf)) bytes <- bytes[-(1:3)]
  if (any(bytes == 0)) warn("{.file {file}} holds NUL bytes, which are left out.")
  lines <- strsplit(rawToChar(bytes[bytes != 0]), "\r\n?|\n", useBytes = TRUE)[[1]]
  Encoding(lines) <- "unknown"
  legacy <- which(!validUTF8(lines))
  if (!all(is_ascii(lines[-legacy]))) lines[legacy] <- with_stray_bytes_recoded(lines[legacy])
  lines <- as_utf8(lines)
  if (length(legacy) > 0) {
    word <- "[^\\s,;\"]*[^\\x00-\\x7f][^\\s,;\"]*"
    example <- regmatches(lines[legacy[1]], regexpr(word, lines[legacy[1]], perl = TRUE))
    # Western languages seldom have three accented letters in a row.
    (if (any(grepl("[^\\x00-\\x7f]{3}", lines[legacy], perl = TRUE))) warn else inform)(
      "The text in {listing('row', legacy)} is not UTF-8, and is read in the encoding of western
       Windows: {quoted(example)}.",
      "If that is wrong, give the {.arg encoding}, such as \"CP1251\", or save the file as UTF-8."
    )
  }
  lines
}

# UTF-16 or UTF-32, by the byte-order mark or by how a key's name is spelt, or else NULL.
wide_encoding <- function(bytes) {
  bytes <- utils::head(bytes, 1e6)
  Find(function(encoding) {
    spelt <- iconv(c("\ufeff", "unit", "UNIT", "Unit", "site"), "UTF-8", encoding, toRaw = TRUE)
    size <- length(spelt[[1]])
    found <- unlist(lapply(spelt[-1], grepRaw, bytes, fixed = TRUE))
    identical(bytes[seq_len(size)], spelt[[1]]) || any(found %% size == 1)
  }, c("UTF-32LE", "UTF-32BE", "UTF-16LE", "UTF-16BE"))
}

recoded <- function(bytes, encoding) {
  text <- if (rlang::is_string(encoding)) {
    tryCatch(iconv(list(bytes), encoding, "UTF-8"), error = function(cause) NA)
  }
  if (is.null(text) || is.na(text)) {
    abort(
      "{.arg file} cannot be read in the {.arg encoding} {describe(encoding)}.",
      "Give a name from {.fn iconvlist}, or save the file as UTF-8."
    )
  }
  charToRaw(text)
}

# A UTF-8 file that was edited in another encoding has both in one line.
with_stray_bytes_recoded <- function(lines) {
  lines <- iconv(lines, "UTF-8", "UTF-8", sub = "byte")
  found <- gregexpr("<[89a-f][0-9a-f]>", lines)
  regmatches(lines, found) <- lapply(regmatches(lines, found), function(codes) {
    as_utf8(rawToChar(as.raw(strtoi(substr(codes, 2, 3), 16)), multiple = TRUE))
  })
  lines
}
