# The user's field results as a plain data frame, without any geometry.
check_field_data <- function(data) {
  if (inherits(data, "SpatVector")) data <- as_sf(data)
  if (!is.data.frame(data)) {
    check_not_lazy(data, "data")
    abort(
      "{.arg data} must be a data frame, not {describe(data)}.",
      "Give the drawn sample with its measurements."
    )
  }
  columns <- as.list(data)[seq_along(data)]
  columns <- columns[!vapply(columns, inherits, TRUE, "sfc")]
  load_column_packages(columns)
  if (!".unit" %in% names(columns)) names(columns) <- from_portable_names(names(columns))
  # In the form's own columns, an NA level is an empty cell and not a category.
  is_own <- names(columns) %in% c(".unit", ".replaces", ".panel", ".status")
  columns[is_own] <- lapply(columns[is_own], without_na_level)
  new_table(columns, nrow(data))
}

without_na_level <- function(values) {
  if (is.factor(values) && anyNA(levels(values))) factor(values, exclude = NA) else values
}

# A file holds categories as text, and times as text or without their zone. Where such a column of
# `data` comes from the design's `frame`, this gives it back the frame's type, and with it the order
# of the categories.
with_frame_types <- function(data, frame) {
  for (name in intersect(names(data), names(Filter(is.object, frame$data)))) {
    data[[name]] <- with_type_of(data[[name]], frame$data[[name]])
  }
  data
}

with_type_of <- function(values, model) {
  if (inherits(values, "POSIXct") && inherits(model, "POSIXt")) {
    return(.POSIXct(as.double(values), time_zone(model)))
  }
  if (!is.character(values) || is.object(values)) {
    return(values)
  }
  text <- read_column(values)
  typed <- as_type_of(text, model)
  # The crew may have entered a value that the frame's type cannot hold.
  if (!is.null(typed) && identical(is.na(typed), is.na(text))) typed else values
}

# `text` in the type of the column `model`, or NULL if a form does not write that type as text.
as_type_of <- function(text, model) {
  if (is.factor(model)) {
    factor(text, levels(read_column(model)), ordered = is.ordered(model))
  } else if (inherits(model, "haven_labelled")) {
    codes <- attr(model, "labels", exact = TRUE)
    codes <- sort(codes[!is.na(codes)], method = "radix")
    labels <- read_text(value_labels(structure(unname(codes), labels = attr(model, "labels"))))
    structure(
      unname(codes)[match(text, labels, incomparables = NA)],
      labels = attr(model, "labels", exact = TRUE),
      class = setdiff(class(model), "haven_labelled_spss")
    )
  } else if (inherits(model, "POSIXt")) {
    # R refuses to parse a long text.
    longest <- 40
    as.POSIXct(
      replace(text, nchar(text) > longest, NA), tz = time_zone(model), format = "%F %H:%M:%OS"
    )
  } else if (inherits(model, "integer64") && all(grepl("^-?[0-9]+$", text[!is.na(text)]))) {
    check_installed("bit64", "to read an integer64 column")
    bit64::as.integer64(text)
  }
}

# The column `.status` as text. SPSS and Stata users declare the codes of nonresponse missing, but
# here such a code says what happened, so it keeps its label.
status_text <- function(values) {
  if (!inherits(values, "haven_labelled")) {
    return(read_text(as.character(values)))
  }
  codes <- attr(values, "labels", exact = TRUE)
  plain <- as.vector(unclass(values))
  text <- label_text(structure(plain, labels = codes, class = "haven_labelled"))
  if (is.double(plain) && is.double(codes) && anyNA(codes)) {
    check_installed("haven", "to read tagged missing values")
    tagged <- match(haven::na_tag(plain), haven::na_tag(codes), incomparables = NA)
    text[!is.na(tagged)] <- names(codes)[tagged[!is.na(tagged)]]
  }
  read_text(text)
}
