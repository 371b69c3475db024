variogram_variance <- function(design, sites, values) {
  fewest_for_own_fit <- 10
  matrix <- design$auxiliary$matrix
  fit <- function(positions) {
    fit_variogram(matrix[sites[positions], , drop = FALSE], values[positions, , drop = FALSE])
  }
  groups <- sites_by_stratum(design, sites)
  populations <- lapply(design_groups(design), function(rows) {
    rows[design$prob[rows] > 0 & design$prob[rows] < 1]
  })
  if (!all(vapply(populations, function(rows) is_constant(design$prob[rows]), TRUE))) {
    abort(
      "{.code variance = \"variogram\"} needs equal probabilities within strata.",
      "Use {.code variance = \"local_mean\"} for this design."
    )
  }
  shared <- if (any(lengths(groups) %in% seq_len(fewest_for_own_fit - 1))) fit(seq_along(sites))

  variance <- numeric(ncol(values))
  for (index in which(lengths(groups) > 0)) {
    positions <- groups[[index]]
    rows <- populations[[index]]
    size <- length(rows)
    model <- if (length(positions) < fewest_for_own_fit) shared else fit(positions)
    sample <- as.matrix(match(sites[positions], rows))
    energy <- cpp_energies(matrix[rows, , drop = FALSE], rep(1, size), sample, runtime())$energy
    variance <- variance +
      size^2 * (model$slope * energy + model$nugget * (1 / length(positions) - 1 / size))
  }
  variance
}

# The slope and nugget for each column of `values`, averaged over the nugget's share with the
# restricted likelihood as weight.
fit_variogram <- function(matrix, values) {
  spectrum <- variogram_spectrum(matrix, values)
  typical <- mean(spectrum$values)
  count <- length(spectrum$values)
  # Units that all coincide can show nothing but a nugget.
  share <- if (typical > 0) (seq_len(50) - 0.5) / 50 else 1
  if (typical == 0) typical <- 1
  shape <- outer(spectrum$values / typical, 1 - share) + rep(share, each = count)
  sills <- crossprod(1 / shape, spectrum$contrasts^2) / count
  log_likelihood <- -(colSums(log(shape)) + count * log(pmax(sills, .Machine$double.xmin))) / 2
  weights <- exp(sweep(log_likelihood, 2, apply(log_likelihood, 2, max)))
  weighted <- sills * sweep(weights, 2, colSums(weights), `/`)
  list(slope = colSums(weighted * (1 - share)) / typical, nugget = colSums(weighted * share))
}

# An eigendecomposition takes n^3 time, so a large sample is fitted as independent compact blocks.
variogram_spectrum <- function(matrix, values) {
  largest_block <- 400
  block <- cpp_cells(matrix, ceiling(nrow(matrix) / largest_block), runtime())
  spectra <- lapply(split(seq_along(block), block), function(rows) {
    distances <- as.matrix(stats::dist(matrix[rows, , drop = FALSE]))
    cpp_variogram_contrasts(distances, sweep(values[rows, , drop = FALSE], 2, values[rows[1], ]))
  })
  list(
    values = pmax(unlist(lapply(spectra, `[[`, "values"), use.names = FALSE), 0),
    contrasts = do.call(rbind, lapply(spectra, `[[`, "contrasts"))
  )
}
