# Brute-force references in base R, written from the formulas.

brute_energies <- function(x, samples, prob = rep(1, NROW(x))) {
  distances <- as.matrix(dist(x))
  weights <- prob / sum(prob)
  potential <- drop(distances %*% weights)
  apply(as.matrix(samples), 2, function(s) {
    2 * mean(potential[s]) - mean(distances[s, s]) - sum(weights * potential)
  })
}

brute_balance <- function(x, s, prob) {
  distances <- as.matrix(dist(x))[, s, drop = FALSE]
  is_nearest <- distances <= apply(distances, 1, min) * (1 + 1e-11)
  shares <- is_nearest / rowSums(is_nearest)
  z <- cbind(1, x)
  errors <- z[s, , drop = FALSE] / prob[s] - crossprod(shares, z)
  parts <- svd(z)
  kept <- parts$d > 1e-8 * parts$d[1]
  whitened <- errors %*% parts$v[, kept] %*% diag(1 / parts$d[kept], sum(kept))
  c(
    spatial_balance = mean((colSums(shares * prob) - 1)^2),
    local_balance = sqrt(sum(whitened^2) / nrow(x)),
    deviation = sqrt(sum((colSums(x[s, , drop = FALSE] / prob[s]) - colSums(x))^2))
  )
}

brute_local_mean <- function(x, z, k = 2, centres = seq_along(z)) {
  distances <- as.matrix(dist(x))
  sum(vapply(centres, function(i) {
    near <- distances[i, ] <= sort(distances[i, ])[min(k + 1, length(z))] * (1 + 1e-11)
    sum(near) / (sum(near) - 1) * (z[i] - mean(z[near]))^2
  }, 1))
}

# The lowest mean energy over all minimum configurations, by exhaustive search.
enumerated_optimum <- function(x, n) {
  size <- nrow(x)
  subsets <- combn(size, n)
  energies <- brute_energies(x, subsets)
  common <- max(which(size %% seq_len(n) == 0 & n %% seq_len(n) == 0))
  search <- function(left, from) {
    if (all(left == 0)) {
      return(0)
    }
    fits <- subsets[1, ] == which(left > 0)[1] & colSums(matrix(left[subsets] == 0, n)) == 0
    min(Inf, vapply(which(fits & seq_along(fits) >= from), function(j) {
      energies[j] + search(left - tabulate(subsets[, j], size), j)
    }, 1))
  }
  search(rep(n / common, size), 1) / (size / common)
}
