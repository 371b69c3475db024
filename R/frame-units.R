sample_columns <- c(".unit", ".prob", ".weight", ".stratum", ".panel", ".replaces")

# Columns of a field form that are never variables unless they are named.
own_columns <- c(
  sample_columns, ".measure", ".status", ".site", ".order", ".longitude", ".latitude", ".x", ".y",
  ".kept", ".rank"
)

as_table_frame <- function(data) {
  list(kind = "table", data = data)
}

frame_size <- function(frame) {
  .row_names_info(frame$data, 2L)
}

# The largest unit number.
frame_extent <- function(frame) {
  if (frame$kind == "raster") frame$grid$rows * frame$grid$columns else frame_size(frame)
}

units_of <- function(frame, rows) {
  if (frame$kind == "raster") rows[] <- frame$cells[rows]
  rows
}

name_rows <- function(frame, rows) {
  listing(if (frame$kind == "raster") "cell" else "row", units_of(frame, rows))
}

# The rows of `frame` for unit numbers from a user.
rows_of <- function(frame, units, arg) {
  if (!is.numeric(units) || is.object(units)) {
    abort("{.arg {arg}} must hold unit numbers, not be {describe(units)}.")
  }
  if (length(units) == 0) abort("{.arg {arg}} is empty.", "Give at least one unit number.")
  units <- nearest_whole(units)
  rows <- if (frame$kind == "raster") match(units, frame$cells) else as.vector(units)
  unknown <- is.na(rows) | rows < 1 | rows > frame_size(frame) | rows != trunc(rows)
  if (any(unknown)) {
    abort(
      "{.arg {arg}} has values that are not units of the frame: {enumerate(units[unknown])}.",
      if (frame$kind == "raster") {
        "A unit is the number of a cell with values."
      } else {
        "A unit is a row number from 1 to {frame_size(frame)}."
      }
    )
  }
  as.integer(rows)
}

# From a user's vector, indexed by unit number, to a value per row; and back.
by_row <- function(frame, values, arg) {
  if (frame$kind == "raster" && length(values) == frame_extent(frame)) {
    return(values[frame$cells])
  }
  if (length(values) != frame_size(frame)) {
    abort(
      "{.arg {arg}} has {length(values)} value{?s} for {big(frame_size(frame))} units.",
      "Give one value for each {if (frame$kind == 'raster') 'cell' else 'row'} of {.arg x}."
    )
  }
  values
}

by_unit <- function(frame, values, fill) {
  if (frame$kind != "raster") {
    return(values)
  }
  spread <- rep(fill, frame_extent(frame))
  spread[frame$cells] <- values
  spread
}
