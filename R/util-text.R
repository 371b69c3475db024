# Spots text that would be misread as categories.

# Unifies the spaces, apostrophes and signs that spreadsheets put in numbers.
plain_text <- function(text) {
  text <- as_utf8(text)
  odd <- which(!is_ascii(text))
  # Superscripts, fractions and circled numbers would become plain digits.
  odd <- odd[!grepl("\\p{No}", text[odd], perl = TRUE)]
  if (length(odd) > 0) {
    text[odd] <- utf8::utf8_normalize(text[odd], map_compat = TRUE)
    for (sign in list(c("\u2019", "'"), c("\u2212", "-"), c("\u2264", "<"), c("\u2265", ">"))) {
      text[odd] <- gsub(sign[1], sign[2], text[odd], fixed = TRUE)
    }
  }
  trimws(text)
}

looks_like_number <- function(text) {
  currency <- "[$\u00a3\u20ac]"
  pattern <- paste0(
    "^[<>~]?=? *[-+]?", currency, "? *[.,]?[0-9][0-9 .,']*([eE][-+]?[0-9]+)? *(%|", currency, ")?$"
  )
  grepl(pattern, text, perl = TRUE)
}

looks_like_date <- function(text) {
  grepl("^([0-9]{4}([-/.][0-9]{1,2}){2}|([0-9]{1,2}[-/.]){2}[0-9]{4})([ T].*)?$", text)
}

# The values that show a column to be numbers, if it is. A factor is taken at its word unless its
# levels have the marks of a failed import.
numeric_evidence <- function(levels, is_factor) {
  is_number <- looks_like_number(levels)
  is_bound <- is_number & grepl("^[<>]", levels)
  # Classes such as "<10", "10-20" and ">20" are categories.
  is_classes <- !any(is_number & !is_bound) && (is_factor || !all(is_number))
  if (mean(is_number) < 0.5 || is_classes) {
    return(character())
  }
  is_odd <- is_number & is.na(suppressWarnings(as.double(levels)))
  is_measured <- all(length(levels) > 10, !all(is_number), any(grepl(".", levels, fixed = TRUE)))
  if (is_factor && !any(is_odd, is_measured)) {
    return(character())
  }
  levels[order(!is_odd, is_number)]
}

check_really_categories <- function(levels, is_factor, label, size) {
  count <- length(levels)
  shown <- plain_text(utils::head(levels, 1000))
  if (!is_factor && mean(looks_like_date(shown)) >= 0.5) {
    abort(
      "Column {.var {label}} holds dates as text ({enumerate(quoted(shown), 3)}).",
      "Convert it with {.fn as.Date}, or with {.fn factor} if the dates are categories."
    )
  }
  evidence <- numeric_evidence(shown, is_factor)
  if (length(evidence) > 0) {
    abort(
      "Column {.var {label}} holds numbers as text ({enumerate(quoted(evidence), 3)}).",
      "Convert it to numbers: look for decimal commas (see {.fn read.csv2}), thousands separators
       and detection limits. If the values are codes for categories, use {.fn factor} on plain
       codes."
    )
  }
  if ((count == size && size > 4) || (count > 20 && count > size / 2)) {
    abort(
      "Column {.var {label}} looks like an identifier: it has {big(count)} different values in
       {big(size)} rows.",
      "Leave it out of {.arg vars}, as in
       {.code ~ . - {deparse1(as.name(label), backtick = TRUE)}}."
    )
  }
}

# Categories that differ only in letter case or spaces are kept apart, which is seldom meant.
report_respelt <- function(levels, label) {
  bare <- ascii_lower(gsub("[\\h\\v]|[.,;]$", "", levels, perl = TRUE))
  odd <- which(!is_ascii(bare))
  bare[odd] <- utf8::utf8_normalize(bare[odd], map_case = TRUE, map_compat = TRUE)
  respelt <- levels[bare %in% bare[duplicated(bare)]]
  if (length(respelt) > 0) {
    respelt <- respelt[order(match(bare, bare)[match(respelt, levels)])]
    inform(
      "{.var {label}} has categories that differ only in letter case or spaces, or by a full stop:
       {enumerate(quoted(respelt), 9)}.",
      "They count as different. To merge them, correct them, as with {.code tolower(trimws())}."
    )
  }
}
