# Large, coprime and wide frames.

test_that("compression in blocks keeps every probability, and spreads", {
  skip_on_cran()
  set.seed(1)
  x <- rbind(uniform(29000, 2), matrix(0.5, 1000, 2))
  prob <- proportions(replace(rep(c(1, 3), 15000), 1:20, 60)) * 15
  runs <- replicate(60, cpp_unit_counts(x, prob, 200, new_seeds(), runtime()))
  expected <- 200 * prob
  expect_true(all(colSums(runs) == 3000) && all(abs(runs - expected) < 1))
  # Classes that the method cannot see, and the places that it can.
  row <- seq_len(30000)
  for (class in list(row %% 2, row %/% 1000, row <= 20, ceiling(8 * x[, 1]))) {
    spread <- sqrt(60 * rowsum(expected %% 1, class))
    expect_lt(max(abs(rowsum(rowSums(runs) - 60 * expected, class)) / spread), 4.5)
  }
  halves <- colSums(runs[x[, 1] + x[, 2] < 0.9, ])
  expect_lt(var(halves), 3000 / 4 / 10)
})

test_that("a start from copies has exact counts, and the energy of a frame that n divides", {
  set.seed(2)
  x <- uniform(929, 3)
  control <- dbd_control(effort = 0.05)
  divided <- energy_of(dbd(x[1:920, ], 20, control = control))
  for (size in c(921, 929)) {
    design <- dbd(x[1:size, ], 20, control = control)
    expect_minimum(design, size, 20)
    expect_equal(energy_of(design), mean(brute_energies(scale(x[1:size, ]), as.matrix(design))))
    # Two designs differ by about 0.5% by chance.
    expect_lt(energy_of(design), 1.025 * divided)
    expect_false(is.unsorted(design$parts[[1]]$trace[, "swaps"]))
  }
})

test_that("many categories count as their indicators would, in one column", {
  set.seed(3)
  frame <- data.frame(kind = sample(paste0("k", 1:30), 300, TRUE, 1:30), a = runif(300), zone = 1:2)
  frame$y <- frame$a + rnorm(300)
  indicators <- model.matrix(~ kind - 1, frame)
  x <- cbind(scale(frame$a), indicators / sqrt(sum(apply(indicators, 2, var))))
  design <- dbd(frame, 30, ~ kind + a, control = quick)
  expect_identical(ncol(design$auxiliary$matrix), 2L)
  expect_equal(energy_of(design), mean(brute_energies(x, as.matrix(design))))
  expanded <- dbd(x, 30, scale = FALSE, control = quick)
  expect_equal(energy_of(design) / energy_of(expanded), 1, tolerance = 0.01)
  expect_identical(as.character(plotted_values(design, "kind", 1)$kind), frame$kind)

  drawn <- draw_sample(design, reserves = 1)
  sites <- drawn[1:30, ]
  free <- setdiff(1:300, sites$.unit)
  expect_identical(drawn$.unit[31], free[which.min(as.matrix(dist(x))[sites$.unit[1], free])])
  expect_equal(
    estimate_total(design, sites, ~y)$se^2, brute_local_mean(x[sites$.unit, ], 10 * sites$y)
  )
  expect_equal(cpp_distances(design$auxiliary$matrix, 1:50), unname(as.matrix(dist(x[1:50, ]))))
  expect_gt(estimate_population(design, sites, ~y)$se[1], 0)

  unscaled <- dbd(frame, 30, ~kind, scale = FALSE, strata = ~zone, control = quick)
  odd <- (as.matrix(unscaled, stratum = 1) + 1) / 2
  expect_equal(
    summary(unscaled)$strata$energy[1],
    mean(brute_energies(indicators[frame$zone == 1, ] / sqrt(2), odd))
  )
  for (control in list(dbd_control(algorithm = "single", iterations = 500), quick)) {
    circle <- dbd_circular(frame, 7, ~ kind + a, control = control)
    expect_equal(energy_of(circle), mean(brute_energies(x, as.matrix(circle))))
  }
})

test_that("a bare matrix is used as it is, and gives the data frame's samples", {
  x <- seeded(uniform(60, 2))
  build <- function(x) seeded(dbd(x, 6, scale = FALSE, control = quick))
  expect_identical(build(x), build(as.data.frame(x)))
})
