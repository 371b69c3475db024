select_study <- function(y, frame) {
  if (is.null(y)) abort("{.arg y} must name the variables to estimate, as in {.code ~ zinc}.")
  select_values(y, frame, "y")
}

# The study variables as a numeric matrix, which may have missing values.
study_values <- function(y, frame) {
  values <- select_study(y, frame)
  numbers <- Map(study_numbers, values, names(values))
  matrix(unlist(numbers, use.names = FALSE), ncol = length(values),
    dimnames = list(NULL, names(values))
  )
}

# The same, with a column for each category of a categorical variable. Returns the `values`, and a
# `key` with each column's `variable` and `category`, and whether it `is_share` and `is_number`.
study_columns <- function(y, frame, in_scope) {
  values <- select_study(y, frame)
  blocks <- Map(function(values, label) {
    values <- resolve_labels(values, label)
    if (!is.character(values) && !is.factor(values)) {
      numbers <- study_numbers(values, label)
      is_share <- is.logical(values) || setequal(numbers[in_scope], 0:1)
      return(list(
        values = numbers, category = NA_character_, is_share = is_share,
        is_number = !is.logical(values)
      ))
    }
    if (!is.factor(values)) {
      check_not_numbers(values[in_scope], label)
      values <- factor(values, sorted_distinct(values[in_scope]))
    }
    report_respelt(levels(values), label)
    check_memory(
      100 * length(values) * nlevels(values), "{.var {label}}, with {nlevels(values)} categories,",
      "Merge some categories."
    )
    indicators <- outer(as.integer(values), seq_len(max(nlevels(values), 1)), `==`) + 0
    list(
      values = indicators, category = levels(values)[seq_len(ncol(indicators))], is_share = TRUE,
      is_number = FALSE
    )
  }, values, names(values))
  field <- function(name) unname(lapply(blocks, `[[`, name))
  widths <- lengths(field("category"))
  values <- do.call(cbind, field("values"))
  colnames(values) <- rep(names(blocks), widths)
  list(values = values, key = new_table(list(
    variable = colnames(values), category = unlist(field("category")),
    is_share = rep(unlist(field("is_share")), widths),
    is_number = rep(unlist(field("is_number")), widths)
  )))
}

study_numbers <- function(values, label) {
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

# The values of a field sample's rows, with 0 where they are out of scope.
measured_values <- function(values, sample) {
  values[!sample$in_scope, ] <- 0
  check_measured(
    values, unit_column(sample$data, "data"),
    "Say why in a column {.var .status}. A site that is not part of the population, such as a dry
     stream, is \"out_of_scope\": it counts as 0, and must not be replaced. A site that was not
     reached is \"nonresponse\": a reserve or a weight adjustment makes up for it."
  )
  values
}

check_measured <- function(values, units, hint) {
  for (column in seq_len(ncol(values))) {
    absent <- !is.finite(values[, column])
    if (any(absent)) {
      abort(
        "{.var {colnames(values)[column]}} in {.arg y} is
         {if (anyNA(values[, column])) 'missing' else 'infinite'} for
         {listing('unit', unique(units[absent]))}.",
        hint
      )
    }
  }
}
