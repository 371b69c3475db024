# A user's column, read once: whatever takes it from here sees NA for every kind of missing value,
# doubles for 64-bit integers, and text in UTF-8.
read_column <- function(values) {
  if (!is.object(values) && !is.character(values)) {
    return(values)
  }
  if (inherits(values, "integer64")) {
    # Its bits are not a double's, and only its own package can read them.
    check_installed("bit64", "to read an integer64 column")
    numbers <- suppressWarnings(as.double(values))
    # Codes beyond 2^53 can fall together as doubles, so they keep their digits.
    is_long <- any(abs(numbers) >= 2^53, na.rm = TRUE)
    return(if (is_long) structure(numbers, digits = as.character(values)) else numbers)
  }
  if (inherits(values, "haven_labelled")) {
    return(read_labelled(values))
  }
  if (is.factor(values)) {
    levels(values) <- read_text(levels(values))
  } else if (is.character(values)) {
    distinct <- unique(as.vector(values))
    values[] <- read_text(distinct)[match(values, distinct)]
  }
  values
}

# The class stays, for haven's functions in a formula.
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

# A plain double vector, or NULL if `values` are not numbers.
as_numbers <- function(values) {
  values <- read_column(values)
  is_numbers <- typeof(values) %in% c("double", "integer", "logical") && !is.factor(values) &&
    length(values) == NROW(values)
  if (is_numbers) as.double(unclass(values))
}

# A column that is to be compared, not computed with.
as_codes <- function(values) {
  attr(values, "digits", exact = TRUE) %||% values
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
