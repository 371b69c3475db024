# From the text of a column to numbers, dates or logicals.

# Adds to a `column` from a file its `name`, its `bare` text without padding or missing values, and
# its `reading` as numbers, unless it is text.
with_readings <- function(column, name, rules) {
  bare <- trim_text(column$text)
  is_gap <- !nzchar(bare)
  if (takes_rules(name)) is_gap <- is_gap | is_declared_missing(bare, column$is_number, rules)
  bare[is_gap] <- ""
  is_text <- column$is_text || name == ".site"
  reading <- if (!is_text || has_limits(bare, rules)) {
    number_readings(bare, column$is_number & !is_gap, rules)
  }
  text <- deferred({
    replace(if (name %in% names(form_names)) bare else read_text(column$text), is_gap, NA)
  })
  list(name = name, text = text, bare = bare, reading = reading)
}

# The arguments `na` and `below_limit` apply to the user's columns and to `.status`.
takes_rules <- function(names) {
  !names %in% setdiff(names(form_names), ".status")
}

# The values of `columns` from with_readings(). A file has one decimal mark, so each column is
# evidence for the others. `rows` has the rows' numbers in the file.
typed_columns <- function(columns, separator, rows) {
  is_evidence <- !vapply(columns, `[[`, "", "name") %in% c(".unit", ".replaces")
  marks <- decimal_marks(lapply(columns[is_evidence], `[[`, "reading"), separator)
  lapply(columns, function(column) {
    if (is.null(column$reading)) {
      return(column$text())
    }
    values <- typed_column(column$bare, column$reading, marks, column$name, rows)
    if (is.character(values)) replace(column$text(), is.na(values), NA) else values
  })
}

# Each cell's value if the decimal mark is a `point` and if it is a `comma`, or NA. `is_code` marks
# digits that a number would lose, and `is_grouped()` tells of thousands separators beyond doubt. A
# cell that `is_limit` gives a detection limit, and counts as the `share` of it.
number_readings <- function(text, is_number, rules = list()) {
  plain <- plain_text(text)
  is_limit <- startsWith(plain, "<") & !is.null(rules$below_limit)
  plain[is_limit] <- sub("^<=? *", "", plain[is_limit])
  read <- function(decimal, grouping) {
    values <- cpp_numbers(
      plain, decimal, if (isTRUE(rules$is_of_app)) "" else paste0(" '", grouping)
    )
    replace(values, is_number, as.double(text[is_number]))
  }
  has <- function(pattern) grepl(pattern, plain, perl = TRUE, useBytes = TRUE)
  list(
    point = read(".", ","), comma = read(",", "."),
    is_code = has("^(0[0-9]|[-+]?[0-9]{16})") & !is_number,
    is_grouped = deferred(any(has("[.,][0-9]{3}[.,]"))), is_limit = is_limit,
    share = rules$below_limit
  )
}

has_limits <- function(text, rules) {
  if (is.null(rules$below_limit)) {
    return(FALSE)
  }
  reading <- number_readings(text[text != ""], FALSE, rules)
  any(reading$is_limit) && !anyNA(pmax(reading$point, reading$comma, na.rm = TRUE))
}

na_numbers <- function(rules) {
  numbers <- suppressWarnings(as.double(chartr(",", ".", rules$na)))
  numbers[!is.na(numbers)]
}

# A file may store a number in single precision, in which -99.9 is -99.90000153. A whole number that
# it cannot hold would become one that real values have.
is_na_number <- function(values, rules) {
  codes <- na_numbers(rules)
  inexact <- codes[codes != round(codes) | abs(codes) > spreadsheet_limit]
  as_single <- function(numbers) {
    readBin(writeBin(numbers, raw(), size = 4), "double", length(numbers), 4)
  }
  values %in% codes | (is.finite(values) & as_single(as.double(values)) %in% as_single(inexact))
}

# A field app never separates thousands. It joins the codes of several choices by spaces.
with_app_rules <- function(rules, names) {
  signs <- "^(_uuid|_submission_time|submissiondate|globalid)$|instanceid$|dbd_unit$"
  `[[<-`(rules, "is_of_app", any(grepl(signs, ascii_lower(as_utf8(names)))))
}

# A number in `na` matches however it is written: -9999.0 too.
is_declared_missing <- function(text, is_number, rules) {
  if (length(rules$na) == 0) {
    return(logical(length(text)))
  }
  is_plain <- is_number | !grepl("^[1-9][0-9]{0,2}[.,][0-9]{3}$", text)
  numbers <- suppressWarnings(as.double(chartr(",", ".", plain_text(text))))
  text %in% rules$na | (is_plain & is_na_number(numbers, rules))
}

as_iso_dates <- function(text) {
  # R refuses to parse a long text.
  dates <- as.Date(replace(text, !grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", text), NA), "%Y-%m-%d")
  is_date <- !is.na(dates)
  if (any(is_date) && all(is_date | text %in% c("", NA))) dates
}

# Without an offset a time is local.
as_iso_times <- function(text) {
  pattern <- "^([0-9]{4}-[0-9]{2}-[0-9]{2})T([0-9:.]{8,30})(Z|[-+][0-9]{2}:[0-9]{2})?$"
  is_time <- grepl(pattern, text)
  if (any(is_time) && all(is_time | text == "")) {
    offset <- sub(":", "", sub("Z", "+0000", sub(pattern, "\\3", text)))
    times <- as.POSIXct(sub(pattern, "\\1 \\2", text), format = "%F %H:%M:%OS")
    fixed <- as.POSIXct(paste(sub(pattern, "\\1 \\2", text), offset), format = "%F %H:%M:%OS %z")
    times <- replace(times, offset != "", fixed[offset != ""])
    .POSIXct(as.double(times), offset_zone(unique(offset[is_time])))
  }
}

# The time zone that keeps the crew's clock, if all times have one offset such as "+0530". Otherwise
# it is the local one. POSIX counts its offsets westwards.
offset_zone <- function(offsets) {
  if (length(offsets) != 1 || offsets == "") {
    return("")
  }
  west <- chartr("+-", "-+", substr(offsets, 1, 1))
  hours <- as.integer(substr(offsets, 2, 3))
  minutes <- substr(offsets, 4, 5)
  if (minutes != "00") {
    sprintf("LOC%s%d:%s", west, hours, minutes)
  } else if (hours > 0) {
    sprintf("Etc/GMT%s%d", west, hours)
  } else {
    "UTC"
  }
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
  is_number <- !is.na(reading$point) | !is.na(reading$comma)
  text[!is_number][text[!is_number] %in% c("", "NA")] <- NA
  words <- ascii_lower(text[!is_number])
  is_blank <- is.na(words) | words %in% c("n/a", "#n/a", "na", "nan", "null", "-", ".")
  is_gap <- replace(!is_number, !is_number, is_blank)
  if (!any(is_number)) {
    if (all(words[!is_gap] %in% c("true", "false"))) {
      return(replace(words, is_gap, NA) == "true")
    }
    return(as_iso_dates(replace(text, is_gap, NA)) %||% text)
  }
  is_whole <- name %in% c(".unit", ".replaces")
  is_like_number <- replace(is_number, !is_number, looks_like_number(plain_text(text[!is_number])))
  if (mean(is_like_number[!is_gap]) < type_majority || (any(reading$is_code) && !is_whole)) {
    return(text)
  }
  if (any(!is_gap & !is_number)) {
    return(kept_as_text(text, name, rows, which(!is_gap & !is_number), "is not a number"))
  }
  if (is_whole) {
    return(pmax(reading$point, reading$comma, na.rm = TRUE))
  }
  with_limit_shares(decimal_column(text, reading, marks, name, rows), reading, name)
}

with_limit_shares <- function(values, reading, name) {
  if (is.numeric(values) && any(reading$is_limit)) {
    inform(
      "In {.var {name}}, {sum(reading$is_limit)} value{?s} below a detection limit count{?s/} as
       {reading$share} times the limit."
    )
    values[reading$is_limit] <- reading$share * values[reading$is_limit]
  }
  values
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
  is_grouped <- !is.null(own) && reading$is_grouped()
  if (length(mark) != 1 || (!is_grouped && !all(grepl(mark, text[doubtful], fixed = TRUE)))) {
    cause <- "could have a decimal mark or a thousands separator"
    return(kept_as_text(text, name, rows, doubtful, cause))
  }
  if (mark == ",") replace(values, doubtful, reading$comma[doubtful]) else values
}

kept_as_text <- function(text, name, rows, at, cause) {
  warn(
    "Column {.var {name}} is read as text: {quoted(text[at[1]])} {cause}
     ({listing('row', rows[at])}).",
    "Correct the file, or see {.arg na} and {.arg below_limit}."
  )
  text
}

# A second column under one of the form's names is harmless if one of the two is empty.
without_repeated_names <- function(table) {
  names <- names(table)
  is_empty <- vapply(table, function(values) all(is.na(read_column(values))), TRUE)
  ranked <- order(is_empty)
  is_spare <- duplicated(names[ranked])[order(ranked)]
  if (any(is_spare & !is_empty)) {
    abort(
      "{.arg file} has more than one column {.var {unique(names[is_spare & !is_empty])}}.",
      "Give each column its own name."
    )
  }
  new_table(unclass(table)[!is_spare], nrow(table))
}

with_form_types <- function(table) {
  if (!any(form_keys %in% names(table))) abort_without_header()
  for (name in intersect(c(".unit", ".replaces", ".order"), names(table))) {
    numbers <- unit_numbers(table[[name]], name)
    is_whole <- all(numbers == trunc(numbers) & abs(numbers) <= .Machine$integer.max, na.rm = TRUE)
    table[[name]] <- if (is_whole) as.integer(numbers) else numbers
  }
  if (".status" %in% names(table)) table$.status <- status_text(table$.status)
  if (inherits(table[[".site"]], "haven_labelled")) table$.site <- label_text(table$.site)
  table
}
