# The chosen columns of a frame as one list of variables.
encode_frame <- function(frame, vars, arg) {
  # Plain numbers take one step, because they set the fixed cost of most calls.
  if (is.null(vars) && frame$kind == "table") {
    plain <- cpp_plain_variables(frame$data, frame_size(frame))
    if (!is.null(plain)) {
      return(plain)
    }
  }
  values <- select_values(vars, frame, arg)
  unlist(.mapply(encode_column, list(values, names(values)), list(frame)), FALSE)
}

# A column as a list of variables (several for a matrix), each with its `width` in the auxiliary
# matrix and its numeric `axes`. The one axis of a categorical variable holds its codes.
encode_column <- function(values, label, frame) {
  if (inherits(values, "dbdtc_location")) {
    axes <- values$axes
    for (axis in axes) check_complete(axis, label, frame)
    return(list(list(label = label, kind = "location", width = length(axes), axes = axes)))
  }
  if (is.matrix(values) && ncol(values) > 0) {
    return(encode_matrix(values, label, frame))
  }
  values <- resolve_labels(values, label)
  encode <- if (is.factor(values) || is.character(values)) encode_categories else encode_numbers
  list(c(label = label, encode(values, label, frame)))
}

encode_matrix <- function(values, label, frame) {
  labels <- if (ncol(values) == 1) label else paste0(label, "[, ", seq_len(ncol(values)), "]")
  do.call(c, lapply(seq_along(labels), function(column) {
    encode_column(as.vector(values[, column]), labels[column], frame)
  }))
}

encode_numbers <- function(values, label, frame) {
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
  check_complete(numbers, label, frame)
  list(kind = kind, width = 1L, axes = list(numbers))
}

encode_categories <- function(values, label, frame) {
  text <- as.character(values)
  # The order of appearance depends neither on the locale nor on unused levels.
  levels <- unique(text)
  if (anyNA(levels)) check_complete(ifelse(is.na(text), NA, 0), label, frame)
  if (is.ordered(values)) {
    ranks <- intersect(levels(values), levels)
    return(list(kind = "ordered", width = 1L, axes = list(match(text, ranks)), levels = ranks))
  }
  check_really_categories(levels, is.factor(values), label, length(text))
  codes <- match(text, levels)
  list(kind = "categorical", width = length(levels), axes = list(codes), levels = levels)
}

check_complete <- function(numbers, label, frame) {
  # A finite sum clears the column without a copy.
  if (is.finite(sum(numbers))) {
    return(invisible())
  }
  missing <- which(is.na(numbers))
  if (length(missing) > 0) {
    abort(
      "Column {.var {label}} has {length(missing)} missing value{?s}
       ({name_rows(frame, missing)}).",
      "Fill them in, or leave {.var {label}} out of {.arg vars}. Dropping the rows would change
       the population."
    )
  }
  infinite <- which(is.infinite(numbers))
  if (length(infinite) > 0) {
    abort(
      "Column {.var {label}} has {length(infinite)} infinite value{?s}
       ({name_rows(frame, infinite)}).",
      "Replace them with finite values, or leave {.var {label}} out of {.arg vars}."
    )
  }
}
