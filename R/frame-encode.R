# A column as a list of variables (several for a matrix), each with its `width` in the auxiliary
# matrix and its numeric `axes`. The one axis of a categorical variable holds its codes. An axis is
# NA in the strata that are listed as `absent`, and in its other `gaps` if `arg` allows any.
encode_column <- function(values, label, frame, strata, arg) {
  if (inherits(values, "dbdtc_location")) {
    axes <- values$axes
    for (axis in axes) check_complete(axis, label, frame, NULL, arg, FALSE)
    return(list(list(label = label, kind = "location", width = length(axes), axes = axes)))
  }
  if (is.matrix(values) && ncol(values) > 0) {
    return(encode_matrix(values, label, frame, strata, arg))
  }
  values <- resolve_labels(values, label)
  encode <- if (is.factor(values) || is.character(values)) encode_categories else encode_numbers
  variable <- c(label = label, encode(values, label))
  # A raster's empty cell is no unit, and so is never filled in.
  allows_gaps <- arg == "vars" && frame$kind != "raster"
  list(c(variable, check_complete(variable$axes[[1]], label, frame, strata, arg, allows_gaps)))
}

encode_matrix <- function(values, label, frame, strata, arg) {
  labels <- if (ncol(values) == 1) label else paste0(label, "[, ", seq_len(ncol(values)), "]")
  do.call(c, lapply(seq_along(labels), function(column) {
    encode_column(as.vector(values[, column]), labels[column], frame, strata, arg)
  }))
}

encode_numbers <- function(values, label) {
  kind <- "numeric"
  if (inherits(values, "Date")) kind <- "date"
  if (inherits(values, "POSIXt")) kind <- "time"
  numbers <- as_numbers(if (kind == "time") as.POSIXct(values) else values)
  if (is.null(numbers)) {
    abort(
      "Column {.var {label}} is {describe(values)}, which cannot be a variable.",
      "Convert it to numbers or a factor, or leave it out of {.arg vars}."
    )
  }
  list(kind = kind, width = 1L, axes = list(numbers))
}

encode_categories <- function(values, label) {
  text <- as.character(values)
  # The order of appearance depends neither on the locale nor on unused levels.
  levels <- setdiff(text, NA)
  if (is.ordered(values)) {
    ranks <- intersect(levels(values), levels)
    axis <- as.double(match(text, ranks))
    return(list(kind = "ordered", width = 1L, axes = list(axis), levels = ranks))
  }
  if (length(levels) > 0) check_really_categories(levels, is.factor(values), label, length(text))
  report_respelt(levels, label)
  axis <- as.double(match(text, levels))
  list(kind = "categorical", width = length(levels), axes = list(axis), levels = levels)
}

# Returns the numbers of the strata in which every value is missing (`absent`) and the rows of the
# other `gaps`, or NULL if there is neither.
check_complete <- function(numbers, label, frame, strata, arg, allows_gaps) {
  # A finite sum clears the column without a copy.
  if (!anyNA(numbers) && is.finite(sum(numbers))) {
    return(NULL)
  }
  is_missing <- is.na(numbers)
  absent <- if (!is.null(strata) && !all(is_missing)) {
    which(tabulate(strata[!is_missing], nlevels(strata)) == 0)
  }
  missing <- which(is_missing)
  if (length(absent) > 0) missing <- missing[!as.integer(strata[missing]) %in% absent]
  if (all(is_missing)) {
    abort("Column {.var {label}} has only missing values.", "Leave it out of {.arg {arg}}.")
  }
  if (length(missing) > 0 && !allows_gaps) {
    abort(
      "Column {.var {label}} has {length(missing)} missing value{?s}
       ({name_rows(frame, missing)}).",
      "Fill them in, or leave {.var {label}} out of {.arg {arg}}. Dropping the rows would change
       the population."
    )
  }
  infinite <- which(is.infinite(numbers))
  if (length(infinite) > 0) {
    abort(
      "Column {.var {label}} has {length(infinite)} infinite value{?s}
       ({name_rows(frame, infinite)}).",
      "Replace them with finite values, or leave {.var {label}} out of {.arg {arg}}."
    )
  }
  if (length(absent) > 0) {
    inform(
      "{.var {label}} is missing throughout {cli::qty(length(absent))}strat{?um/a}
       {enumerate(quoted(levels(strata)[absent]))}, and is left out there."
    )
  }
  list(absent = as.integer(absent), gaps = missing)
}
