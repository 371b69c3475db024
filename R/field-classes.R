# The true and the mapped class of a sample's rows.

# Gives the `sample`'s data, and the `design`'s frame as far as it has them, the factors `truth` and
# `mapped`. Both have all the `classes`, also those that only the frame has.
with_classes <- function(sample, design, truth, mapped) {
  sides <- Map(class_values, list(truth, mapped), c("truth", "mapped"), list(sample), list(design))
  names(sides) <- c("truth", "mapped")
  classes <- common_classes(sides$mapped, sides$truth)
  as_class <- function(values) factor(class_names(values), classes)
  sample$data[names(sides)] <- lapply(sides, function(side) as_class(side$of_rows))
  for (name in names(sides)) {
    of_units <- sides[[name]]$of_units
    design$frame$data[[name]] <- if (!is.null(of_units)) as_class(of_units)
  }
  list(sample = sample, design = design, classes = classes)
}

class_names <- function(values) {
  code_names(if (is.factor(values)) as.character(values) else as.vector(values))
}

check_class_formula <- function(formula, arg) {
  if (!is_one_sided(formula)) {
    abort(
      "{.arg {arg}} must be a one-sided formula, not {describe(formula)}.",
      "Name a column of {.arg data} or of the frame: {.code {arg} = ~ cover}."
    )
  }
}

# The class `of_rows` that count, NA for the others, and `of_units` if the frame has them all.
class_values <- function(formula, arg, sample, design) {
  known <- with_frame_columns(sample, design, selected_names(formula))
  label <- deparse1(formula[[2]])
  of_rows <- domain_codes(select_one(formula, known, arg), label, arg)
  is_needed <- needs_value(sample)
  of_rows[!is_needed] <- NA
  if (anyNA(of_rows[is_needed])) {
    abort(
      "{.var {label}} in {.arg {arg}} is missing for
       {listing('unit', unique(unit_column(sample$data, 'data')[is_needed & is.na(of_rows)]))}.",
      "If a site could not be interpreted, give it the {.var .status} \"nonresponse\". If it is not
       part of the map, \"out_of_scope\"."
    )
  }
  if (is.double(of_rows) && any(of_rows != round(of_rows), na.rm = TRUE)) {
    abort(
      "{.var {label}} in {.arg {arg}} holds measurements, not classes.",
      "Make classes of them, as with {.fn cut}."
    )
  }
  term <- select_terms(formula, known, arg)[[1]]
  of_units <- if (is_frame_term(term, sample, design$frame)) term_in_frame(term, formula, design)
  is_whole <- is.atomic(of_units) && length(of_units) == length(design$prob)
  of_units <- if (is_whole) suppressMessages(domain_codes(of_units, label, arg))
  # The form may have corrected the frame's column, or have results under the same name.
  visited <- sample$sites$visited[sample$rows$site]
  agrees <- is_whole &&
    identical(class_names(of_units[visited][is_needed]), class_names(of_rows[is_needed]))
  list(of_rows = of_rows, of_units = if (agrees) of_units, label = label)
}

# The names of all classes: the map's in their order, and then any that only the truth has.
common_classes <- function(mapped, truth) {
  kind <- function(side) {
    values <- side$of_rows
    if (is.logical(values)) "logical" else if (is.numeric(values)) "numeric" else "text"
  }
  if (kind(mapped) != kind(truth)) {
    abort(
      "{.var {truth$label}} in {.arg truth} is {kind(truth)}, and {.var {mapped$label}} in
       {.arg mapped} is {kind(mapped)}.",
      "Give both the same codes or the same names, as with
       {.code c(\"forest\", \"open\")[code]}."
    )
  }
  named <- lapply(list(mapped, truth), function(side) {
    values <- side$of_units %||% side$of_rows
    levels(values) %||% class_names(sorted_distinct(values))
  })
  classes <- unique(unlist(named))
  respelt <- respelt_levels(classes)
  if (length(respelt) > 0) {
    abort(
      "{.arg truth} and {.arg mapped} have classes that differ only in letter case or spaces:
       {enumerate(quoted(respelt), 8)}.",
      "Spell each class in one way, as with {.code tolower(trimws())}."
    )
  }
  if (length(classes) == sum(lengths(named))) {
    abort(
      "{.arg truth} has the classes {enumerate(quoted(named[[2]]))}, and {.arg mapped} has none of
       them: it has {enumerate(quoted(named[[1]]))}.",
      "Give both the same names for the classes."
    )
  }
  # The largest legends of land cover have about half as many.
  most_classes <- 500
  if (length(classes) > most_classes) {
    abort(
      "{.arg truth} and {.arg mapped} have {big(length(classes))} classes, and the limit is
       {most_classes}.",
      "Check that they name the classes, and merge some."
    )
  }
  classes
}
