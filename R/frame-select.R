# The expressions that a formula or column names stand for, named by their labels.
select_terms <- function(selection, frame, arg) {
  columns <- c(names(frame$data), if (frame$kind == "raster") frame$geometry)
  if (is.null(selection) && (anyNA(columns) || any(columns == ""))) {
    abort("The frame has a column without a name.", "Name it, or choose columns in {.arg {arg}}.")
  }
  terms <- if (is.null(selection)) {
    name_terms(columns[columns != ".measure"])
  } else if (is_one_sided(selection)) {
    formula_terms(selection, columns, frame, arg)
  } else if (is.character(selection) && !anyNA(selection)) {
    selection[is_location_alias(selection, frame)] <- frame$geometry %||% character()
    check_columns(selection, columns, arg)
    name_terms(unique(as.vector(selection)))
  } else {
    abort(
      "{.arg {arg}} must be a one-sided formula or column names, not {describe(selection)}.",
      "For example: {.code {arg} = ~ height + width}."
    )
  }
  if (length(terms) == 0) {
    abort(
      "{.arg {arg}} selects no variable.",
      "Give data with columns, and name at least one. To count units, add a column of ones."
    )
  }
  repeated <- if (anyDuplicated(columns)) {
    intersect(columns[duplicated(columns)], term_columns(terms))
  }
  if (length(repeated) > 0) {
    abort("More than one column is called {.var {repeated}}.", "Give each column its own name.")
  }
  terms
}

name_terms <- function(columns) {
  `names<-`(lapply(columns, as.name), columns)
}

# The values of the selected terms, each with a value per row.
select_values <- function(selection, frame, arg, terms = select_terms(selection, frame, arg)) {
  env <- if (is_one_sided(selection)) environment(selection) %||% baseenv()
  columns <- unclass(frame$data)
  is_read <- names(columns) %in% term_columns(terms)
  columns[is_read] <- lapply(columns[is_read], read_column)
  size <- frame_size(frame)
  for (index in seq_along(terms)) {
    label <- names(terms)[index]
    if (identical(label, frame$geometry)) {
      terms[[index]] <- frame_location(frame)
      next
    }
    values <- if (is.name(terms[[index]])) {
      columns[[label]]
    } else {
      evaluate_term(terms[[index]], columns, env, arg)
    }
    if (NROW(values) != size) {
      abort(
        "{.var {label}} in {.arg {arg}} has {NROW(values)} value{?s} for {big(size)} rows.",
        "Each term must give one value per row."
      )
    }
    terms[index] <- list(values)
  }
  terms
}

evaluate_term <- function(term, columns, env, arg) {
  columns <- columns[!names(columns) %in% c("", NA)]
  guarded <- list2env(
    number_guards[intersect(names(number_guards), all.names(term))], parent = env %||% baseenv()
  )
  read_column(tryCatch(eval(term, columns, guarded), error = function(cause) {
    abort("{.code {deparse1(term)}} in {.arg {arg}} cannot be evaluated.", parent = cause)
  }))
}

# R would compare numbers that are stored as text by the alphabet, so that "12" is below 5.
guard_numbers <- function(operation) {
  force(operation)
  function(...) {
    sides <- list(...)
    is_number <- vapply(sides, function(side) is.numeric(side) && !is.object(side), TRUE)
    is_text <- function(side) is.character(side) || identical(class(side), "factor")
    for (side in Filter(is_text, sides)) {
      text <- plain_text(unique(as.character(side[!is.na(side)])))
      if (any(is_number) || (length(side) > 1 && any(looks_like_number(text)))) {
        abort(
          "It compares numbers as text ({enumerate(quoted(text), 3)}).",
          "Convert the column to numbers: see {.arg na} and {.arg below_limit} in {.fn read_sites}."
        )
      }
    }
    operation(...)
  }
}

guard_codes <- function(x, ...) {
  if (is.factor(x) && any(looks_like_number(levels(x))) && !all(levels(x) == seq_len(nlevels(x)))) {
    warn(
      "{.fn as.numeric} gives the numbers of a factor's levels, not the values that they show.",
      "For those, use {.code as.numeric(as.character())}."
    )
  }
  as.double(x, ...)
}

number_guards <- c(
  lapply(mget(c("<", "<=", ">", ">=", "pmin", "pmax"), baseenv()), guard_numbers),
  as.numeric = guard_codes, as.double = guard_codes
)

select_one <- function(formula, frame, arg) {
  values <- select_values(formula, frame, arg)
  if (length(values) != 1) {
    abort(
      "{.arg {arg}} must name one variable, not {length(values)}.",
      "Wrap arithmetic in {.fn I}: {.code ~ I(a + b)}."
    )
  }
  values[[1]]
}

# The value of a formula without variables, such as `~ 0.09` or `~ 1 / 4`, or NULL.
constant_in <- function(formula) {
  if (is_one_sided(formula) && length(all.vars(formula)) == 0) {
    value <- tryCatch(eval(formula[[2]], baseenv()), error = function(cause) NULL)
    if (is.numeric(value) && length(value) == 1) as.double(value)
  }
}

# A number for each row, from a formula with one variable or a constant.
select_numbers <- function(formula, frame, arg) {
  if (!is_one_sided(formula)) {
    abort(
      "{.arg {arg}} must be a one-sided formula, not {describe(formula)}.",
      "Name a column or a constant: {.code {arg} = ~ area} or {.code {arg} = ~ 0.09}."
    )
  }
  constant <- constant_in(formula)
  values <- if (is.null(constant)) select_one(formula, frame, arg) else constant
  check_not_date(values, deparse1(formula[[2]]), arg)
  numbers <- as_numbers(values) %||% abort(
    "{.arg {arg}} must be numeric, not {describe(values)}.",
    "Convert it to numbers: look for notes, units and decimal commas in the column."
  )
  rep_len(numbers, frame_size(frame))
}

check_not_date <- function(values, label, arg) {
  if (inherits(values, c("Date", "POSIXt"))) {
    abort(
      "{.var {label}} in {.arg {arg}} is a date, not an amount.",
      "Count the days from a start: {.code I(as.numeric(day - as.Date(\"2026-01-01\")))}."
    )
  }
}

selected_names <- function(selection) {
  if (is_one_sided(selection)) all.vars(selection) else if (is.character(selection)) selection
}
