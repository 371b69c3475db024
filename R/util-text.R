# Finds text columns that are not really categorical: numbers, dates and identifiers.

# A column is taken for numbers or dates if at least this share of its values look like them.
type_majority <- 0.5

# So many categories are enough to judge a column by.
judged_levels <- 1000

# A factor with more levels than this, of which some have decimals, holds measurements.
most_coded_levels <- 10

# Up to this many rows, values that are all different may still be categories.
most_distinct_rows <- 4

# Up to this many categories, a column is not taken for an identifier for having few rows in each.
most_sparse_levels <- 20

# Unifies the spaces, apostrophes and signs that spreadsheets put in numbers.
plain_text <- function(text) {
  tidied(text, with_plain_signs)
}

with_plain_signs <- function(text) {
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

# The values that show a column to be numbers, if it is. A factor counts as categorical unless its
# levels look like a failed import of numbers.
numeric_evidence <- function(levels, is_factor) {
  is_number <- looks_like_number(levels)
  is_bound <- is_number & grepl("^[<>]", levels)
  # Classes such as "<10", "10-20" and ">20" are categories.
  is_classes <- !any(is_number & !is_bound) && (is_factor || !all(is_number))
  if (mean(is_number) < type_majority || is_classes) {
    return(character())
  }
  is_odd <- is_number & is.na(suppressWarnings(as.double(levels)))
  has_decimals <- any(grepl(".", levels, fixed = TRUE))
  is_measured <- length(levels) > most_coded_levels && !all(is_number) && has_decimals
  if (is_factor && !any(is_odd, is_measured)) {
    return(character())
  }
  levels[order(!is_odd, is_number)]
}

check_really_categories <- function(levels, is_factor, label, size) {
  count <- length(levels)
  shown <- plain_text(utils::head(levels, judged_levels))
  if (!is_factor && mean(looks_like_date(shown)) >= type_majority) {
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
  is_all_different <- count == size && size > most_distinct_rows
  if (is_all_different || (count > most_sparse_levels && count > size / 2)) {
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
  respelt <- respelt_levels(levels)
  if (length(respelt) > 0) {
    inform(
      "{.var {label}} has categories that differ only in letter case or spaces, or by a full stop:
       {enumerate(quoted(respelt), 9)}.",
      "They count as different. To merge them, correct them, as with {.code tolower(trimws())}."
    )
  }
}

# Those categories, with the spellings of one side by side.
respelt_levels <- function(levels) {
  bare <- ascii_lower(gsub("[\\h\\v]|[.,;]$", "", levels, perl = TRUE))
  odd <- which(!is_ascii(bare))
  bare[odd] <- utf8::utf8_normalize(bare[odd], map_case = TRUE, map_compat = TRUE)
  respelt <- levels[bare %in% bare[duplicated(bare)]]
  respelt[order(match(bare, bare)[match(respelt, levels)])]
}
