# From the bytes of a text file to its cells. See form_from_cells().
text_cells <- function(file, encoding) {
  lines <- text_lines(file, encoding)
  lines[grepl("^```", lines)] <- ""
  header <- find_header(lines)
  separator <- header$separator
  above <- lines[seq_len(header$line - 1)]
  text <- paste(lines[header$line:length(lines)], collapse = "\n")
  # A quote inside a field, as in 12" pot, would make the parser swallow the following rows.
  stand_in <- "\u0001"
  field <- sprintf("(?<![^%1$s\n]) *\"(?:[^\"]++|\"\")*+\" *(?![^%1$s\n])", separator)
  text <- gsub(paste0(field, "(*SKIP)(*FAIL)|\""), stand_in, text, perl = TRUE)
  parse <- function(parser, ...) {
    connection <- textConnection(text, encoding = "bytes")
    on.exit(close(connection))
    parser(
      connection, sep = separator, quote = "\"", comment.char = "", blank.lines.skip = FALSE, ...
    )
  }
  widths <- parse(utils::count.fields)
  columns <- parse(
    scan, rep(list(""), max(widths, na.rm = TRUE)),
    fill = TRUE, na.strings = character(), multi.line = FALSE, quiet = TRUE
  )
  cells <- do.call(cbind, columns)
  cells[] <- gsub(stand_in, "\"", as_utf8(cells), fixed = TRUE)
  is_title <- grepl("[^\\h,;|\"]", above, perl = TRUE) & !grepl("^\"?sep=", above)
  titles <- matrix("", length(above), ncol(cells))
  titles[is_title, 1] <- above[is_title]
  list(
    text = rbind(titles, cells), separator = separator, width = widths[!is.na(widths)][1]
  )
}

find_header <- function(lines) {
  separators <- c(",", ";", "\t", "|")
  for (line in grep("unit", lines, ignore.case = TRUE)) {
    fields <- lapply(separators, function(mark) {
      restored_names(gsub("\"", "", strsplit(lines[line], mark, fixed = TRUE)[[1]]))
    })
    width <- vapply(fields, function(names) length(names) * ".unit" %in% names, 1)
    if (max(width) > 0) {
      return(list(line = line, separator = separators[which.max(width)]))
    }
  }
  abort_without_header()
}

text_lines <- function(file, encoding) {
  bytes <- readBin(file, "raw", file.size(file))
  starts_with <- function(...) identical(bytes[seq_len(...length())], as.raw(c(...)))
  if (starts_with(0x50, 0x4b, 3, 4) || starts_with(0xd0, 0xcf, 0x11, 0xe0)) {
    abort("{.file {file}} is a workbook, not a text file.", "Give it the extension .xlsx or .xls.")
  }
  if (is.null(encoding) && mean(bytes == 0) > 0.2) {
    # ASCII has its zero byte second in little-endian UTF-16.
    encoding <- if (mean(which(bytes == 0) %% 2) < 0.5) "UTF-16LE" else "UTF-16BE"
  }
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
