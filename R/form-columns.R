# From the columns of a sample to those of a form, which has only the types that every format has:
# logicals, numbers, text, dates and times.

# A spreadsheet keeps 15 digits, so whole numbers from here on are written as text.
spreadsheet_limit <- 1e15

# The `values` to write, and a `note` on what they no longer show, or NULL.
form_column <- function(values, name) {
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  if (!typeof(values) %in% c("logical", "integer", "double", "character") || NCOL(values) != 1) {
    abort(
      "Column {.var {name}} of {.arg sites} is {describe(values)}, which a form cannot hold.",
      "Leave it out, or split it into plain columns."
    )
  }
  if (inherits(values, "integer64")) {
    integer64_form_column(values)
  } else if (inherits(values, "haven_labelled")) {
    labelled_form_column(values)
  } else if (is.factor(values)) {
    factor_form_column(values)
  } else if (is.character(values)) {
    list(values = as_utf8(as.character(values)))
  } else if (inherits(values, c("hms", "ITime"))) {
    list(values = as.character(values), note = "the time of day as text")
  } else if (inherits(values, "Date")) {
    list(values = .Date(as.double(values)))
  } else if (inherits(values, "POSIXct")) {
    list(values = .POSIXct(as.double(values), time_zone(values)))
  } else {
    list(values = as.vector(unclass(values)), note = unit_note(values))
  }
}

integer64_form_column <- function(values) {
  numbers <- as_numbers(values)
  if (any(abs(numbers) >= spreadsheet_limit, na.rm = TRUE)) {
    list(values = as.character(values), note = "text, so that no digit is lost")
  } else {
    list(values = numbers)
  }
}

# As in the estimators, the column is categorical only if all its values have labels.
labelled_form_column <- function(values) {
  read <- read_column(values)
  resolved <- suppressMessages(resolve_labels(read, ""))
  has_declared_gaps <- any(is.na(unclass(read)) & !is.na(unclass(values)))
  notes <- c(
    if (is.factor(resolved)) "the labels, not the codes",
    if (!is.factor(resolved) && any(!is.na(value_labels(read)))) {
      "the codes, because only some of them have labels"
    },
    if (has_declared_gaps) "empty cells for the values that are declared missing"
  )
  list(
    values = if (is.factor(resolved)) as.character(resolved) else resolved,
    note = if (length(notes) > 0) paste(notes, collapse = ", and ")
  )
}

factor_form_column <- function(values) {
  read <- read_column(values)
  is_explicit <- !is.na(values) & is.na(as.character(values))
  notes <- c(
    if (is.ordered(values)) "the labels, without their order",
    if (any(is_explicit)) paste(quoted(as.character(read[is_explicit][1])), "for the level NA")
  )
  list(values = as.character(read), note = if (length(notes) > 0) paste(notes, collapse = ", and "))
}

unit_note <- function(values) {
  if (inherits(values, "difftime")) {
    paste("plain numbers in", units(values))
  } else if (inherits(values, "units")) {
    check_installed("units", "to write a column with a unit")
    paste("plain numbers in", as.character(units(values)))
  }
}

# The empty string is the local zone.
time_zone <- function(times) {
  c(attr(times, "tzone"), "")[1]
}

# For the formats that have no time zones.
clock_notes <- function(table) {
  vapply(Filter(function(values) inherits(values, "POSIXct"), table), function(times) {
    zone <- time_zone(times)
    paste("the time on the clock in", if (zone == "") "the local time zone" else zone)
  }, "")
}

# Times as text, to the millisecond. All have the same form, so midnight keeps its time of day
# unless every time is a midnight.
clock_text <- function(times) {
  milliseconds <- round(as.double(times) * 1000)
  text <- format(.POSIXct(milliseconds %/% 1000, time_zone(times)), "%Y-%m-%d %H:%M:%S")
  if (any(milliseconds %% 1000 != 0, na.rm = TRUE)) {
    text <- sprintf("%s.%03.0f", text, milliseconds %% 1000)
  } else if (all(endsWith(text, " 00:00:00"), na.rm = TRUE)) {
    text <- sub(" .*", "", text)
  }
  replace(text, is.na(times), NA)
}

# One message for all columns. `notes` is named by column.
report_form_notes <- function(notes) {
  if (length(notes) > 0) {
    inform_plainly(
      "The file cannot hold the type of every column. It has:",
      paste0("\n* in `", names(notes), "`, ", notes, ".", collapse = "")
    )
  }
}
