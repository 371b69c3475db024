raster_frame <- function(x, vars, arg) {
  check_installed("terra", "to read a raster frame")
  cell_count <- terra::ncell(x)
  hint <- "Use {.fn terra::aggregate}, {.fn terra::crop} or fewer layers."
  # The values, their table, the variables and their scaled copy, with the location among them.
  check_memory(32 * cell_count * (terra::nlyr(x) + 2), "A raster of {big(cell_count)} cells", hint)
  if (cell_count > .Machine$integer.max) abort("{.arg {arg}} has too many cells to number.", hint)
  if (!terra::hasValues(x)) abort("{.arg {arg}} is a raster without values.", "Give it a layer.")

  data <- as.data.frame(terra::values(x, dataframe = TRUE))
  names(data) <- names(x)
  frame <- list(
    kind = "raster", data = data,
    geometry = utils::tail(make.unique(c(names(data), "geometry")), 1),
    grid = list(
      rows = nrow(x), columns = ncol(x), extent = unname(as.vector(terra::ext(x))),
      crs = terra::crs(x), on_globe = isTRUE(terra::is.lonlat(x, warn = FALSE))
    )
  )
  frame$cells <- cells_with_values(frame, vars, arg)
  frame$data <- new_table(lapply(data, `[`, frame$cells), length(frame$cells))
  frame
}

cells_with_values <- function(frame, vars, arg) {
  terms <- select_terms(vars, frame, "vars")
  used <- names(frame$data) %in% unlist(lapply(terms, all.vars))
  if (!any(used)) used[] <- TRUE
  absent <- lapply(frame$data[used], is.na)
  gaps <- Reduce(`+`, absent, 0L)
  partial <- which(gaps > 0 & gaps < sum(used))
  cells <- which(gaps == 0)
  if (length(cells) == 0) {
    abort(
      "{.arg {arg}} is empty: no cell has a value in every layer.",
      "Leave the empty layers out of {.arg vars}."
    )
  }
  if (length(partial) > 0) {
    absent <- absent[vapply(absent, function(layer) any(layer[partial]), TRUE)]
    warn(
      "{length(partial)} cell{?s} with values in only some layers {?is/are} left out of the
       population ({listing('cell', partial)}).",
      "Fill in {.var {names(absent)}} or omit {?it/them} from {.arg vars} to keep those cells."
    )
  }
  cells
}

# Cells are numbered row by row from the top left.
cell_centres <- function(frame, rows = seq_along(frame$cells)) {
  grid <- frame$grid
  index <- frame$cells[rows] - 1
  extent <- grid$extent
  list(
    x = extent[1] + (index %% grid$columns + 0.5) * (extent[2] - extent[1]) / grid$columns,
    y = extent[4] - (index %/% grid$columns + 0.5) * (extent[4] - extent[3]) / grid$rows
  )
}

cell_points <- function(frame, rows) {
  crs <- if (nzchar(frame$grid$crs)) sf::st_crs(frame$grid$crs) else sf::NA_crs_
  sf::st_geometry(sf::st_as_sf(new_table(cell_centres(frame, rows)), coords = 1:2, crs = crs))
}

raster_location <- function(frame) {
  centres <- cell_centres(frame)
  new_location(centres$x, centres$y, frame$grid$on_globe)
}
