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

# The variables of a field sample's rows: their `values`, with a column for each category of a
# categorical one, and 0 in the `gaps` and where no value is needed. `key` has each column's
# `variable` and `category`, and whether it `is_share` and `is_number`. `per` is a denominator.
study_columns <- function(y, sample, design, per = NULL, missing = "refuse", numbers_only = FALSE) {
  frame <- as_table_frame(sample$data)
  is_needed <- needs_value(sample)
  values <- select_study(y, frame, sample$terms)
  blocks <- Map(study_block, values, names(values), list(is_needed), numbers_only)
  field <- function(name) unname(lapply(blocks, `[[`, name))
  widths <- lengths(field("category"))
  key <- list(
    variable = rep(names(blocks), widths), category = unlist(field("category")),
    is_share = rep(unlist(field("is_share")), widths),
    is_number = rep(unlist(field("is_number")), widths)
  )
  values <- `colnames<-`(do.call(cbind, field("values")), key$variable)
  study <- c(measured_values(values, sample, missing, "y"), list(key = key))
  if (!is.null(per)) {
    known <- with_frame_columns(sample, design, selected_names(per))
    values <- cbind(select_numbers(per, known, "per"))
    found <- measured_values(`colnames<-`(values, deparse1(per[[2]])), sample, missing, "per")
    study <- c(study, list(per = found$values[, 1], per_gaps = found$gaps[, 1]))
  }
  warn_about_codes(sample$data, c(term_columns(sample$terms), selected_names(per)), is_needed)
  study
}

study_block <- function(values, label, is_needed, numbers_only) {
  if (!numbers_only) values <- resolve_labels(values, label)
  if (numbers_only || (!is.character(values) && !is.factor(values))) {
    numbers <- study_numbers(values, label)
    is_share <- is.logical(values) || setequal(numbers[is_needed & !is.na(numbers)], 0:1)
    return(list(
      values = numbers, category = NA_character_, is_share = is_share && !numbers_only,
      is_number = !is.logical(values)
    ))
  }
  if (!is.factor(values)) {
    check_not_numbers(values[is_needed], label)
    values <- factor(values, sorted_distinct(values[is_needed]))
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

measured_values <- function(values, sample, missing, arg) {
  values[!needs_value(sample), ] <- 0
  gaps <- is.na(values) & missing != "refuse"
  values[gaps] <- 0
  check_measured(
    values, unit_column(sample$data, "data"),
    "If the whole site has no results, say why in a column {.var .status}. One that is not part of
     the population, such as a dry stream, is \"out_of_scope\": it counts as 0, and must not be
     replaced. One that was not reached is \"nonresponse\". For gaps in one variable, set
     {.arg missing} in {.fn estimate_population} to \"nonresponse\" or \"inapplicable\".",
    arg
  )
  list(values = values, gaps = unname(gaps))
}

# Warns of values such as -9999 that stand far from the rest of their column.
warn_about_codes <- function(data, columns, is_needed) {
  nines <- 10^(2:9) - 1
  codes <- c(-9, -32768, outer(c(nines, nines[-1] - 1, 99.9, 99.99, 999.9, 9999.9), c(-1, 1)))
  for (name in intersect(columns, names(data))) {
    values <- as_numbers(data[[name]])[is_needed]
    is_code <- values %in% codes | values < -1e38 & is.finite(values)
    others <- values[!is_code & is.finite(values)]
    if (!any(is_code) || length(others) == 0) next
    # Twice the range of the others away from them, or below 0 where they are not.
    reach <- 2 * diff(range(others))
    least <- if (min(others) >= 0) max(min(others) - reach, 0) else min(others) - reach
    far <- unique(values[is_code & (values < least | values > max(others) + reach)])
    if (length(far) > 0) {
      warn(
        "{.var {name}} has {enumerate(far)}, which looks like a code for a missing value, and counts
         as a number.",
        "Turn it into {.code NA}, as {.arg na} in {.fn read_sites} does, and see {.arg missing}."
      )
    }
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
