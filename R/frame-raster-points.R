# Ever finer pilot grids are tried until one has enough points with values to estimate their area.
pilot_sizes <- c(4e3, 6e4, 1e6)
enough_pilot_points <- 200

# To bound the time on a raster that is mostly empty, the grid has at most this many points for each
# one that is wanted, and that number is kept within `grid_limits`.
most_cells_per_point <- 100
grid_limits <- c(1e5, 1e7)

# Each halving of the area per point doubles the grid over the whole raster.
most_raster_halvings <- 6

raster_points <- function(x, size, strata) {
  check_raster(x, "x")
  check_installed("sf", "to return points")
  if (!is.null(strata) && !is_one_sided(strata)) {
    abort(
      "{.arg strata} must be a one-sided formula for a raster, not {describe(strata)}.",
      "Name a layer: {.code strata = ~ cover}."
    )
  }
  on_globe <- is_raster_on_globe(x)
  degrees <- degrees_per_unit(terra::crs(x))
  box <- degrees * rbind(as.vector(terra::ext(x))[c(1, 3, 2, 4)])
  if (on_globe) box[c(2, 4)] <- pmin(pmax(box[c(2, 4)], -90), 90)
  heights <- if (on_globe) area_from_equator(box[c(2, 4)]) else box[c(2, 4)]
  whole <- (box[3] - box[1]) * diff(heights)
  crs <- raster_crs(terra::crs(x))
  probe <- function(measure) {
    grid <- lapply(grid_points(box, measure, on_globe), `/`, degrees)
    data <- new_table(raster_columns(x, cells_under(x, grid$x, grid$y)))
    inside <- Reduce(`|`, lapply(data, Negate(is.na)))
    is_off <- is_off_earth(lapply(grid[c("x", "y")], `[`, inside), crs, as.vector(terra::ext(x)))
    inside[inside] <- !is_off
    data <- data[inside, , drop = FALSE]
    stratum <- if (any(inside)) as_strata(strata, as_table_frame(data), reports = FALSE)
    list(
      x = grid$x[inside], y = grid$y[inside], measure = rep(measure, nrow(data)), data = data,
      stratum = if (is.null(stratum)) rep("", nrow(data)) else as.character(stratum),
      has_overhang = any(is_off)
    )
  }

  # The spacing comes from a separate pilot grid, so it is independent of where the points fall.
  finest <- whole / min(max(most_cells_per_point * size, grid_limits[1]), grid_limits[2])
  for (count in pilot_sizes) {
    pilot <- probe(whole / count)
    if (length(pilot$x) >= enough_pilot_points) break
  }
  if (length(pilot$x) == 0) {
    abort(
      "{.arg x} has no values, or too few to find.", "Crop it to its values: {.fn terra::trim}."
    )
  }
  if (pilot$has_overhang) report_off_earth()
  extents <- tapply(pilot$measure, pilot$stratum, sum)
  measures <- point_measures(c(extents, if (!is.null(strata)) 0), size, most_raster_halvings)
  measures <- pmax(measures, finest)
  placed <- lapply(unique(measures), function(measure) {
    found <- probe(measure)
    # A stratum that the pilot grid missed gets the densest grid.
    own <- measures[match(found$stratum, names(extents), length(measures))] == measure
    at <- lapply(found[c("x", "y", "measure")], `[`, own)
    list(at = at, data = found$data[own, , drop = FALSE])
  })
  data <- do.call(rbind, lapply(placed, `[[`, "data"))
  warn_if_uncovered(as.list(data))
  c(
    stack_points(lapply(placed, `[[`, "at")),
    list(data = data, dimension = 2, crs = crs)
  )
}
