test_that("the measures match brute force, with ties, duplicates and collinear columns", {
  set.seed(1)
  grid <- as.matrix(expand.grid(1:15, 1:12))
  x <- uniform(180, 3)
  for (x in list(x, grid, grid / 7, cbind(x, x[, 1] - x[, 2], 4), grid %/% 5)) {
    for (n in c(1, 9, 70)) {
      prob <- proportions(runif(180, 1, 2)) * n
      s <- sample(180, n)
      expected <- c(energy = brute_energies(x, s, prob), brute_balance(x, s, prob))
      expect_equal(unlist(sample_balance(x, s, scale = FALSE, prob = prob)), expected)
    }
  }
})

test_that("the energy is that of energy::edist", {
  skip_if_not_installed("energy")
  x <- scale(meuse[meuse_vars])
  s <- seeded(sample(162, 20))
  peer <- energy::edist(rbind(x[s, ], x), c(20, 162)) * (20 + 162) / (20 * 162)
  expect_equal(sample_balance(meuse, s, meuse_vars)$energy, as.vector(peer), tolerance = 1e-8)
})

test_that("spatial and local balance are those of BalancedSampling", {
  skip_if_not_installed("BalancedSampling", "2.0.7")
  set.seed(2)
  for (x in list(uniform(300, 4), as.matrix(expand.grid(1:20, 1:15)) + 0)) {
    for (prob in list(rep(0.1, 300), proportions(runif(300, 1, 3)) * 30)) {
      s <- sample(300, 30)
      ours <- sample_balance(x, s, scale = FALSE, prob = prob)
      expect_equal(ours$spatial_balance, BalancedSampling::sb(prob, x, s), tolerance = 1e-8)
      expect_equal(ours$local_balance, BalancedSampling::sblb(prob, x, s), tolerance = 1e-8)
    }
  }
})

test_that("samples come as vectors, matrices and drawn samples", {
  design <- dbd(quakes, 50, control = quick)
  all <- sample_balance(quakes, as.matrix(design))
  expect_equal(mean(all$energy), energy_of(design))
  drawn <- draw_sample(design, which = c(4, 2), panels = 2, reserves = 1)
  expect_equal(sample_balance(quakes, drawn), all[c(4, 2), ], ignore_attr = TRUE)
  expect_refusal(sample_balance(quakes, c(3, 3, 4)), "repeats unit 3")
  expect_refusal(sample_balance(quakes, c(0, 2.5, 4)), "not units of the frame: 0 and 2.5")
  expect_refusal(sample_balance(quakes, integer()), "`sample` is empty")
  expect_refusal(sample_balance(1:3, 1, prob = c(0, 0.5, 0.5)), "`prob` is 0")
  unequal <- draw_sample(dbd(trees, 5, prob = ~Girth, support = 9, control = quick))
  expect_refusal(sample_balance(trees, unequal), "inclusion_prob")
})

test_that("on a large frame the estimated energy is within 3% of the exact one", {
  set.seed(3)
  # Copies of a population have its distribution, so brute force on one copy is exact.
  x <- uniform(600, 3)
  s <- sample(600, 40)
  expect_message(found <- sample_balance(x[rep(1:600, 90), ], s, scale = FALSE), "estimate")
  expect_equal(found$energy / brute_energies(x, s), 1, tolerance = 0.03)
})

test_that("energies are exact for every remainder of the vector width, and in shared-out work", {
  set.seed(1)
  for (size in c(2:19, 1803)) {
    x <- uniform(size, 3)
    prob <- runif(size, 0.5, 1)
    units <- sample(size, min(size %/% 2, 17))
    prob <- prob / sum(prob) * length(units)
    expect_equal(
      sample_balance(x, units, scale = FALSE, prob = prob)$energy, brute_energies(x, units, prob),
      tolerance = 1e-10
    )
  }
})
