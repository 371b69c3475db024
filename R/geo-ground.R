# The ground's scale on a projected map. Where a map is off by more than 2% in what is being
# measured, the size on the ground is used.

# How a step on the map at each point compares with the same on the WGS 84 ellipsoid: a step of
# (dx, dy) has the squared length xx dx^2 + 2 xy dx dy + yy dy^2, in the map's own unit. NULL for
# longitude and latitude, and for a map with no place on the globe.
ground_scale <- function(x, y, crs) {
  metres <- unit_metres(crs)
  if (is.na(metres) || isTRUE(sf::st_is_longlat(crs))) {
    return(NULL)
  }
  step <- 100 / metres
  count <- length(x)
  corners <- on_ground(c(x, x + step, x), c(y, y, y + step), crs)
  if (is.null(corners)) {
    return(NULL)
  }
  side <- function(index) {
    (corners[index * count + seq_len(count), , drop = FALSE] - corners[seq_len(count), ]) / 100
  }
  scale <- list(xx = rowSums(side(1)^2), xy = rowSums(side(1) * side(2)), yy = rowSums(side(2)^2))
  # Off the edge of the world's image, the map is taken at its word.
  Map(replace, scale, list(!is.finite(scale$xx + scale$yy)), c(1, 0, 1))
}

# Earth-centred coordinates of points on a map, or NULL.
on_ground <- function(x, y, crs) {
  project <- function() {
    # sf_project() is much the faster, but crashes where there is no way to the globe. This fails.
    sf::st_transform(new_points(x[1], y[1], crs), 4326)
    sf::sf_project(crs, "OGC:CRS84", cbind(x, y), TRUE, warn = FALSE, authority_compliant = FALSE)
  }
  degrees <- if (grepl("PROJCRS", crs$wkt, fixed = TRUE)) {
    tryCatch(suppressWarnings(project()), error = function(cause) NULL)
  }
  if (any(is.finite(degrees))) {
    degrees[!is.finite(degrees)] <- NA
    do.call(cbind, earth_centred(degrees[, 1], degrees[, 2]))
  }
}

area_factor <- function(scale) {
  sqrt(pmax(scale$xx * scale$yy - scale$xy^2, 0))
}

# `along` has a step on the map for each point.
length_factor <- function(scale, along) {
  squared <- scale$xx * along$x^2 + 2 * scale$xy * along$x * along$y + scale$yy * along$y^2
  sqrt(squared / (along$x^2 + along$y^2))
}

# The least and the greatest over all directions.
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
  probed <- factors_at(c(outermost, thinned_rows(length(at$x), 500)))
  if (any(abs(probed - 1) > 0.02 | abs(1 / probed - 1) > 0.02)) factors_at(seq_along(at$x))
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
     are used."
  )
}
