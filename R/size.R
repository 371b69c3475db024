# How large units are. A unit's *measure* is the area, length or size that `y` is per unit of. Its
# *size* is what its total is taken to grow with when it stands in for another: its measure where
# the frame has one that varies, and otherwise what the design drew it in proportion to.

# Adds to a field sample the `frame_measure` of every unit, or one for all, and each row's `measure`
# where that was found in the field. Each site gets its `size`, the `visited_size`, and its `worth`:
# what one unit of y at the visited unit adds to the site's total.
with_sizes <- function(sample, design, measure) {
  sites <- sample$sites
  found <- read_measure(measure, sample, design)
  of_frame <- found$of_frame
  if (is_constant(of_frame)) {
    sites$size <- design_sizes(design, sites$row)
    sites$visited_size <- design_sizes(design, sites$visited)
    sites$worth <- of_frame[1] * sites$size / sites$visited_size
  } else {
    sites$size <- sites$worth <- of_frame[sites$row]
    sites$visited_size <- of_frame[sites$visited]
  }
  sample$sites <- sites
  sample$rows$measure <- rep_len(found$of_rows, length(sample$rows$site))
  c(sample, list(frame_measure = of_frame))
}

# A measure is the frame's if it can be computed there, and the form has not corrected it.
read_measure <- function(measure, sample, design) {
  frame <- design$frame
  if (is.null(measure)) {
    return(list(of_frame = frame_measure(frame) %||% 1, of_rows = 1))
  }
  is_measured <- sample$rows$status == "measured"
  columns <- selected_names(measure)
  of_rows <- row_amounts(
    measure, with_frame_columns(sample, design, columns), "measure", is_measured
  )
  of_frame <- constant_in(measure)
  is_in_frame <- all(intersect(columns, names(sample$data)) %in% names(frame$data))
  if (is.null(of_frame) && is_in_frame) {
    of_frame <- tryCatch(select_numbers(measure, frame, "measure"), error = function(cause) NA)
    of_frame[design$prob == 0] <- 0
    expected <- of_frame[sample$sites$visited[sample$rows$site]] * is_measured
    # A file may round it.
    is_same <- all(is.finite(of_frame), of_frame >= 0, abs(of_rows - expected) <= 1e-6 * expected)
    if (!is_same) of_frame <- NULL
  }
  list(of_frame = of_frame %||% 1, of_rows = if (is.null(of_frame)) of_rows else 1)
}

# What each site counts for in "per_unit".
unit_measures <- function(sample) {
  rows <- lapply(sample$rows, `[`, sample$rows$status == "measured")
  if (!is_constant_within(rows$measure, rows$site)) {
    abort(
      "{.arg measure} differs between the rows of a unit, so \"per_unit\" has none to divide by.",
      "Give the unit's measure in all its rows, and a row's own weight in {.arg within}."
    )
  }
  measures <- numeric(length(sample$sites$row))
  measures[rows$site] <- rows$measure
  measures * sample$sites$worth
}

# The size that the design drew each of the frame's `rows` in proportion to: 1 with equal
# probabilities.
design_sizes <- function(design, rows) {
  sizes <- design$prob[rows] * design$weights[stratum_of(design, rows)]
  is_certain <- design$prob[rows] == 1
  if (any(is_certain)) {
    sizes[is_certain] <- design$certain_sizes[match(rows[is_certain], which(design$prob == 1))]
  }
  sizes
}

# The auxiliary variables of the frame's `rows`, and their `sizes` if those differ. A size that is e
# times as large is as far off as the variables' whole spread.
likeness_matrix <- function(design, rows, sizes) {
  matrix <- matrix_rows(design$auxiliary$matrix, rows)
  is_sized <- sizes > 0
  if (is_constant(sizes[is_sized])) {
    return(matrix)
  }
  spread <- sqrt(sum(apply(trend_columns(matrix), 2, stats::var)))
  logarithms <- log(pmax(sizes, min(sizes[is_sized])))
  structure(cbind(logarithms * if (spread > 0) spread else 1, matrix), caps = attr(matrix, "caps"))
}

has_measure <- function(frame) {
  ".measure" %in% names(frame$data)
}

# Each unit's area or length: the column `.measure`, or else the square metres of a raster's cells
# where the map distorts them, or else NULL.
frame_measure <- function(frame) {
  if (!has_measure(frame)) {
    return(if (frame$kind == "raster") cell_areas(frame))
  }
  sizes <- as_numbers(frame$data[[".measure"]])
  if (is.null(sizes) || !is.finite(sum(sizes)) || min(sizes) < 0) {
    abort(
      "The column {.var .measure} of the frame must hold finite sizes of 0 or more.",
      "Make it with {.fn point_frame}, or give the column another name."
    )
  }
  sizes
}

# The `measure` of the functions that count a raster's cells, whatever their areas.
per_cell <- function(frame) {
  if (!has_measure(frame)) ~1
}

# NULL where the cells are of one size on the ground, to within 2%.
cell_areas <- function(frame) {
  grid <- frame$grid
  if (!grid$on_globe) {
    factors <- cell_factors(frame)
    on_map <- prod(diff(grid$extent)[c(1, 3)]) / frame_extent(frame)
    return(if (!is.null(factors)) factors * on_map * unit_metres(raster_crs(grid$crs))^2)
  }
  edges <- seq(grid$extent[4], grid$extent[3], length.out = grid$rows + 1)
  by_row <- -diff(area_from_equator(edges)) * diff(grid$extent[1:2]) / grid$columns
  by_row[(frame$cells - 1) %/% grid$columns + 1]
}

report_frame_measure <- function(frame, sample, statistics) {
  if (identical(sample$frame_measure, 1)) {
    report_unequal_units(frame, inform)
  } else if ("total" %in% statistics) {
    report_total_unit(frame)
  }
}

report_total_unit <- function(frame) {
  unit <- if (has_measure(frame)) {
    frame$measure_unit %||% "the unit of `.measure`"
  } else {
    "square metres"
  }
  inform_plainly("A total is in the variable's unit times ", unit, ".")
}

# A mean per cell, line or polygon is seldom what is meant when their sizes vary by over 10%.
report_unequal_units <- function(frame, signal) {
  sizes <- if (frame$kind == "raster") {
    frame_measure(frame)
  } else if (has_extended_units(frame) && requireNamespace("sf", quietly = TRUE)) {
    shapes <- frame$data[[frame$geometry]]
    # Geometries that cannot be measured do not stand in the way of an estimate.
    tryCatch(feature_sizes(shapes[thinned_rows(length(shapes), 500)]), error = function(cause) NULL)
  }
  if (length(sizes) > 1 && isTRUE(stats::sd(sizes) > 0.1 * mean(sizes))) {
    signal(
      "The units are of clearly unequal size, and this is a mean per unit, not by area or length.",
      if (frame$kind == "raster") {
        "{.fn estimate_population} weighs the cells by their area."
      } else {
        "Give {.arg measure} to {.fn estimate_population}, or use {.fn point_frame}."
      }
    )
  }
}

feature_sizes <- function(shapes) {
  shapes <- plain_geometry(shapes)
  if (!is.null(ground_distance_factors(centre_coordinates(shapes), sf::st_crs(shapes)))) {
    shapes <- sf::st_transform(shapes, 4326)
  }
  measure <- if (any(sf::st_dimension(shapes) == 2)) sf::st_area else sf::st_length
  as.double(on_sphere(measure(shapes), "The geometries cannot be measured."))
}
