# A user's column, read once: whatever takes it from here sees NA for every kind of missing value,
# doubles for 64-bit integers, and text in UTF-8.
read_column <- function(values) {
  if (!is.object(values) && !is.character(values)) {
    return(values)
  }
  if (inherits(values, "integer64")) {
    # Its bits are not a double's, and only its own package can read them.
    check_installed("bit64", "to read an integer64 column")
    return(suppressWarnings(as.double(values)))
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

read_text <- function(text) {
  text <- as_utf8(text)
  replace(text, !grepl("[^\\h\\v]", text, perl = TRUE), NA)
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

# The distinct values in an order that no locale changes.
sorted_distinct <- function(values) {
  distinct <- unique(values[!is.na(values)])
  distinct[order(distinct, method = "radix")]
}
