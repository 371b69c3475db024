# Kriging takes cubic time in its sites, so a large sample is kriged in blocks of whole areas.

# The `piece` of each unit, the `area` and `block` of each piece. A piece is an area, or a compact
# part of one that has too many of the `sites` for a block.
area_blocks <- function(predictors, areas, sites) {
  # More sites than these in a block gain little, since the blocks share the trend and the
  # variances.
  usual <- 300
  piece <- areas$of_unit
  area <- seq_len(areas$count)
  points <- predictors$points
  for (large in which(tabulate(piece[sites]) > usual)) {
    units <- which(areas$of_unit == large)
    own <- sites[areas$of_unit[sites] == large]
    count <- ceiling(length(own) / usual)
    cell <- cpp_cells(matrix_rows(points, own), count, runtime())
    numbers <- c(large, length(area) + seq_len(count - 1))
    piece[units] <- numbers[cell[nearest_row(points, units, own)]]
    piece[own] <- numbers[cell]
    area <- c(area, rep(large, count - 1))
  }
  centres <- sum_by(predictors$linear, piece, length(area)) / pmax(tabulate(piece, length(area)), 1)
  centres <- cbind(centres, 0)
  count <- ceiling(length(sites) / usual)
  # Sites count in turn by piece, so that pieces with one centre are not torn apart.
  held <- sort(piece[sites])
  cell <- cpp_cells(centres[held, , drop = FALSE], count, runtime())
  block <- cell[nearest_row(centres, seq_along(area), held)]
  block[held] <- cell[match(held, held)]
  list(piece = piece, area = area, block = match(block, unique(block[held]), 1L))
}

# For each of the `rows` of `points`, the position of the first nearest among the `candidates`.
nearest_row <- function(points, rows, candidates) {
  distinct <- which(tied_cells(matrix_rows(points, candidates)) == seq_along(candidates))
  found <- cpp_nearest(points, rows, candidates[distinct], 1L, runtime())
  distinct[unlist(found)[cumsum(lengths(found))]]
}

# The covariances in one block under a linear variogram of slope 1: `among_sites`, `with_sites` for
# each of the `pieces` (columns), and `of_pieces` themselves. The pieces' `units` have `weights`.
# The variogram is tied down at the block's sites, so its covariance is d_i + d_j - d_ij, with d_i a
# unit's mean distance to those.
block_covariances <- function(points, sites, pieces, units, weights, piece) {
  # So many reference units leave a small part of the error that the piece's own sites do.
  fewest_references <- 512L
  references_per_site <- 20L
  own <- match(piece[units], pieces)
  is_in <- outer(piece[sites], pieces, `==`)
  references <- pmax(fewest_references, references_per_site * as.integer(colSums(is_in)))
  found <- cpp_area_distances(points, units, weights, own, references, sites, runtime())
  distances <- cpp_distances(points, sites)
  of_site <- rowMeans(distances)
  of_piece <- colMeans(found$to_sites)
  total <- sum_by(weights, own, length(pieces))
  list(
    among_sites = outer(of_site, of_site, `+`) - distances, mean_distance = mean(of_site),
    with_sites = outer(of_site, total) + rep(of_piece, each = length(sites)) - found$to_sites,
    of_pieces = pmax(2 * total * of_piece - found$within, 0), is_in = is_in, total = total,
    squares = sum_by(weights^2, own, length(pieces))
  )
}
