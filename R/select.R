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
    abort("{.arg {arg}} selects no variable.", "Give data with columns, and name at least one.")
  }
  repeated <- if (anyDuplicated(columns)) {
    intersect(columns[duplicated(columns)], term_columns(terms))
  }
  if (length(repeated) > 0) {
    abort("More than one column is called {.var {repeated}}.", "Give each column its own name.")
  }
  terms
}

term_columns <- function(terms) {
  unique(unlist(lapply(terms, all.vars), use.names = FALSE))
}

name_terms <- function(columns) {
  `names<-`(lapply(columns, as.name), columns)
}

is_location_alias <- function(names, frame) {
  names == "geometry" & !is.null(frame$geometry) & !"geometry" %in% names(frame$data)
}

check_columns <- function(wanted, columns, arg) {
  unknown <- unique(wanted[!wanted %in% columns | wanted == ""])
  if (length(unknown) > 0) {
    abort(
      "{.arg {arg}} names the unknown column{cli::qty(unknown)}{?s} {.var {unknown}}.",
      "The columns are {enumerate(setdiff(columns, '.'), 20)}."
    )
  }
}

# The values of the selected terms, each with a value per row.
select_values <- function(selection, frame, arg) {
  terms <- select_terms(selection, frame, arg)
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
  read_column(tryCatch(eval(term, columns, env), error = function(cause) {
    abort("{.code {deparse1(term)}} in {.arg {arg}} cannot be evaluated.", parent = cause)
  }))
}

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
