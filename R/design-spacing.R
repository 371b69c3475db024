# The minimum distance between sites.

as_spacing <- function(min_distance, frame) {
  if (is.null(min_distance)) {
    return(NULL)
  }
  if (frame$kind == "table") {
    abort(
      "{.arg min_distance} needs a frame with a location, and {.arg x} has none.",
      "Make one with {.code sf::st_as_sf(x, coords = c(\"x\", \"y\"))}."
    )
  }
  factors <- NULL
  if (inherits(min_distance, "units")) {
    min_distance <- in_metres(min_distance, frame)
    factors <- ground_distance_factors(map_coordinates(frame), frame_crs(frame))
    if (is.null(factors)) min_distance <- min_distance / unit_metres(frame_crs(frame))
  }
  distance <- check_number(min_distance, "min_distance", 0, largest_coordinate)
  if (!is.null(factors)) report_ground(factors, "distances")
  if (distance > 0) new_spacing(distance, frame, is_metres = !is.null(factors))
}

in_metres <- function(distance, frame) {
  for (package in c("units", "sf")) check_installed(package, "to convert a distance")
  if (is.na(unit_metres(frame_crs(frame)))) {
    abort(
      "{.arg min_distance} has a unit, but {.arg x} has no coordinate reference system with a known
       unit.",
      "Give a plain number in map units, or set the system."
    )
  }
  metres <- function() as.double(units::set_units(distance, "m", mode = "standard"))
  tryCatch(metres(), error = function(cause) {
    abort("{.arg min_distance} must be a length.", "Give it in a unit such as m.", parent = cause)
  })
}

# sf measures on a sphere, where a distance is up to 0.6% shorter than on the ellipsoid. With this
# margin the minimum distance holds on both.
sphere_margin <- 1.006

# The units' coordinates as a `map`, the `distance` that the annealer keeps on that map, and the
# distance that was `asked` for. If that `is_metres` on the ground, the coordinates of a projected
# frame are earth-centred.
new_spacing <- function(distance, frame, is_metres) {
  map <- do.call(cbind, frame_location(frame)$axes)
  if (is_metres && ncol(map) == 2) map <- on_ground(map[, 1], map[, 2], frame_crs(frame))
  if (is.null(map) || anyNA(map)) {
    abort(
      "Some units of {.arg x} lie off the globe, so {.arg min_distance} cannot be in metres.",
      "Give a plain number in map units."
    )
  }
  on_globe <- ncol(map) == 3
  chord <- 2 * mean_radius * sin(min(distance / 2 / mean_radius, pi / 2))
  kept <- if (on_globe) sphere_margin * chord else distance
  list(map = map, distance = kept, asked = distance, on_globe = on_globe)
}

design_spacing <- function(design) {
  record <- design$spacing
  if (!is.null(record)) new_spacing(record$distance, design$frame, record$unit == " m")
}

with_spacing <- function(design, spacing) {
  if (is.null(spacing)) {
    return(design)
  }
  design$spacing <- spacing_record(design, spacing)
  warn_about_certain_units(design, spacing)
  if (design$spacing$broken > 0) {
    record <- design$spacing
    record$pair <- units_of(design$frame, record$pair)
    warn(
      "{.arg min_distance} is {spacing_text(record)}.",
      "The inclusion probabilities are still exact. Lower {.arg min_distance} or {.arg n}, or raise
       {.arg effort}."
    )
  }
  design
}

# What a design stores: the `distance` and its `unit`, the share of samples that have `broken` it,
# and the distance between the `closest` two rows in any sample, which are the `pair`.
spacing_record <- function(design, spacing) {
  pairs <- cpp_closest_pairs(spacing$map, whole_samples(design), runtime())
  apart <- if (spacing$on_globe) arc_length(pairs[, 1]) else pairs[, 1]
  apart[pairs[, 1] == Inf] <- .Machine$double.xmax
  closest <- which.min(apart)
  list(
    distance = spacing$asked, unit = if (spacing$on_globe) " m" else "",
    broken = mean(apart < spacing$asked), closest = apart[closest],
    pair = sort(as.integer(pairs[closest, 2:3]))
  )
}

spacing_text <- function(record) {
  paste0(figure(record$distance, 6), record$unit, if (record$broken == 0) {
    ", kept in every sample"
  } else {
    paste0(
      ", broken in ", figure(100 * record$broken, 3), "% of the samples (closest: units ",
      enumerate(record$pair), ", ", figure(record$closest, 4), record$unit, " apart)"
    )
  })
}

warn_about_certain_units <- function(design, spacing) {
  certain <- which(design$prob == 1)
  possible <- which(design$prob > 0)
  if (length(certain) == 0) {
    return(invisible())
  }
  # The nearest certainty unit to a certainty unit is itself, so the two nearest are found.
  found <- cpp_nearest(spacing$map, possible, certain, 2L, runtime())
  unit <- rep(possible, lengths(found))
  other <- certain[unlist(found)]
  apart <- sqrt(rowSums((spacing$map[unit, , drop = FALSE] - spacing$map[other, , drop = FALSE])^2))
  if (spacing$on_globe) apart <- arc_length(apart)
  is_close <- unit != other & apart < spacing$asked
  if (any(is_close)) {
    close <- units_of(design$frame, unique(unit[is_close]))
    warn(
      "Some units are within {.arg min_distance} of the certainty
       {listing('unit', units_of(design$frame, unique(other[is_close])))}:
       {listing('unit', close)}. No sample with one of them can keep the distance.",
      "Give them probability 0 if they may be left out of the population, or lower
       {.arg min_distance}."
    )
  }
}
