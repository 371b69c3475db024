# The variance of estimated totals on real populations, beside other designs. Needs sf and spsurvey.
source("tools/bench/common.R")
source("tools/bench/populations.R")
draws <- 2000

# GRTS spreads in two dimensions: on the map if there is one, or else on the first two variables.
grts_samples <- function(x, n, count) {
  frame <- sf::st_as_sf(data.frame(x[, 1:2], row = seq_len(nrow(x))), coords = 1:2, crs = 3857)
  do.call(cbind, in_parallel(seq_len(count), function(seed) {
    set.seed(seed)
    spsurvey::grts(frame, n)$sites_base$row
  }))
}

samplers <- list(
  dbd = function(x, n) {
    designs <- ceiling(draws / (nrow(x) %/% n) / 2)
    do.call(cbind, replicate(min(designs, 40), as.matrix(quietly(dbd(x, n))), simplify = FALSE))
  },
  srs = function(x, n) replicate(5 * draws, sample(nrow(x), n)),
  lpm = function(x, n) replicate(draws, lpm_sample(x, n)),
  cube = function(x, n) replicate(draws, local_cube_sample(x, n)),
  grts = function(x, n) grts_samples(x, n, 300)
)

# Mean squared errors of the mean, by Horvitz-Thompson and by regression on the variables.
errors <- function(samples, x, y) {
  truth <- colMeans(y)
  squares <- apply(samples[, sample(ncol(samples), min(ncol(samples), 1e4))], 2, function(s) {
    fit <- stats::.lm.fit(cbind(1, x[s, ]), y[s, , drop = FALSE])
    (c(colMeans(y[s, , drop = FALSE]), rbind(fit$coefficients)[1, ]) - truth)^2
  })
  matrix(rowMeans(squares), ncol = 2)
}

measure <- function(name, case) {
  set.seed(1)
  x <- dbd(case$data, 1, case$vars, control = dbd_control(effort = 0))$auxiliary$matrix
  y <- as.matrix(case$data[case$y])
  found <- lapply(samplers, function(sampler) errors(sampler(x, case$n), x, y))
  relative <- do.call(cbind, found) / found$srs[, 1]
  colnames(relative) <- paste0(rep(names(found), each = 2), c("", "+reg"))
  data.frame(population = name, variable = case$y, relative, check.names = FALSE)
}

results <- do.call(rbind, Map(measure, names(real_populations), real_populations))
show_table("Mean squared error over that of simple random sampling", results)
means <- exp(colMeans(log(results[-(1:2)])))
show_table("Geometric means", data.frame(t(means), check.names = FALSE))
cat("\n")
peers <- !startsWith(names(means), "dbd")
target(
  "no peer is lower by over 5%, with or without regression", means[peers] > 0.95 * means[["dbd"]]
)
finish()
