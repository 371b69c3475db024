# The expressions that a formula or column names stand for, named by their labels.
select_terms <- function(selection, frame, arg) {
  columns <- c(names(frame$data), if (frame$kind == "raster") frame$geometry)
  if (is.null(selection) && (anyNA(columns) || any(columns == ""))) {
    abort("The frame has a column without a name.", "Name it, or choose columns in {.arg {arg}}.")
  }
  terms <- if (is.null(selection)) {
    name_terms(columns)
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
    intersect(columns[duplicated(columns)], unlist(lapply(terms, all.vars)))
  }
  if (length(repeated) > 0) {
    abort("More than one column is called {.var {repeated}}.", "Give each column its own name.")
  }
  terms
}

name_terms <- function(columns) {
  `names<-`(lapply(columns, as.name), columns)
}

is_location_alias <- function(names, frame) {
  names == "geometry" & !is.null(frame$geometry) & !"geometry" %in% names(frame$data)
}

formula_terms <- function(formula, columns, frame, arg) {
  if (is_location_alias("geometry", frame)) {
    alias <- list(geometry = as.name(frame$geometry))
    formula[[2]] <- do.call(substitute, list(formula[[2]], alias))
  }
  everything <- setdiff(columns, c(sample_columns, "", NA))
  template <- new_table(`names<-`(rep(list(logical()), length(everything)), everything), 0)
  check_columns(formula_columns(formula[[2]], environment(formula)), c(columns, "."), arg)
  parsed <- tryCatch(stats::terms(formula, data = template), error = function(cause) {
    abort("{.arg {arg}} is not a valid formula.", "Wrap arithmetic in {.fn I}.", parent = cause)
  })
  if (any(attr(parsed, "order") > 1) || !is.null(attr(parsed, "offset"))) {
    abort(
      "{.arg {arg}} has an interaction or an offset.",
      "Join variables with {.code +}, and wrap arithmetic in {.fn I}: {.code ~ a + I(b / c)}."
    )
  }
  if (length(attr(parsed, "order")) == 0) {
    return(list())
  }
  positions <- apply(attr(parsed, "factors") > 0, 2, which)
  terms <- as.list(attr(parsed, "variables"))[-1][positions]
  `names<-`(terms, vapply(terms, deparse1, ""))
}

# The names in a formula that must be columns. Inside a call, as in I(x / k), a name may also be a
# value from the formula's environment.
formula_columns <- function(expression, env) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  if (deparse1(expression[[1]]) %in% c("+", "-", "(")) {
    return(unlist(lapply(as.list(expression)[-1], formula_columns, env)))
  }
  if (any(c("$", "@", "function") %in% all.names(expression))) {
    return(character())
  }
  is_value <- function(name) !is.function(get0(name, env %||% baseenv(), ifnotfound = identity))
  Filter(Negate(is_value), all.vars(expression))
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
  tryCatch(eval(term, columns[!names(columns) %in% c("", NA)], env), error = function(cause) {
    abort("{.code {deparse1(term)}} in {.arg {arg}} cannot be evaluated.", parent = cause)
  })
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
