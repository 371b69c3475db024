# From the text of a column to numbers, dates or logicals.

# Each cell's value with a decimal `point` and with a decimal `comma`, or NA.
number_readings <- function(text, is_number) {
  plain <- plain_text(text)
  read <- function(decimal, grouping) {
    whole <- sprintf("([0-9]*|[1-9][0-9]{0,2}([ '%s][0-9]{3})+)", grouping)
    fraction <- sprintf("([%s][0-9]*)?([eE][-+]?[0-9]+)?", decimal)
    pattern <- paste0("^[-+]?(?=[.,]?[0-9])", whole, fraction, "$")
    fits <- grepl(pattern, plain, perl = TRUE)
    bare <- chartr(decimal, ".", gsub(paste0("[ '", grouping, "]"), "", plain[fits]))
    values <- replace(rep(NA_real_, length(text)), fits, as.double(bare))
    replace(values, is_number, as.double(text[is_number]))
  }
  is_code <- grepl("^0[0-9]|^[0-9]{16}", plain) & !is_number
  list(point = read(".", ","), comma = read(",", "."), is_code = is_code)
}

# The decimal marks that some cell shows beyond doubt.
shown_marks <- function(reading) {
  c(
    if (any(!is.na(reading$point) & is.na(reading$comma))) ".",
    if (any(!is.na(reading$comma) & is.na(reading$point))) ","
  )
}

decimal_marks <- function(readings, separator) {
  unique(unlist(lapply(readings, shown_marks))) %||% if (!identical(separator, ";")) "."
}

typed_column <- function(text, reading, marks, name, rows) {
  text[text %in% c("", "NA")] <- NA
  is_gap <- is.na(text) | ascii_lower(text) %in% c("n/a", "#n/a", "na", "nan", "null", "-", ".")
  given <- text[!is_gap]
  if (all(ascii_lower(given) %in% c("true", "false"))) {
    return(ascii_lower(replace(text, is_gap, NA)) == "true")
  }
  if (all(grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", given) & !is.na(as.Date(given, "%Y-%m-%d")))) {
    return(as.Date(text, "%Y-%m-%d"))
  }
  is_number <- !is.na(reading$point) | !is.na(reading$comma)
  is_whole <- name %in% c(".unit", ".replaces")
  if (mean(is_number[!is_gap]) <= 0.5 || (any(reading$is_code) && !is_whole)) {
    return(text)
  }
  if (any(!is_gap & !is_number)) {
    return(kept_as_text(text, name, rows, which(!is_gap & !is_number), "is not a number"))
  }
  if (is_whole) {
    return(pmax(reading$point, reading$comma, na.rm = TRUE))
  }
  decimal_column(text, reading, marks, name, rows)
}

decimal_column <- function(text, reading, marks, name, rows) {
  values <- ifelse(is.na(reading$point), reading$comma, reading$point)
  doubtful <- which(reading$point != reading$comma)
  if (length(doubtful) == 0) {
    return(values)
  }
  own <- shown_marks(reading)
  mark <- own %||% marks
  # Only the column itself can show that a mark separates thousands.
  if (length(mark) != 1 || (is.null(own) && !all(grepl(mark, text[doubtful], fixed = TRUE)))) {
    cause <- "could have a decimal mark or a thousands separator"
    return(kept_as_text(text, name, rows, doubtful, cause))
  }
  if (mark == ",") replace(values, doubtful, reading$comma[doubtful]) else values
}

kept_as_text <- function(text, name, rows, at, cause) {
  warn(
    "Column {.var {name}} is read as text: {quoted(text[at[1]])} {cause}
     ({listing('row', rows[at])}).",
    "Correct the file, or convert the column yourself."
  )
  text
}
