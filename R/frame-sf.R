sf_frame <- function(x) {
  x <- as_sf(x)
  geometry <- attr(x, "sf_column")
  data <- new_table(unclass(x)[seq_along(x)], nrow(x))
  frame <- list(kind = "sf", data = data, geometry = geometry)
  frame$measure_unit <- attr(x, "measure_unit")
  check_not_empty(frame)
  frame
}

check_not_empty <- function(frame) {
  shapes <- frame$data[[frame$geometry]]
  empty <- if (inherits(shapes, "sfc_POINT")) {
    which(is.na(cpp_point_coordinates(shapes)$x))
  } else {
    which(sf::st_is_empty(plain_geometry(shapes)))
  }
  if (length(empty) > 0) {
    abort(
      "Column {.var {frame$geometry}} has {length(empty)} empty geometr{?y/ies}
       ({name_rows(frame, empty)}).",
      "Give each unit a location. Drop those rows only if they are no part of the population."
    )
  }
}

check_not_one_area <- function(frame, n) {
  size <- frame_size(frame)
  if (has_extended_units(frame) && is.numeric(n) && isTRUE(sum(n) > size)) {
    abort(
      "{.arg n} is {big(sum(n))}, but each polygon or line of {.arg x} is one unit, and it has
       {big(size)}.",
      "To sample places within them, make the frame with {.fn point_frame}."
    )
  }
}
