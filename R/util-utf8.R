# Text that is the same on every machine.

# Blank text is missing.
read_text <- function(text) {
  tidied(text, function(text) {
    text <- as_utf8(text)
    # A Mac may store an accent as a character of its own.
    accented <- which(!is_ascii(text))
    if (length(accented) > 0) text[accented] <- utf8::utf8_normalize(text[accented])
    replace(text, !grepl("[^\\h\\v]", text, perl = TRUE), NA)
  })
}

# Most cells of a file are printable ASCII without padding. `tidy` changes only the others.
tidied <- function(text, tidy) {
  untidy <- cpp_untidy(text)
  if (length(untidy) > 0) text[untidy] <- tidy(text[untidy])
  text
}

# Unmarked text is UTF-8 if it can be, whatever the locale. Otherwise it is in the locale's own
# encoding, or else in the code page of western Windows.
as_utf8 <- function(text) {
  is_unmarked <- Encoding(text) != "latin1"
  is_valid <- validUTF8(text)
  Encoding(text[is_unmarked & is_valid]) <- "UTF-8"
  others <- which(is_unmarked & !is_valid)
  raw_text <- text[others]
  for (encoding in c("latin1", "CP1252", "")) {
    converted <- iconv(raw_text, encoding, "UTF-8")
    text[others[!is.na(converted)]] <- converted[!is.na(converted)]
  }
  enc2utf8(text)
}

is_ascii <- function(text) {
  !grepl("[^\\x01-\\x7f]", text, perl = TRUE, useBytes = TRUE)
}

trim_text <- function(text) {
  tidied(as.vector(text), function(text) {
    text <- read_text(text)
    padded <- grep("^[\\h\\v]|[\\h\\v]$", text, perl = TRUE)
    text[padded] <- trimws(text[padded], whitespace = "[\\h\\v]")
    replace(text, is.na(text), "")
  })
}

# tolower() depends on the locale.
ascii_lower <- function(text) {
  gsub("([A-Z]+)", "\\L\\1", text, perl = TRUE)
}
