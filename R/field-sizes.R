# How large units are. A unit's *measure* is the area, length or size that `y` is per unit of. Its
# *size* is what its total is taken to grow with when it is a substitute or a donor: its measure
# where the frame has one that varies, and otherwise what the design drew it in proportion to.

# Adds to a field sample the `frame_measure` of every unit, or one for all, and each row's `measure`
# where that was found in the field. Each site gets its `size`, the `visited_size`, and its `worth`:
# what one unit of y at the visited unit adds to the site's total.
# The sample `has_frame_measure` unless the measure was found in the field.
with_sizes <- function(sample, design, measure) {
  sites <- sample$sites
  found <- read_measure(measure, sample, design)
  of_frame <- found$of_frame
  if (is_constant(of_frame)) {
    sites$size <- design_sizes(design, sites$row)
    sites$visited_size <- design_sizes(design, sites$visited)
    sites$worth <- of_frame[1] * sites$size / sites$visited_size
  } else {
    sites$size <- sites$worth <- of_frame[sites$row]
    sites$visited_size <- of_frame[sites$visited]
  }
  sample$sites <- sites
  sample$rows$measure <- rep_len(found$of_rows, length(sample$rows$site))
  sample$has_frame_measure <- identical(found$of_rows, 1)
  c(sample, list(frame_measure = of_frame))
}

# The worth that some `sites` have if they are visited themselves.
own_worth <- function(sample, sites) {
  measure <- sample$frame_measure
  if (length(measure) == 1) measure else measure[sample$sites$row[sites]]
}

# A measure is the frame's if it can be computed there, and the form has not corrected it.
read_measure <- function(measure, sample, design) {
  frame <- design$frame
  if (is.null(measure)) {
    return(list(of_frame = frame_measure(frame) %||% 1, of_rows = 1))
  }
  is_measured <- sample$rows$status == "measured"
  columns <- selected_names(measure)
  of_rows <- row_amounts(
    measure, with_frame_columns(sample, design, columns), "measure", is_measured
  )
  of_frame <- constant_in(measure)
  warn_if_measure_replaced(frame, of_frame, columns)
  is_in_frame <- all(intersect(columns, names(sample$data)) %in% names(frame$data))
  if (is.null(of_frame) && is_in_frame) {
    of_frame <- tryCatch(select_numbers(measure, frame, "measure"), error = function(cause) NA)
    of_frame[design$prob == 0] <- 0
    expected <- of_frame[sample$sites$visited[sample$rows$site]] * is_measured
    is_same <- abs(of_rows - expected) <= file_rounding * expected
    if (!all(is.finite(of_frame), of_frame >= 0, is_same)) of_frame <- NULL
  }
  list(of_frame = of_frame %||% 1, of_rows = if (is.null(of_frame)) of_rows else 1)
}

# A `constant` is easily meant as a change of unit. `~ 1` is the stated way to count units.
warn_if_measure_replaced <- function(frame, constant, columns) {
  is_overruled <- if (is.null(constant)) {
    !is.null(frame$measure_unit) && !".measure" %in% columns
  } else {
    constant != 1 && (has_measure(frame) || isTRUE(frame$grid$on_globe))
  }
  if (is_overruled) {
    warn(
      "{.arg measure} replaces the area or length that the frame gives each unit, so totals and
       means are not over the mapped region.",
      if (has_measure(frame)) {
        "To change the unit, scale the frame's own: {.code measure = ~ I(.measure / 10000)} turns
         square metres into hectares."
      } else {
        "Leave it out, and scale the variable: totals are then over square metres."
      }
    )
  }
}

# What each site counts for in "per_unit".
unit_measures <- function(sample) {
  rows <- lapply(sample$rows, `[`, sample$rows$status == "measured")
  if (!is_constant_within(rows$measure, rows$site)) {
    abort(
      "{.arg measure} differs between the rows of a unit, so \"per_unit\" has none to divide by.",
      "Give the unit's measure in all its rows, and a row's own weight in {.arg within}."
    )
  }
  measures <- numeric(length(sample$sites$row))
  measures[rows$site] <- rows$measure
  measures * sample$sites$worth
}

# What a total is a sum over, if the frame tells.
total_unit <- function(frame, sample) {
  if (has_measure(frame) || !identical(sample$frame_measure, 1)) {
    measure_unit(frame)
  } else if (frame$kind == "raster") {
    "cells"
  }
}
