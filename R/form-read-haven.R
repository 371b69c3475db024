# A form that comes back from Stata or SPSS. Its columns keep their types and value labels, and the
# values that the file declares missing are NA.
read_haven_form <- function(file, format, encoding, rules) {
  check_installed("haven", "to read a Stata or SPSS file")
  read <- if (format == "dta") haven::read_dta else read_with_declared_gaps
  # An absolute path cannot be taken for a URL.
  form <- reading(read(normalizePath(file), encoding = encoding, .name_repair = "minimal"), file)
  check_form_size(nrow(form), ncol(form))
  form <- haven::zap_widths(haven::zap_formats(form))
  table <- new_table(lapply(form, without_blanks), nrow(form))
  names(table) <- restored_names(names_before_import(table))
  is_measurement <- names(table) != ".status"
  table[is_measurement] <- lapply(table[is_measurement], without_declared_gaps)
  with_form_types(with_reading_rules(without_repeated_names(table), rules))
}

read_with_declared_gaps <- function(...) {
  haven::read_sav(..., user_na = TRUE)
}

without_declared_gaps <- function(values) {
  if (!inherits(values, "haven_labelled_spss")) {
    return(values)
  }
  values <- haven::zap_missing(values)
  if (length(attr(values, "labels", exact = TRUE)) == 0) haven::zap_labels(values) else values
}

# These programs store missing text as an empty string.
without_blanks <- function(values) {
  if (is.character(values)) values[unclass(values) == ""] <- NA
  values
}

# Stata imports the column `.unit` as `unit`, and keeps the former name as the variable's label.
names_before_import <- function(table) {
  labels <- vapply(table, function(values) c(attr(values, "label", exact = TRUE), "")[1], "")
  ifelse(labels %in% names(form_names), labels, names(table))
}
