select_study <- function(y, frame, ...) {
  if (is.null(y)) abort("{.arg y} must name the variables to estimate, as in {.code ~ zinc}.")
  select_values(y, frame, "y", ...)
}

# The study variables as a numeric matrix, which may have missing values.
study_values <- function(y, frame) {
  values <- select_study(y, frame)
  numbers <- Map(study_numbers, values, names(values))
  matrix(unlist(numbers, use.names = FALSE), ncol = length(values),
    dimnames = list(NULL, names(values))
  )
}

study_numbers <- function(values, label) {
  check_not_date(values, label, "y")
  numbers <- as_numbers(values)
  if (!is.null(numbers)) {
    return(numbers)
  }
  if (is.character(values) || is.factor(values)) check_not_numbers(as.character(values), label)
  abort(
    "{.var {label}} in {.arg y} must be numeric or logical, not {describe(values)}.",
    "For the count or share of a category, use {.fn estimate_population}, or a condition:
     {.code ~ I(soil == \"clay\")}."
  )
}

check_not_numbers <- function(text, label) {
  text <- plain_text(unique(text[!is.na(text)]))
  evidence <- intersect(numeric_evidence(c(text, "0"), FALSE), text)
  if (any(looks_like_number(evidence))) {
    abort(
      "{.var {label}} in {.arg y} holds numbers as text ({enumerate(quoted(evidence), 3)}).",
      "Convert it to numbers: look for decimal commas (see {.fn read_sites}), thousands separators
       and detection limits. If the values are codes for categories, use {.fn factor}."
    )
  }
}

check_measured <- function(values, units, hint, arg = "y") {
  for (column in seq_len(ncol(values))) {
    absent <- !is.finite(values[, column])
    if (any(absent)) {
      abort(
        "{.var {colnames(values)[column]}} in {.arg {arg}} is
         {if (anyNA(values[, column])) 'missing' else 'infinite'} for
         {listing('unit', unique(units[absent]))}.",
        hint
      )
    }
  }
}
