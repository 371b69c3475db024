# The variance that a fitted linear variogram implies. vignette("methods") has the formula.
variogram_variance <- function(design, random, values) {
  sites <- random$row
  # Fewer sites cannot tell a nugget from a slope.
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
  if (is_joint(design) || anyDuplicated(random$panels$class)) {
    exposure <- design_exposure(design, random)
    model <- fit_variogram(auxiliary, sites, values / (random$prob * random$scale))
    return(model$slope * (exposure$joint_energy %||% sum(exposure$energy)) +
      model$nugget * sum(exposure$noise))
  }
  shared <- if (any(lengths(groups) < fewest_for_own_fit)) fit(seq_along(sites))

  variance <- numeric(ncol(values))
  drawn <- split(random$drawn, factor(stratum_of(design, random$drawn), seq_along(groups)))
  for (index in which(lengths(drawn) > 0)) {
    positions <- groups[[index]]
    rows <- populations[[index]]
    size <- length(rows)
    model <- if (length(positions) < fewest_for_own_fit) shared else fit(positions)
    sample <- as.matrix(match(drawn[[index]], rows))
    points <- matrix_rows(auxiliary$matrix, rows)
    energy <- cpp_energies(points, rep(1, size), sample, runtime())$energy
    variance <- variance +
      size^2 * (model$slope * energy + model$nugget * (1 / length(sample) - 1 / size))
  }
  variance
}

# The slope and nugget for each column of `values`, averaged over the nugget's share with the
# restricted likelihood as weight.
fit_variogram <- function(auxiliary, sites, values) {
  spectrum <- variogram_spectrum(auxiliary, sites, values)
  count <- length(spectrum$values)
  # Each share of the nugget costs little here, so the grid is fine.
  nugget_steps <- 50
  grid <- nugget_grid(mean(spectrum$values), nugget_steps)
  variances <- outer(spectrum$values, grid$slopes) + rep(grid$nuggets, each = count)
  sills <- crossprod(1 / variances, spectrum$contrasts^2) / count
  deviance <- colSums(log(variances)) + count * log(pmax(sills, tiny))
  likelihood <- exp(-sweep(deviance, 2, apply(deviance, 2, min)) / 2)
  weighted <- sills * proportions(likelihood, 2)
  list(slope = colSums(weighted * grid$slopes), nugget = colSums(weighted * grid$nuggets))
}

# Variograms with evenly spaced `nuggets`, whose `slopes` make up a variance of 1 where a slope of 1
# gives the variance `typical`. Units that all coincide can show nothing but a nugget.
nugget_grid <- function(typical, steps) {
  nuggets <- if (typical > 0) (seq_len(steps) - 0.5) / steps else 1
  list(nuggets = nuggets, slopes = if (typical > 0) (1 - nuggets) / typical else 0)
}

# Contrasts that are uncorrelated under any variogram, with the variances nugget + slope * `values`.
# An eigendecomposition takes n^3 time, so a large sample is fitted as independent compact blocks.
variogram_spectrum <- function(auxiliary, sites, values) {
  largest_block <- 400
  count <- ceiling(length(sites) / largest_block)
  block <- cpp_cells(matrix_rows(auxiliary$matrix, sites), count, runtime())
  spectra <- lapply(split(seq_along(block), block), function(rows) {
    mean_first <- qr(rep(1, length(rows)))
    contrast <- function(matrix) qr.qty(mean_first, matrix)[-1, , drop = FALSE]
    distances <- cpp_distances(auxiliary$matrix, sites[rows])
    parts <- eigen(-contrast(t(contrast(distances))), symmetric = TRUE)
    gaps <- sweep(values[rows, , drop = FALSE], 2, values[rows[1], ])
    list(values = pmax(parts$values, 0), contrasts = crossprod(parts$vectors, contrast(gaps)))
  })
  list(
    values = unlist(lapply(spectra, `[[`, "values"), use.names = FALSE),
    contrasts = do.call(rbind, lapply(spectra, `[[`, "contrasts"))
  )
}
