# Up to `most` principal axes of a matrix, scaled so that its product with them is orthonormal.
# Directions that vanish beside the largest, or beside `magnitude`, are left out.
leading_axes <- function(matrix, most = ncol(matrix), magnitude = 0) {
  if (most < 1 || ncol(matrix) == 0) {
    return(matrix(0, ncol(matrix), 0))
  }
  parts <- svd(matrix, nu = 0)
  kept <- which(parts$d > 1e-7 * max(parts$d[1], magnitude) & seq_along(parts$d) <= most)
  parts$v[, kept, drop = FALSE] / rep(parts$d[kept], each = ncol(matrix))
}

# Orthonormal contrasts that are free of the trend, which includes a constant. Under the variogram
# nugget + slope * distance they are uncorrelated, with the variances nugget + slope * `values`.
contrast_spectrum <- function(distances, trend) {
  fit <- qr(trend)
  fitted <- seq_len(fit$rank)
  rotated <- qr.qty(fit, t(qr.qty(fit, distances)))
  parts <- eigen(-rotated[-fitted, -fitted, drop = FALSE], symmetric = TRUE)
  padding <- matrix(0, fit$rank, ncol(parts$vectors))
  list(values = pmax(parts$values, 0), vectors = qr.qy(fit, rbind(padding, parts$vectors)))
}
