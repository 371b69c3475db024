# Coordinates in which Euclidean distance is distance on the map, or through the earth `on_globe`.
new_location <- function(x, y, on_globe) {
  if (on_globe) check_latitudes(y)
  axes <- if (on_globe) earth_centred(unname(x), unname(y)) else list(unname(x), unname(y))
  structure(list(axes = axes), class = "dbdtc_location")
}

# A pole may be off by so many degrees (10 cm) through rounding.
latitude_slack <- 1e-6

check_latitudes <- function(y, arg = "x") {
  if (any(abs(y) > 90 + latitude_slack, na.rm = TRUE)) {
    abort(
      "{.arg {arg}} is in longitude and latitude, but has latitudes beyond 90 degrees.",
      "Check its coordinate reference system and the order of its coordinates."
    )
  }
}

# The WGS 84 ellipsoid.
equatorial_radius <- 6378137
squared_eccentricity <- 6.69437999014e-3

# The mean of its three semi-axes, in metres.
mean_radius <- 6371008.8

# The square metres in a square degree.
area_of_degree <- function(latitude) {
  (equatorial_radius * pi / 180)^2 * (1 - squared_eccentricity) * cospi(latitude / 180) /
    (1 - squared_eccentricity * sinpi(latitude / 180)^2)^2
}

# The distance along the surface between the ends of a chord through the earth.
arc_length <- function(chord) {
  2 * mean_radius * asin(pmin(chord / 2 / mean_radius, 1))
}

# The longitude and latitude where the rays through earth-centred points meet the surface.
surface_above <- function(at) {
  from_axis <- (1 - squared_eccentricity) * sqrt(at[, 1]^2 + at[, 2]^2)
  list(x = atan2(at[, 2], at[, 1]) * 180 / pi, y = atan2(at[, 3], from_axis) * 180 / pi)
}

# The square metres between the equator and a latitude, for each degree of longitude.
area_from_equator <- function(latitude) {
  sine <- sinpi(pmin(pmax(latitude, -90), 90) / 180)
  eccentricity <- sqrt(squared_eccentricity)
  equatorial_radius^2 * (1 - squared_eccentricity) * pi / 360 *
    (sine / (1 - squared_eccentricity * sine^2) + atanh(eccentricity * sine) / eccentricity)
}

# Metres from the centre of the ellipsoid.
earth_centred <- function(longitude, latitude) {
  sine <- sinpi(latitude / 180)
  normal <- equatorial_radius / sqrt(1 - squared_eccentricity * sine^2)
  from_axis <- normal * cospi(latitude / 180)
  list(
    from_axis * cospi(longitude / 180),
    from_axis * sinpi(longitude / 180),
    normal * (1 - squared_eccentricity) * sine
  )
}
