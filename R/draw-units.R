unit_column <- function(data, arg) {
  if (!".unit" %in% names(data)) {
    spelling <- "^[X@]?[._]?unit$|dbd_unit$"
    renamed <- grep(spelling, names(data), ignore.case = TRUE, value = TRUE, useBytes = TRUE)
    abort(
      "{.arg {arg}} has no column {.var .unit}.",
      if (length(renamed) > 0) {
        "If a file format has renamed it to {.var {renamed[1]}}, read the file with
         {.fn read_sites}, or rename this and the form's other columns back."
      } else if (any(grepl(".unit", names(data), fixed = TRUE, useBytes = TRUE))) {
        "A column name contains it, so the file was misread: check its separator (see
         {.fn read.csv2}) and its {.arg fileEncoding}."
      } else {
        "Keep that column of the drawn sample under that exact name: it says which unit each row is.
         In a file, the names must be on the first line. For a sample that was drawn elsewhere, add
         the frame's row numbers, as from {.code match(data$id, frame$id)}."
      }
    )
  }
  if (sum(names(data) == ".unit") > 1) {
    abort("{.arg {arg}} has more than one column {.var .unit}.", "Keep one of them.")
  }
  unit_numbers(data[[".unit"]], ".unit")
}

replaces_column <- function(data) {
  values <- data[[".replaces"]]
  if (is.null(values)) rep(NA_real_, nrow(data)) else unit_numbers(values, ".replaces")
}

# A reserve's row stands for its site.
site_units <- function(data, arg) {
  replaces <- replaces_column(data)
  ifelse(is.na(replaces), unit_column(data, arg), replaces)
}

# Files may bring unit numbers back as text, and a column of NA as logical.
unit_numbers <- function(values, label) {
  # Stata's `encode` turns text into codes, with the unit numbers as their labels.
  is_encoded <- inherits(values, "haven_labelled") && any(grepl("^[0-9]+$", value_labels(values)))
  if (is_encoded) values <- label_text(values)
  if (!is.character(values) && !is.factor(values) && !is.logical(values)) {
    return(as_numbers(values) %||% abort("Column {.var {label}} must hold unit numbers."))
  }
  text <- plain_text(as.character(values))
  text[text %in% c("", "NA")] <- NA
  unreadable <- which(!is.na(text) & !grepl("^[0-9]+$", text))
  if (length(unreadable) > 0) {
    abort(
      "Column {.var {label}} must hold unit numbers, but has
       {enumerate(quoted(text[unreadable]), 3)} ({listing('row', unreadable)}).",
      "Restore it from the drawn sample. If that was an {.cls sf} object, drop its geometry before
       {.fn write.csv}, which shifts the columns."
    )
  }
  as.double(text)
}

# A matrix of rows of the frame, with one sample in each column.
as_samples <- function(sample, frame, arg = "sample") {
  if (is.data.frame(sample)) sample <- drawn_units(sample, arg)
  if (length(dim(sample)) > 2) abort("{.arg {arg}} must be a vector or a matrix, not an array.")
  samples <- matrix(rows_of(frame, sample, arg), nrow = NROW(sample))
  invalid <- cpp_first_invalid_sample(samples, frame_size(frame))
  if (invalid > 0) {
    rows <- samples[, invalid]
    abort(
      "{.arg {arg}} repeats {listing('unit', units_of(frame, unique(rows[duplicated(rows)])))}{
       if (ncol(samples) > 1) paste(' in column', invalid) else ''}.",
      "Give the numbers of distinct units, not indicators."
    )
  }
  samples
}

drawn_units <- function(sample, arg) {
  if (!".unit" %in% names(sample)) {
    abort(
      "{.arg {arg}} has no column {.var .unit}, so its rows cannot be found in the frame.",
      "For sites that were chosen elsewhere, give their row numbers in the frame, as from
       {.code match(sites$id, frame$id)}."
    )
  }
  is_site <- is.na(replaces_column(sample))
  units <- unit_column(sample, arg)[is_site]
  panel <- sample[[".panel"]][is_site]
  if (is.null(panel) || length(units) == 0) {
    return(units)
  }
  panels <- split(units, addNA(factor(panel), ifany = TRUE))
  if (!is_constant(lengths(panels))) {
    abort("The panels in {.arg {arg}} differ in size.", "Give one panel at a time.")
  }
  do.call(cbind, unname(panels))
}
