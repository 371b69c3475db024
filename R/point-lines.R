# Points at equal distances along each stratum's lines, laid end to end, from a random start.
line_points <- function(geometry, stratum, size) {
  on_globe <- is_on_globe(geometry)
  vertices <- sf::st_coordinates(sf::st_cast(geometry, "MULTILINESTRING"))
  from <- which(diff(vertices[, "L1"]) == 0 & diff(vertices[, "L2"]) == 0)
  feature <- unname(vertices[from, "L2"])
  axes <- do.call(cbind, new_location(vertices[, "X"], vertices[, "Y"], on_globe)$axes)
  start <- axes[from, , drop = FALSE]
  end <- axes[from + 1, , drop = FALSE]
  lengths <- sqrt(rowSums((end - start)^2))
  if (on_globe) lengths <- arc_length(lengths)

  segments <- split(seq_along(from), stratum[feature])
  measures <- point_measures(vapply(segments, function(rows) sum(lengths[rows]), 1), size)
  placed <- stack_points(Map(function(rows, measure) {
    ends <- cumsum(lengths[rows])
    first <- runif(1)
    along <- (first + seq_len(ceiling(ends[length(ends)] / measure - first)) - 1) * measure
    index <- findInterval(along, c(0, ends), all.inside = TRUE)
    list(
      segment = rows[index], share = 1 - (ends[index] - along) / lengths[rows[index]],
      measure = rep(measure, length(along))
    )
  }, segments, measures))

  segment <- placed$segment
  share <- placed$share
  if (on_globe) {
    # Equal steps along an arc are not equal along its chord.
    angle <- lengths[segment] / mean_radius
    share <- sin(share * angle) / (sin(share * angle) + sin((1 - share) * angle))
  }
  at <- (1 - share) * start[segment, , drop = FALSE] + share * end[segment, , drop = FALSE]
  c(
    if (on_globe) surface_above(at) else list(x = at[, 1], y = at[, 2]),
    list(feature = feature[segment], measure = placed$measure, dimension = 1)
  )
}
