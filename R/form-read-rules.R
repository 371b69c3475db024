# The arguments `na` and `below_limit` in a file that has types of its own. Its text stays text,
# unless it holds detection limits and numbers.
with_reading_rules <- function(table, rules) {
  for (j in which(takes_rules(names(table)))) {
    table[[j]] <- ruled_column(table[[j]], names(table)[j], rules)
  }
  table
}

ruled_column <- function(values, name, rules) {
  if (inherits(values, "haven_labelled")) {
    codes <- as.vector(unclass(values))
    is_gap <- is_declared_missing(trim_text(code_names(codes)), is.numeric(codes), rules)
    return(replace(values, is_gap | value_labels(values) %in% rules$na, NA))
  }
  if (is.numeric(values) && !is.object(values)) {
    return(replace(values, is_na_number(values, rules), NA))
  }
  if (!is.character(values)) {
    return(values)
  }
  text <- trim_text(values)
  is_gap <- is_declared_missing(text, FALSE, rules)
  text[is_gap] <- ""
  if (has_limits(text, rules)) {
    reading <- number_readings(text, FALSE, rules)
    return(typed_column(text, reading, decimal_marks(list(reading), NULL), name, seq_along(text)))
  }
  replace(values, is_gap, NA)
}
