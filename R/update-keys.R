# Which unit of a new frame is which of the earlier one.

# For each row of the `earlier` frame, its row in the new `frame`, or NA.
linked_rows <- function(earlier, frame, id) {
  rows <- if (!is.null(id)) {
    matched_keys(frame_keys(id, earlier, "the earlier frame"), frame_keys(id, frame, "`x`"))
  } else if (earlier$kind == "raster" && frame$kind == "raster") {
    matched_cells(earlier, frame)
  } else if (identical(earlier$data, frame$data)) {
    seq_len(frame_size(frame))
  } else {
    abort(
      "{.arg x} is a new frame, and {.arg id} is missing.",
      "Name the key that both frames have, as in {.code id = ~ farm}."
    )
  }
  if (all(is.na(rows))) {
    abort(
      "{.arg x} has no unit in common with the earlier frame.",
      "Check {.arg id}, and that its values are spelt alike. For another population, use {.fn dbd}."
    )
  }
  rows
}

# Rasters may differ in extent, as long as their cells lie on one grid.
matched_cells <- function(earlier, frame) {
  cell_size <- function(grid) diff(grid$extent)[c(1, 3)] / c(grid$columns, grid$rows)
  grid <- frame$grid
  size <- cell_size(grid)
  centres <- cell_centres(earlier)
  column <- (centres$x - grid$extent[1]) / size[1] - 0.5
  row <- (grid$extent[4] - centres$y) / size[2] - 0.5
  # Far more than the rounding of an extent, and far less than a cell.
  slack <- 1e-3
  is_same_system <- identical(grid$crs, earlier$grid$crs) || frame_crs(frame) == frame_crs(earlier)
  gaps <- c(cell_size(earlier$grid) / size - 1, column - round(column), row - round(row))
  if (!is_same_system || max(abs(gaps)) > slack) {
    abort(
      "{.arg x} is not on the grid of the earlier raster: its cells or its system differ.",
      "Put it on that grid with {.fn terra::project}, or name a layer with a key in {.arg id}."
    )
  }
  column <- replace(round(column), column < -0.5 | column > grid$columns - 0.5, NA)
  match(round(row) * grid$columns + column + 1, frame$cells)
}

# The columns of the key, which has a different value for each unit. `owner` names the frame.
frame_keys <- function(id, frame, owner) {
  if (!is_one_sided(id)) {
    abort("{.arg id} must be a one-sided formula, not {describe(id)}.", "Use {.code id = ~ farm}.")
  }
  values <- tryCatch(select_values(id, frame, "id"), dbdtc_error = function(cause) {
    abort("{.arg id} cannot be read from {owner}.", "Both frames need the key.", parent = cause)
  })
  keys <- unlist(Map(key_columns, values, names(values), owner), recursive = FALSE)
  missing <- which(Reduce(`|`, lapply(keys, function(key) is.na(key$values))))
  if (length(missing) > 0) {
    abort(
      "{.arg id} is missing in {name_rows(frame, missing)} of {owner}.", "Give each unit a key."
    )
  }
  codes <- key_codes(lapply(keys, `[[`, "values"))
  if (anyDuplicated(codes)) {
    repeated <- which(codes == codes[anyDuplicated(codes)])
    abort(
      "{.arg id} is repeated in {owner}, as in {name_rows(frame, repeated)}.",
      "Give each unit its own key. Several columns can make one: {.code id = ~ region + farm}."
    )
  }
  keys
}

key_codes <- function(columns) {
  if (length(columns) == 1) columns[[1]] else crossed_codes(columns)
}

# A list of columns, each with its `label`, its `kind` and its bare `values`.
key_columns <- function(values, label, owner) {
  if (inherits(values, "dbdtc_location")) {
    return(lapply(values$axes, function(axis) list(label = label, kind = "a place", values = axis)))
  }
  if (!typeof(values) %in% c("logical", "integer", "double", "character") || is.matrix(values)) {
    abort("{.var {label}} in {.arg id} is {describe(values)} in {owner}.", "Give numbers or text.")
  }
  is_text <- is.factor(values) || is.character(values)
  is_date <- inherits(values, c("Date", "POSIXt"))
  kind <- if (is_text) "text" else if (is_date) "a date" else "numeric"
  bare <- if (is.factor(values)) as.character(values) else as.vector(unclass(as_codes(values)))
  # Codes are dealt anew for each file, as by Stata's `encode`, so labels are the better key.
  names <- if (inherits(values, "haven_labelled")) names(attr(values, "labels", exact = TRUE))
  labels <- if (length(names) > 0 && !anyDuplicated(names)) read_text(value_labels(values))
  list(list(label = label, kind = kind, values = bare, labels = if (!anyNA(labels)) labels))
}

matched_keys <- function(earlier, later) {
  if (length(earlier) != length(later)) {
    abort("{.arg id} has other columns in the two frames.", "Name the same ones in both.")
  }
  both <- Map(comparable_keys, earlier, later)
  codes <- key_codes(both)
  is_earlier <- seq_along(codes) <= length(earlier[[1]]$values)
  rows <- match(codes[is_earlier], codes[!is_earlier])
  if (length(both) == 1 && is.character(codes)) {
    born <- tabulate(rows, sum(!is_earlier)) == 0
    warn_if_keys_respelt(codes[is_earlier][is.na(rows)], codes[!is_earlier][born])
  }
  rows
}

# One column of the key in both frames, as one vector.
comparable_keys <- function(old, new) {
  as_text <- function(key) key$labels %||% if (key$kind == "text") key$values
  are_labels <- old$kind != new$kind || !(is.null(old$labels) || is.null(new$labels))
  if (are_labels && !is.null(as_text(old)) && !is.null(as_text(new))) {
    return(c(as_text(old), as_text(new)))
  }
  if (old$kind != new$kind) {
    abort(
      "{.var {new$label}} in {.arg id} is {old$kind} in the earlier frame, and {new$kind} in
       {.arg x}.",
      "Convert it in {.arg x}, and mind any leading zeros."
    )
  }
  # Long whole numbers are held as their digits.
  if (is.character(old$values) != is.character(new$values)) {
    return(c(as_digits(old$values), as_digits(new$values)))
  }
  c(old$values, new$values)
}

as_digits <- function(values) {
  if (is.character(values)) values else sprintf("%.0f", values)
}

# A key that has lost a space or a leading zero looks like one death and one birth.
warn_if_keys_respelt <- function(dead, born) {
  bare <- function(keys) sub("^0+", "", gsub("[\\h\\v]", "", ascii_lower(keys), perl = TRUE))
  twin <- match(bare(dead), bare(born))
  first <- which(!is.na(twin))[1]
  if (!is.na(first)) {
    warn(
      "{big(sum(!is.na(twin)))} key{cli::qty(sum(!is.na(twin)))}{?s} of {.arg id} differ{?s/}
       between the frames only in letter case, spaces or leading zeros, as {quoted(dead[first])} and
       {quoted(born[twin[first]])} do. They count as different units.",
      "If they are the same units, spell them in {.arg x} as in the earlier frame."
    )
  }
}
