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

# The adaptive variance of the total of `y` and its degrees of freedom, for one sample of an
# unstratified design with equal probabilities. Each site is kriged from the others in turn.
brute_adaptive <- function(design, units, y) {
  everyone <- design$auxiliary$matrix
  x <- scale(everyone[units, , drop = FALSE], scale = FALSE)
  n <- length(units)
  size <- nrow(everyone)
  distances <- as.matrix(dist(x))
  noise <- (size / n)^2 * (1 - n / size)
  fit <- function(trend) {
    contrasts <- qr.Q(qr(trend), complete = TRUE)[, -seq_len(ncol(trend))]
    typical <- -mean(diag(t(contrasts) %*% distances %*% contrasts))
    fits <- sapply((1:10 - 0.5) / 10, function(nugget) {
      covariance <- nugget * diag(n) - (1 - nugget) * distances / typical
      left_out <- sapply(seq_len(n), function(i) {
        system <- rbind(cbind(covariance, trend), cbind(t(trend), 0 * crossprod(trend)))
        solution <- solve(system[-i, -i], system[-i, i])
        c(y[i] - sum(solution[seq_len(n - 1)] * y[-i]), nugget - sum(solution * system[-i, i]))
      })
      squares <- left_out[1, ]^2
      shape <- t(contrasts) %*% covariance %*% contrasts
      sill <- drop(t(y) %*% contrasts %*% solve(shape, t(contrasts) %*% y))
      at_unit_sill <- (1 - nugget) / typical * size^2 * energy_of(design) + nugget * n * noise
      c(
        modelled = at_unit_sill * sum(squares) / sum(left_out[2, ]),
        residual = noise * sum((1 - hat(trend, FALSE)) * squares),
        kurtosis = mean(squares^2) / mean(squares)^2,
        deviance = determinant(shape)$modulus[[1]] + ncol(shape) * log(sill)
      )
    })
    as.list(drop(fits %*% proportions(exp((min(fits[4, ]) - fits[4, ]) / 2))))
  }
  flat <- fit(matrix(1, n))
  sloped <- fit(cbind(1, x))
  line <- drop(everyone %*% coef(lm(y ~ x))[-1])
  imbalance <- mean((size * colMeans(array(line[as.matrix(design)], dim(as.matrix(design)))) -
    sum(line))^2)
  share <- (sloped$modelled / (sloped$modelled + imbalance))^2 / 2
  modelled <- share * flat$modelled + (1 - share) * (sloped$modelled + imbalance)
  list(
    variance = (modelled + min(flat$residual, sloped$residual) + imbalance) / 2,
    freedom = 2 * (n - ncol(x) - 2) / max((flat$kurtosis + sloped$kurtosis) / 2 - 1, 2)
  )
}

wilson <- function(share, n, quantile) {
  pull <- quantile^2 / n
  (share + pull / 2 + c(-1, 1) * sqrt(pull * share * (1 - share) + pull^2 / 4)) / (1 + pull)
}
