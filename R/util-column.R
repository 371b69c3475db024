# A user's column in the form that the rest of the package expects: every kind of missing value is
# NA, 64-bit integers are doubles, and text is in UTF-8.
read_column <- function(values) {
  if (!is.object(values) && !is.character(values)) {
    return(values)
  }
  if (inherits(values, "integer64")) {
    # Its bits are not a double's, and only its own package can read them.
    check_installed("bit64", "to read an integer64 column")
    numbers <- suppressWarnings(as.double(values))
    # Different codes beyond 2^53 can become the same double, so their digits are kept too.
    is_long <- any(abs(numbers) >= 2^53, na.rm = TRUE)
    return(if (is_long) structure(numbers, digits = as.character(values)) else numbers)
  }
  if (inherits(values, "haven_labelled")) {
    return(read_labelled(values))
  }
  if (is.factor(values)) {
    levels(values) <- read_levels(values)
  } else if (is.character(values)) {
    distinct <- unique(as.vector(values))
    values[] <- read_text(distinct)[match(values, distinct)]
  }
  values
}

# A blank level is a missing value. The level NA, as from addNA(), is a category if any value has
# it, and gets the name that R prints for it.
read_levels <- function(values) {
  levels <- read_text(levels(values))
  explicit <- which(is.na(levels(values)))
  if (length(explicit) > 0 && any(unclass(values) %in% explicit)) {
    levels[explicit] <- utils::tail(make.unique(c(levels[!is.na(levels)], "<NA>")), 1)
  }
  levels
}

# The class is kept, so that haven's functions work in a formula.
read_labelled <- function(values) {
  plain <- as.vector(unclass(values))
  range <- attr(values, "na_range")
  missing <- plain %in% attr(values, "na_values")
  if (!is.null(range)) missing <- missing | (plain >= range[1] & plain <= range[2]) %in% TRUE
  plain[missing] <- NA
  structure(read_column(plain),
    labels = attr(values, "labels", exact = TRUE),
    class = setdiff(class(values), "haven_labelled_spss")
  )
}

# The label of each value, or NA.
value_labels <- function(values) {
  codes <- attr(values, "labels", exact = TRUE)
  codes <- codes[!is.na(codes)]
  as_utf8(make.unique(as.character(names(codes))))[match(unclass(values), codes)]
}

# A factor if every value has a label, and otherwise the bare values.
resolve_labels <- function(values, label) {
  if (!inherits(values, "haven_labelled")) {
    return(values)
  }
  labels <- value_labels(values)
  values <- as.vector(unclass(values))
  has_label <- !is.na(labels[!is.na(values)])
  if (length(has_label) > 0 && all(has_label)) {
    return(factor(labels, unique(labels[order(values, method = "radix")])))
  }
  if (any(has_label) && !is.character(values)) {
    inform(
      "Only some values of {.var {label}} have labels, so it counts as numeric.",
      "If its values are codes, convert it with {.fn haven::as_factor}."
    )
  }
  values
}

# A column as text, with the label in place of each value that has one.
label_text <- function(values) {
  if (!inherits(values, "haven_labelled")) {
    return(as.character(values))
  }
  values <- read_column(values)
  labels <- value_labels(values)
  ifelse(is.na(labels), code_names(as.vector(unclass(values))), labels)
}

# A plain double vector, or NULL if `values` are not numbers.
as_numbers <- function(values) {
  values <- period_seconds(read_column(values))
  is_numbers <- typeof(values) %in% c("double", "integer", "logical") && !is.factor(values) &&
    length(values) == NROW(values)
  if (is_numbers) as.double(unclass(values))
}

# The values of a column that is only compared, so that long identifiers keep all their digits.
as_codes <- function(values) {
  attr(values, "digits", exact = TRUE) %||% period_seconds(values)
}

# lubridate stores only the seconds of a Period as its numbers, and the longer units beside them.
period_seconds <- function(values) {
  if (!isS4(values) || !identical(as.vector(class(values)), "Period")) {
    return(values)
  }
  day <- 24 * 3600
  lengths <- c(year = 365.25 * day, month = 365.25 * day / 12, day = day, hour = 3600, minute = 60)
  Reduce(`+`, Map(`*`, attributes(values)[names(lengths)], lengths), values@.Data)
}

# The distinct values in an order that no locale changes.
sorted_distinct <- function(values) {
  distinct <- unique(values[!is.na(values)])
  distinct[order(distinct, method = "radix")]
}

# Values as names. as.character() would call 100000 "1e+05".
code_names <- function(values) {
  names <- as.character(values)
  is_round <- is.numeric(values) & grepl("e+", names, fixed = TRUE)
  replace(names, is_round, format(values[is_round], scientific = FALSE, trim = TRUE, digits = 15))
}
