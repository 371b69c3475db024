# Up to `most` principal axes of a matrix, scaled so that its product with them is orthonormal.
# Directions that vanish beside the largest, or beside `magnitude`, are left out.
leading_axes <- function(matrix, most = ncol(matrix), magnitude = 0) {
  # The square of this is at the rounding error of a cross-product.
  vanishing <- 1e-7
  if (most < 1 || ncol(matrix) == 0) {
    return(matrix(0, ncol(matrix), 0))
  }
  parts <- svd(matrix, nu = 0)
  kept <- which(parts$d > vanishing * max(parts$d[1], magnitude) & seq_along(parts$d) <= most)
  parts$v[, kept, drop = FALSE] / rep(parts$d[kept], each = ncol(matrix))
}

# The sum of the values, or rows, in each class from 1 to `count`.
sum_by <- function(values, class, count = max(class, 0)) {
  sums <- cpp_sum_by(values, NCOL(values), class, count)
  if (is.matrix(values)) sums else sums[, 1]
}

# A class without weight keeps its values.
less_class_means <- function(matrix, class, weight = rep(1, nrow(matrix))) {
  means <- sum_by(weight * matrix, class) / (sum_by(weight, class) + tiny)
  matrix - means[class, , drop = FALSE]
}

gcd <- function(a, b) {
  if (b == 0) a else gcd(b, a %% b)
}

# The principal axes of `centred` values with these `weights`. Centring `values` that are constant
# leaves rounding error, which must not become an axis.
calibration_axes <- function(weights, centred, values, most = ncol(centred)) {
  # With this, a direction counts down to 1e-9 of the values' own size.
  leeway <- 100
  leading_axes(sqrt(weights) * centred, most, sqrt(sum(weights * values^2)) / leeway)
}
