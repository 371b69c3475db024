rebuilt_draws <- function(x, n, ..., times = 800) {
  control <- dbd_control(effort = 1e-4)
  lapply(seq_len(times), function(time) draw_sample(dbd(x, n, ..., control = control))$.unit)
}

test_that("any support gives each unit its count, rounded either way", {
  set.seed(1)
  x <- uniform(53, 2)
  for (support in c(1, 2, 7, 8, 30, 53, 120)) {
    design <- dbd(x, 7, scale = FALSE, support = support, control = quick)
    samples <- as.matrix(design)
    expect_identical(dim(samples), as.integer(c(7, support)))
    expect_lt(max(abs(tabulate(samples, 53) - support * 7 / 53)), 1)
    expect_equal(inclusion_prob(design), rep(7 / 53, 53))
    expect_equal(energy_of(design), mean(brute_energies(x, samples)))
    expect_identical(summary(design)$conditional, support != 53)
    expect_identical(
      seeded(compress_population(x, 7, support)),
      sort(as.matrix(seeded(dbd(x, 7, support = support, control = quick))))
    )
  }
})

test_that("rebuilt designs select each unit with its probability", {
  set.seed(2)
  x <- uniform(23, 2)
  for (support in c(2, 9)) {
    expect_frequencies(rebuilt_draws(x, 5, support = support), rep(5 / 23, 23))
  }
  prob <- c(1, 0, proportions((1:21)^1.5) * 5)
  expect_frequencies(suppressWarnings(rebuilt_draws(x, 6, prob = prob, support = 3)), prob)
  strata <- rep(1:2, c(10, 13))
  expect_frequencies(
    rebuilt_draws(x, 7, strata = strata, support = 2), rep(c(3 / 10, 4 / 13), c(10, 13))
  )
  frame <- data.frame(x, size = 1:23)
  expect_frequencies(
    rebuilt_draws(frame, c(`1` = 3, `2` = 5), prob = ~size, strata = strata, support = 4),
    c(3 * proportions(1:10), 5 * proportions(11:23))
  )
})

test_that("a size measure is capped and rescaled as the sampling package does", {
  skip_if_not_installed("sampling")
  size <- seeded(rlnorm(80, sdlog = 2))
  expect_message(design <- dbd(data.frame(size), 25, prob = ~size, control = quick), "one survey")
  prob <- inclusion_prob(design)
  expect_equal(prob, sampling::inclusionprobabilities(size, 25))
  samples <- as.matrix(design)
  expect_true(any(prob == 1) && all(tabulate(samples, 80)[prob == 1] == ncol(samples)))
  expect_equal(energy_of(design), mean(brute_energies(scale(size), samples, prob)))
  expect_output(print(design), "for one survey")
  expect_message(joint_inclusion_prob(design, 1:3), "conditional on the design")
})

test_that("simple probabilities get an exact configuration", {
  prob <- c(1, 0, rep(0.25, 8), rep(0.5, 4), 1 / 3, 2 / 3)
  expect_warning(design <- dbd(1:16, 6, prob = prob, control = quick), "probability 0 \\(row 2\\)")
  expect_configuration(as.matrix(design), 6, prob * 12)
  expect_false(summary(design)$conditional)
  found <- quietly(estimate_mean(design, draw_sample(design), ~ I(x * 0 + .prob)))
  expect_equal(found$estimate, 6 / 15)
})

test_that("bad probabilities and supports are refused", {
  expect_refusal(dbd(1:4, 2, prob = rep(0.4, 4)), "sum to `n` = 2, not to 1.6")
  expect_refusal(dbd(1:4, 2, prob = c(1.5, 0.5, 0, 0)), "above 1 for row 1")
  expect_refusal(dbd(1:4, 2, prob = c(NA, 1, 1, 0)), "1 missing value \\(row 1\\)")
  expect_refusal(dbd(1:4, 2, prob = 0.5), "1 value for 4 units")
  expect_refusal(dbd(-1:2, 2, prob = ~x), "negative")
  expect_refusal(dbd(c(0, 0, 0, 1), 2, prob = ~x), "positive for only 1 unit")
  expect_refusal(dbd(sqrt(1:9), 2, prob = ~x, support = "minimum"), "no exact list")
  for (support in list(0, 1.5, "max", NA)) {
    expect_refusal(dbd(1:4, 2, support = support), "`support`")
  }
})

test_that("auto compresses a large frame, and what cannot be held is refused", {
  set.seed(3)
  x <- uniform(100003, 2)
  expect_message(design <- dbd(x, 50, control = unannealed), "one survey")
  expect_identical(ncol(as.matrix(design)), 1000L)
  expect_refusal(dbd(x, 5000, support = "minimum"), "GB of memory")
  expect_refusal(dbd(x, 1e6 + 1), "up to 1,000,000")
  expect_refusal(dbd(x, 50001, support = 2, control = dbd_control(algorithm = "single")), "50,000")
  expect_refusal(dbd(x, 5, support = 20000, control = dbd_control(init = "lpm")), "`init`")
})

test_that("an estimated energy says so and is within four standard errors", {
  set.seed(4)
  # Copies of a population have its distribution, so brute force on one copy is exact.
  base <- uniform(1500, 3)
  copies <- rep(1:1500, 8)
  frame <- data.frame(base[copies, ], size = copies + 500)
  for (prob in list(NULL, ~size)) {
    design <- dbd(frame, 30, ~ . - size, FALSE, prob = prob, support = 6, control = quick)
    samples <- matrix(copies[as.matrix(design)], 30)
    exact <- mean(brute_energies(base, samples, inclusion_prob(design)[1:1500]))
    about <- summary(design)
    expect_lt(abs(about$energy - exact), 4 * about$energy_se)
    expect_lt(about$energy_se, 0.05 * exact)
    expect_output(print(design), "estimated, standard error")
  }
})
