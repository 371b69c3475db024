variogram_variance <- function(design, part, values) {
  sites <- part$sites
  fewest_for_own_fit <- 10
  auxiliary <- design$auxiliary
  fit <- function(positions) {
    fit_variogram(auxiliary, sites[positions], values[positions, , drop = FALSE])
  }
  groups <- stratum_rows(design$strata[sites], length(sites))
  populations <- lapply(design_groups(design), function(rows) {
    rows[design$prob[rows] > 0 & design$prob[rows] < 1]
  })
  if (!all(vapply(populations, function(rows) is_constant(design$prob[rows]), TRUE))) {
    abort(
      "{.code variance = \"variogram\"} needs equal probabilities within strata.",
      "Use {.code variance = \"adaptive\"} for this design."
    )
  }
  if (is_joint(design)) {
    exposure <- design_exposure(design, part)
    model <- fit_variogram(auxiliary, sites, values / (part$prob * part$scale))
    return(model$slope * sum(exposure$energy) + model$nugget * sum(exposure$noise))
  }
  shared <- if (any(lengths(groups) %in% seq_len(fewest_for_own_fit - 1))) fit(seq_along(sites))

  variance <- numeric(ncol(values))
  for (index in which(lengths(groups) > 0)) {
    positions <- groups[[index]]
    rows <- populations[[index]]
    size <- length(rows)
    model <- if (length(positions) < fewest_for_own_fit) shared else fit(positions)
    sample <- as.matrix(match(sites[positions], rows))
    points <- matrix_rows(auxiliary$matrix, rows)
    energy <- cpp_energies(points, rep(1, size), sample, runtime())$energy
    variance <- variance +
      size^2 * (model$slope * energy + model$nugget * (1 / length(positions) - 1 / size))
  }
  variance
}

# The slope and nugget for each column of `values`, averaged over the nugget's share with the
# restricted likelihood as weight.
fit_variogram <- function(auxiliary, sites, values) {
  spectrum <- variogram_spectrum(auxiliary, sites, values)
  fit <- nugget_likelihood(spectrum$values, spectrum$contrasts, 50)
  weighted <- fit$sills * fit$weights
  list(
    slope = colSums(weighted * (1 - fit$share)) / fit$typical,
    nugget = colSums(weighted * fit$share)
  )
}

# For `steps` values of the nugget's `share`: the contrasts' variances at unit sill (`shape`), and
# for each column the fitted `sills` and the likelihood as `weights` that sum to 1.
nugget_likelihood <- function(eigenvalues, contrasts, steps) {
  typical <- mean(eigenvalues)
  count <- length(eigenvalues)
  # Units that all coincide can show nothing but a nugget.
  share <- if (typical > 0) (seq_len(steps) - 0.5) / steps else 1
  if (typical == 0) typical <- 1
  shape <- outer(eigenvalues / typical, 1 - share) + rep(share, each = count)
  sills <- crossprod(1 / shape, contrasts^2) / count
  log_likelihood <- -(colSums(log(shape)) + count * log(pmax(sills, .Machine$double.xmin))) / 2
  weights <- exp(sweep(log_likelihood, 2, apply(log_likelihood, 2, max)))
  weights <- sweep(weights, 2, colSums(weights), `/`)
  list(share = share, typical = typical, shape = shape, sills = sills, weights = weights)
}

# An eigendecomposition takes n^3 time, so a large sample is fitted as independent compact blocks.
variogram_spectrum <- function(auxiliary, sites, values) {
  largest_block <- 400
  count <- ceiling(length(sites) / largest_block)
  block <- cpp_cells(matrix_rows(auxiliary$matrix, sites), count, runtime())
  spectra <- lapply(split(seq_along(block), block), function(rows) {
    distances <- distances_between(auxiliary, sites[rows])
    spectrum <- contrast_spectrum(distances, matrix(1, length(rows)))
    gaps <- sweep(values[rows, , drop = FALSE], 2, values[rows[1], ])
    list(values = spectrum$values, contrasts = crossprod(spectrum$vectors, gaps))
  })
  list(
    values = unlist(lapply(spectra, `[[`, "values"), use.names = FALSE),
    contrasts = do.call(rbind, lapply(spectra, `[[`, "contrasts"))
  )
}
