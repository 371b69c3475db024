# A grid with a random origin and one point for each `measure` of area, within `boxes`: a matrix
# with the columns west, south, east and north. The boxes may overlap.
grid_points <- function(boxes, measure, on_globe) {
  origin <- runif(2)
  # On the globe each row has its own step, which keeps the density the same at every latitude.
  rise <- if (on_globe) sqrt(measure / area_of_degree(0)) else sqrt(measure)
  run_at <- function(y) if (on_globe) measure / rise / area_of_degree(y) else rise + 0 * y
  base <- c(if (on_globe) mean(range(boxes[, c(1, 3)])) else min(boxes[, 1]), min(boxes[, 2]))
  between <- function(low, high) {
    first <- ceiling(low)
    count <- pmax(ceiling(high) - first, 0)
    check_grid_size(sum(count))
    owner <- rep(seq_along(first), count)
    list(owner = owner, index = first[owner] + sequence(count) - 1)
  }
  height <- function(row) base[2] + (row + origin[2]) * rise
  rows <- do.call(between, lapply(c(2, 4), function(j) (boxes[, j] - base[2]) / rise - origin[2]))
  run <- run_at(height(rows$index))
  columns <- do.call(between, lapply(c(1, 3), function(j) {
    (boxes[rows$owner, j] - base[1]) / run - origin[1]
  }))
  row <- rows$index[columns$owner]
  kept <- order(-row, columns$index)
  kept <- kept[c(TRUE, diff(row[kept]) != 0 | diff(columns$index[kept]) != 0)[seq_along(kept)]]
  list(
    x = base[1] + (columns$index[kept] + origin[1]) * run[columns$owner[kept]],
    y = height(row[kept])
  )
}

# A narrow strip parallel to a grid's rows would get a whole row of points or none. So the grid is
# turned until its slope is the golden ratio, which no border that people draw is likely to have.
turned_grid <- function(boxes, measure) {
  turn <- complex(argument = atan((sqrt(5) - 1) / 2))
  corner <- function(x, y) complex(real = boxes[, x], imaginary = boxes[, y]) / turn
  turned <- cbind(Re(corner(1, 2)), Im(corner(3, 2)), Re(corner(3, 4)), Im(corner(1, 4)))
  grid <- grid_points(turned, measure, on_globe = FALSE)
  at <- complex(real = grid$x, imaginary = grid$y) * turn
  list(x = Re(at), y = Im(at))
}

# The memory that sf takes for a point, with the copies that are made on the way.
bytes_per_point <- 400

check_grid_size <- function(count) {
  check_memory(bytes_per_point * count, "A grid of {big(count)} points", "Lower {.arg size}.")
}
