# From the bytes of a text file to one string in UTF-8.
file_text <- function(file, encoding) {
  bytes <- file_bytes(file)
  starts_with <- function(start) identical(bytes[seq_along(start)], as.raw(start))
  if (any(vapply(workbook_signatures, starts_with, TRUE))) {
    abort("{.file {file}} is a workbook, not a text file.", "Give it the extension .xlsx or .xls.")
  }
  encoding <- encoding %||% wide_encoding(bytes)
  if (!is.null(encoding)) bytes <- recoded(bytes, encoding)
  if (starts_with(utf8_mark)) bytes <- bytes[-seq_along(utf8_mark)]
  if (length(grepRaw(as.raw(0), bytes, fixed = TRUE)) > 0) {
    warn("{.file {file}} holds NUL bytes, which are left out.")
    bytes <- bytes[bytes != 0]
  }
  text <- rawToChar(bytes)
  if (validUTF8(text)) `Encoding<-`(text, "UTF-8") else from_legacy_encoding(text)
}

workbook_signatures <- list(xlsx = c(0x50, 0x4b, 3, 4), xls = c(0xd0, 0xcf, 0x11, 0xe0))

split_lines <- function(text) {
  text <- gsub("\r\n?", "\n", paste0(text, "\n"), perl = TRUE, useBytes = TRUE)
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  `Encoding<-`(lines, "unknown")
}

text_lines <- function(text) {
  as_utf8(split_lines(text))
}

from_legacy_encoding <- function(text) {
  lines <- split_lines(text)
  legacy <- which(!validUTF8(lines))
  if (!all(is_ascii(lines[-legacy]))) lines[legacy] <- with_stray_bytes_recoded(lines[legacy])
  lines <- as_utf8(lines)
  word <- "[^\\s,;\"]*[^\\x00-\\x7f][^\\s,;\"]*"
  example <- regmatches(lines[legacy[1]], regexpr(word, lines[legacy[1]], perl = TRUE))
  # Western languages seldom have three accented letters in a row.
  (if (any(grepl("[^\\x00-\\x7f]{3}", lines[legacy], perl = TRUE))) warn else inform)(
    "The text in {listing('row', legacy)} is not UTF-8, and is read in the encoding of western
     Windows: {quoted(example)}.",
    "If that is wrong, give the {.arg encoding}, such as \"CP1251\", or save the file as UTF-8."
  )
  paste(lines, collapse = "\n")
}

# The header is all but certain to lie within so many bytes.
encoding_reach <- 1e6

# UTF-16 or UTF-32 if the byte-order mark or the bytes of a key's name show it, or else NULL.
wide_encoding <- function(bytes) {
  length(bytes) <- min(length(bytes), encoding_reach)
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
