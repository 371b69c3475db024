# The study variables as a numeric matrix, which may have missing values.
study_values <- function(y, frame) {
  if (is.null(y)) abort("{.arg y} must name the variables to estimate, as in {.code ~ zinc}.")
  values <- select_values(y, frame, "y")
  numbers <- Map(study_numbers, values, names(values))
  matrix(unlist(numbers, use.names = FALSE), ncol = length(values),
    dimnames = list(NULL, names(values))
  )
}

study_numbers <- function(values, label) {
  numbers <- as_numbers(values)
  if (!is.null(numbers)) {
    return(numbers)
  }
  text <- if (is.character(values) || is.factor(values)) plain_text(unique(as.character(values)))
  evidence <- if (length(text) > 0) numeric_evidence(c(text[!is.na(text) & text != ""], "0"), FALSE)
  evidence <- intersect(evidence, text)
  if (any(looks_like_number(evidence))) {
    abort(
      "{.var {label}} in {.arg y} holds numbers as text ({enumerate(quoted(evidence), 3)}).",
      "Convert it to numbers: look for decimal commas (see {.fn read.csv2}), thousands separators
       and detection limits."
    )
  }
  abort(
    "{.var {label}} in {.arg y} must be numeric or logical, not {describe(values)}.",
    "For the count or share of a category, use a condition: {.code ~ I(soil == \"clay\")}."
  )
}

check_measured <- function(values, units, hint) {
  for (label in colnames(values)) {
    absent <- !is.finite(values[, label])
    if (any(absent)) {
      abort(
        "{.var {label}} in {.arg y} is {if (anyNA(values[, label])) 'missing' else 'infinite'} for
         {listing('unit', units[absent])}.",
        hint
      )
    }
  }
}
