# The outline of the earth on a world map. A raster is a rectangle, so on an oval map its corners
# show no place, or one that the map shows elsewhere too.

# A point that moves by more than so many metres, when it is taken to the globe and back, has been
# wrapped around the earth. Approximate inverse projections move it less.
wrapped_metres <- 2e4

# Whether each point of `at` lies outside the outline. `extent` is the raster's, as terra gives it.
is_off_earth <- function(at, crs, extent) {
  projection <- if (is_on_earth(crs)) bare_projection(crs)
  is_off <- function(x, y) {
    degrees <- unprojected(x, y, projection)
    is_lost <- !is.finite(rowSums(degrees))
    degrees[is_lost, ] <- 0
    back <- sf::sf_project(
      sf::st_crs(unshifted_degrees), projection, degrees, TRUE,
      warn = FALSE, authority_compliant = FALSE
    )
    # A map of the Pacific may run on past the date line, and then shows each place once.
    moved <- pmax(abs(back[, 1] - x), abs(back[, 2] - y)) * unit_metres(crs)
    is_twice <- moved > wrapped_metres & back[, 1] >= extent[1] & back[, 1] <= extent[2]
    is_lost | is_twice %in% TRUE
  }
  has_edge <- !is.null(projection) && length(at$x) > 0 &&
    any(is_off(extent[c(1, 1, 2, 2)], extent[c(3, 4, 3, 4)]))
  off <- if (has_edge) is_off(at$x, at$y) else logical(length(at$x))
  if (has_edge && all(off)) abort_transformation("x", NULL)
  off
}

report_off_earth <- function() {
  inform("{.arg x} has values outside the outline of the earth on its map. Those are left out.")
}
