raster_points <- function(x, size, strata) {
  check_raster(x, "x")
  check_installed("sf", "to return points")
  if (!is.null(strata) && !is_one_sided(strata)) {
    abort(
      "{.arg strata} must be a one-sided formula for a raster, not {describe(strata)}.",
      "Name a layer: {.code strata = ~ cover}."
    )
  }
  on_globe <- isTRUE(terra::is.lonlat(x, warn = FALSE))
  box <- rbind(as.vector(terra::ext(x))[c(1, 3, 2, 4)])
  if (on_globe) box[c(2, 4)] <- pmin(pmax(box[c(2, 4)], -90), 90)
  heights <- if (on_globe) area_from_equator(box[c(2, 4)]) else box[c(2, 4)]
  whole <- (box[3] - box[1]) * diff(heights)
  probe <- function(measure) {
    grid <- grid_points(box, measure, on_globe)
    data <- new_table(raster_columns(x, cells_under(x, grid$x, grid$y)))
    inside <- Reduce(`|`, lapply(data, Negate(is.na)))
    data <- data[inside, , drop = FALSE]
    stratum <- if (any(inside)) as_strata(strata, as_table_frame(data), reports = FALSE)
    list(
      x = grid$x[inside], y = grid$y[inside], measure = rep(measure, nrow(data)), data = data,
      stratum = if (is.null(stratum)) rep("", nrow(data)) else as.character(stratum)
    )
  }

  # The spacing comes from a grid of its own, so that it says nothing of where the points fall.
  finest <- whole / max(100 * size, 1e5) * max(1, size / 1e5)
  for (count in c(4e3, 6e4, 1e6)) {
    pilot <- probe(whole / count)
    if (length(pilot$x) >= 200) break
  }
  if (length(pilot$x) == 0) {
    abort(
      "{.arg x} has no values, or too few to find.", "Crop it to its values: {.fn terra::trim}."
    )
  }
  extents <- tapply(pilot$measure, pilot$stratum, sum)
  measures <- pmax(point_measures(c(extents, if (!is.null(strata)) 0), size, 6), finest)
  placed <- lapply(unique(measures), function(measure) {
    found <- probe(measure)
    # A stratum too small for the first grid gets the densest.
    own <- measures[match(found$stratum, names(extents), length(measures))] == measure
    at <- lapply(found[c("x", "y", "measure")], `[`, own)
    list(at = at, data = found$data[own, , drop = FALSE])
  })
  data <- do.call(rbind, lapply(placed, `[[`, "data"))
  warn_if_uncovered(as.list(data))
  c(
    stack_points(lapply(placed, `[[`, "at")),
    list(data = data, dimension = 2, crs = raster_crs(terra::crs(x)))
  )
}
