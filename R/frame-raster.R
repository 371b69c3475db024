# Each value and each of a cell's two coordinates is held as four doubles: as it is read, in the
# table, as a variable, and scaled.
bytes_per_raster_value <- 32

raster_frame <- function(x, vars, arg, strata, vars_arg) {
  check_installed("terra", "to read a raster frame")
  cell_count <- terra::ncell(x)
  hint <- "Use {.fn point_frame}, which takes a raster of any size, or {.fn terra::aggregate}."
  bytes <- bytes_per_raster_value * cell_count * (terra::nlyr(x) + 2)
  check_memory(bytes, "A raster of {big(cell_count)} cells", hint)
  if (cell_count > .Machine$integer.max) abort("{.arg {arg}} has too many cells to number.", hint)
  check_raster(x, arg)

  data <- new_table(raster_columns(x))
  frame <- list(
    kind = "raster", data = data,
    geometry = utils::tail(make.unique(c(names(data), "geometry")), 1),
    grid = list(
      rows = nrow(x), columns = ncol(x), extent = unname(as.vector(terra::ext(x))),
      crs = terra::crs(x), on_globe = is_raster_on_globe(x)
    )
  )
  frame$cells <- cells_with_values(frame, vars, arg, strata, vars_arg)
  if (requireNamespace("sf", quietly = TRUE)) {
    is_off <- is_off_earth(cell_centres(frame), raster_crs(frame$grid$crs), frame$grid$extent)
    if (any(is_off)) report_off_earth()
    frame$cells <- frame$cells[!is_off]
  }
  frame$data <- new_table(lapply(data, `[`, frame$cells), length(frame$cells))
  if (requireNamespace("sf", quietly = TRUE)) {
    factors <- cell_factors(frame)
    if (!is.null(factors)) report_ground(factors, "the cells' areas")
    # This is stored so that an estimate need not examine the projection again.
    frame$grid$is_true_to_area <- is.null(factors)
  }
  frame
}

cells_with_values <- function(frame, vars, arg, strata, vars_arg) {
  used <- names(frame$data) %in% term_columns(select_terms(vars, frame, vars_arg))
  absent <- lapply(frame$data, is.na)
  needed <- absent[used | !any(used)]
  has_value <- !Reduce(`&`, needed)
  if (any(used) && !is.null(strata) && any(has_value & Reduce(`|`, needed))) {
    needed <- gaps_within_strata(needed, has_value, frame, strata)
  }
  is_unit <- has_value & !Reduce(`|`, needed)
  if (!any(is_unit)) {
    abort(
      "{.arg {arg}} is empty: no cell has a value in every layer.",
      "Leave out the empty layers, as in {.code {arg}[[1]]}."
    )
  }
  partial <- which(!is_unit & !Reduce(`&`, absent))
  if (length(partial) > 0) {
    layers <- names(Filter(function(layer) any(layer[partial]), needed))
    warn(
      "{length(partial)} cell{?s} with values in only some layers {?is/are} left out of the
       population ({listing('cell', partial)}).",
      paste("To keep them, fill in {.var {layers}}, or", if (any(used)) {
        "omit {?it/them} from {.arg {vars_arg}}."
      } else {
        "remove {?it/them} from {.arg {arg}}: where {.arg {vars_arg}} uses no layer, a unit needs
         them all."
      })
    )
  }
  which(is_unit)
}

# A layer that is missing throughout a stratum is left out there, so those cells remain units.
gaps_within_strata <- function(absent, has_value, frame, strata) {
  columns <- if (is_one_sided(strata)) select_values(strata, frame, "strata") else list(strata)
  if (!all(vapply(columns, is.atomic, TRUE) & lengths(columns) == length(has_value))) {
    return(absent)
  }
  stratum <- do.call(paste, lapply(unname(columns), function(values) match(values, values)))
  in_stratum <- stats::complete.cases(new_table(columns))
  lapply(absent, function(gaps) gaps & (!in_stratum | stratum %in% stratum[has_value & !gaps]))
}
