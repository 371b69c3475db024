test_that("any N, n and p give a minimum configuration with the brute-force energy", {
  set.seed(1)
  for (case in 1:80) {
    size <- sample(2:70, 1)
    n <- sample(size, 1)
    x <- matrix(rexp(size * sample(1:9, 1))^2, size)
    control <- if (case %% 3 > 0) quick else dbd_control(algorithm = "single", iterations = 2000)
    design <- dbd(x, n, scale = FALSE, control = control)
    expect_minimum(design, size, n)
    energies <- brute_energies(x, as.matrix(design))
    about <- summary(design)$strata
    expect_equal(about$energy, mean(energies), tolerance = 1e-9)
    expect_equal(about$energy_sd, sqrt(mean((energies - mean(energies))^2)), tolerance = 1e-7)
    expect_lte(about$energy, about$start_energy + 1e-12)
  }
})

test_that("the energy that the sweep tracks by updates is the energy of its samples", {
  set.seed(2)
  for (shape in list(c(200, 20, 3), c(53, 17, 2), c(90, 33, 12), c(2200, 1100, 2))) {
    x <- uniform(shape[1], shape[3])
    x[1, ] <- 30
    design <- dbd(x, shape[2], scale = FALSE, control = quick)
    # The last row is recomputed from the result, and the others come from the running sums.
    tracked <- head(design$parts[[1]]$trace[, "mean"], -1)
    expect_lt(abs(min(tracked) - mean(brute_energies(x, as.matrix(design)))), 1e-6)
  }
})

test_that("tiny populations reach the optimum found by enumeration", {
  set.seed(3)
  for (shape in list(c(5, 2), c(5, 3), c(6, 2), c(6, 4), c(8, 4), c(9, 3), c(10, 5), c(12, 6))) {
    for (dims in 1:3) {
      x <- matrix(rnorm(shape[1] * dims), shape[1])
      best <- enumerated_optimum(x, shape[2])
      expect_equal(energy_of(dbd(x, shape[2], scale = FALSE)), best, tolerance = 1e-7)
    }
  }
})

test_that("Algorithm 2 returns its best state even if it ends hot", {
  set.seed(4)
  x <- uniform(8, 2)
  hot <- dbd_control(algorithm = "single", iterations = 2e4, temperature = 100, cooling = 1)
  design <- dbd(x, 4, scale = FALSE, control = hot)
  expect_equal(energy_of(design), enumerated_optimum(x, 4))
  expect_gt(mean(design$parts[[1]]$trace[, "mean"]), 1.5 * energy_of(design))
})

test_that("Meuse ends below the published energy", {
  design <- seeded(dbd(meuse, 20, meuse_vars, control = dbd_control(effort = 0.1)))
  expect_lt(mean(brute_energies(scale(meuse[meuse_vars]), as.matrix(design))), 0.0255)
})

test_that("the extreme sample sizes work", {
  for (n in c(1, 30, 31)) expect_minimum(dbd(trees, n), 31, n)
  expect_equal(energy_of(dbd(trees, 31)), 0)
  expect_identical(as.matrix(dbd(5, 1)), matrix(1L))
  expect_minimum(expect_silent(dbd(quakes, 999)), 1000, 999)
})

test_that("degenerate frames work", {
  set.seed(5)
  x <- uniform(24, 2)
  expect_minimum(dbd(x[rep(1:6, 4), ], 9, control = quick), 24, 9)
  expect_equal(energy_of(dbd(x[rep(1:6, 4), ], 6, control = quick)), 0)
  for (scale in c(TRUE, FALSE)) {
    design <- dbd(matrix(7, 24, 2), 10, scale = scale, control = quick)
    expect_minimum(design, 24, 10)
    expect_equal(energy_of(design), 0)
  }
  expect_equal(distances_of(cbind(x, 0.1, c(0.1 + 0.2, 0.3))), distances_of(x))
})

test_that("centimetres count in coordinates near ten million", {
  set.seed(6)
  near <- uniform(200, 2) / 10
  far <- dbd(near + 1e7, 20, scale = FALSE, control = dbd_control(effort = 0.05))
  reference <- dbd(near, 20, scale = FALSE, control = dbd_control(effort = 0.05))
  expect_equal(energy_of(far), mean(brute_energies(near, as.matrix(far))), tolerance = 1e-5)
  expect_equal(energy_of(far) / energy_of(reference), 1, tolerance = 0.03)
})

test_that("the unit of measurement changes nothing", {
  x <- seeded(uniform(120, 3))
  build <- function(x, scale) as.matrix(seeded(dbd(x, 12, scale = scale, control = quick)))
  expect_identical(build(x * 1000, FALSE), build(x, FALSE))
  for (factor in c(1e-200, 1e200)) expect_identical(build(x * factor, TRUE), build(x, TRUE))
})

test_that("refining keeps the counts, never loses, and continues the trace", {
  set.seed(7)
  start <- dbd(meuse, 20, meuse_vars, control = unannealed)
  good <- refine_design(start, dbd_control(effort = 0.05))
  expect_minimum(good, 162, 20)
  expect_lt(energy_of(good), energy_of(start) / 4)
  expect_equal(summary(good)$strata$start_energy, energy_of(start))
  expect_false(is.unsorted(refine_design(good, quick)$parts[[1]]$trace[, "swaps"]))
  for (effort in c(1e-5, 1e-3)) {
    expect_lte(energy_of(refine_design(good, dbd_control(effort = effort))), energy_of(good))
  }
  expect_identical(as.matrix(refine_design(good, unannealed)), as.matrix(good))
})

test_that("bad arguments are refused by name", {
  for (n in list(0, 32, 2.5, NA, "3", c(2, 3), NULL, TRUE, Inf)) {
    expect_refusal(dbd(trees, n), "`n`")
  }
  expect_refusal(dbd(trees, 3, scale = NA), "`scale`")
  expect_refusal(dbd(trees, 3, suport = 2), "Unknown argument `suport`")
  expect_refusal(dbd(trees, 3, NULL, TRUE, 5), "must be empty")
  expect_refusal(dbd(trees, 3, control = list(effort = 1)), "`control`")
  expect_refusal(dbd(trees * 1e200, 3, scale = FALSE), "too extreme")
  expect_refusal(dbd(c(-1e308, 1e308, 0), 1), "too extreme")
  bad <- list(
    effort = -1, init = "random", threads = 0, progress = NA, algorithm = "fast", iterations = 0.5,
    temperature = -1, cooling = 2
  )
  for (name in names(bad)) expect_refusal(do.call(dbd_control, bad[name]), name)
  expect_warning(dbd_control(iterations = 100), "does not read `iterations`")
})

test_that("an error shows the problem, the rows and a remedy, and blames the user's call", {
  meuse$om[43:44] <- Inf
  expect_snapshot(draw_sample(dbd(meuse, 20, vars = ~ x + om)), error = TRUE)
  expect_snapshot(dbd(meuse, 200, vars = ~x), error = TRUE)
})
