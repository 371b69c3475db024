# The scale of a projected map. Where the map distorts what is being measured by more than
# `scale_tolerance`, the size on the ground is used.

# National grids and UTM are well within this, so they keep the sizes that their users expect.
scale_tolerance <- 0.02

# The scale is measured over so many metres: far above rounding, and far below its own change.
scale_step <- 100

# So many points, besides the outermost, show the range of a map's scale.
scale_probes <- 500

# How a step on the map at each point compares with the same on the WGS 84 ellipsoid: a step of
# (dx, dy) has the squared length xx dx^2 + 2 xy dx dy + yy dy^2, in the map's own unit. NULL for
# longitude and latitude, and for a map that is not of the earth.
ground_scale <- function(x, y, crs) {
  metres <- unit_metres(crs)
  if (is.na(metres) || is_on_globe(crs)) {
    return(NULL)
  }
  step <- scale_step / metres
  count <- length(x)
  corners <- on_ground(c(x, x + step, x), c(y, y, y + step), crs)
  if (is.null(corners)) {
    return(NULL)
  }
  side <- function(index) {
    ends <- corners[index * count + seq_len(count), , drop = FALSE]
    (ends - corners[seq_len(count), ]) / scale_step
  }
  scale <- list(xx = rowSums(side(1)^2), xy = rowSums(side(1) * side(2)), yy = rowSums(side(2)^2))
  # A corner of a world map may lie outside the earth's outline. There the map's own size is used.
  Map(replace, scale, list(!is.finite(scale$xx + scale$yy)), c(1, 0, 1))
}

# Longitude and latitude on no named datum, to which PROJ therefore applies no datum shift. A shift
# changes abruptly at the edge of the region it is for, which would look like a change of scale.
unshifted_degrees <- "+proj=longlat +a=6378137 +rf=298.25 +no_defs"

# Earth-centred coordinates of points on a projected map, or NULL if it is not of the earth.
on_ground <- function(x, y, crs) {
  projection <- if (is_on_earth(crs)) bare_projection(crs)
  if (is.null(projection)) {
    return(NULL)
  }
  degrees <- unprojected(x, y, projection)
  if (!any(is.finite(degrees))) abort_transformation("x", NULL)
  degrees[!is.finite(degrees)] <- NA
  do.call(cbind, earth_centred(degrees[, 1], degrees[, 2]))
}

unprojected <- function(x, y, projection) {
  target <- sf::st_crs(unshifted_degrees)
  tryCatch(
    suppressWarnings({
      # sf_project() is much faster, but crashes if there is no transformation. This gives an error.
      sf::st_transform(new_points(x[1], y[1], projection), target)
      sf::sf_project(
        projection, target, cbind(x, y), TRUE,
        warn = FALSE, authority_compliant = FALSE
      )
    }),
    error = function(cause) abort_transformation("x", conditionMessage(cause))
  )
}

area_factor <- function(scale) {
  sqrt(pmax(scale$xx * scale$yy - scale$xy^2, 0))
}

# `along` has a step on the map for each point.
length_factor <- function(scale, along) {
  squared <- scale$xx * along$x^2 + 2 * scale$xy * along$x * along$y + scale$yy * along$y^2
  sqrt(squared / (along$x^2 + along$y^2))
}

# The least and the greatest scale of distances over all directions.
distance_factors <- function(scale) {
  middle <- (scale$xx + scale$yy) / 2
  reach <- sqrt(pmax(middle^2 - area_factor(scale)^2, 0))
  sqrt(pmax(c(middle - reach, middle + reach), 0))
}

# The factors from map to ground at the points `at`, or NULL if the map is true enough. `factor` is
# a function of a scale and of the points' positions.
ground_factors <- function(at, crs, factor) {
  factors_at <- function(rows) {
    scale <- ground_scale(at$x[rows], at$y[rows], crs)
    if (!is.null(scale)) factor(scale, rows)
  }
  # A scale changes smoothly, so the outermost points and some between them show its range.
  outermost <- c(which.min(at$x), which.max(at$x), which.min(at$y), which.max(at$y))
  probed <- factors_at(c(outermost, thinned_rows(length(at$x), scale_probes)))
  if (any(pmax(abs(probed - 1), abs(1 / probed - 1)) > scale_tolerance)) factors_at(seq_along(at$x))
}

area_factors <- function(at, crs) {
  ground_factors(at, crs, function(scale, rows) area_factor(scale))
}

ground_distance_factors <- function(at, crs) {
  ground_factors(at, crs, function(scale, rows) distance_factors(scale))
}

report_ground <- function(factors, what) {
  inform(
    "The projection of {.arg x} scales {what} by {span(1 / factors, figure)}, so those on the ground
     are used in their place."
  )
}
