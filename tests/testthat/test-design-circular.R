test_that("a circular design is the windows of one order, with the brute-force energy", {
  set.seed(1)
  for (case in 1:30) {
    size <- sample(2:40, 1)
    n <- sample(size, 1)
    x <- uniform(size, 3)
    control <- if (case %% 2) quick else dbd_control(algorithm = "single", iterations = 500)
    design <- refine_design(dbd_circular(x, n, scale = FALSE, control = control), control)
    samples <- as.matrix(design)
    expect_configuration(samples, n, rep(n, size))
    expect_identical(samples[-1, , drop = FALSE], samples[-n, c(2:size, 1), drop = FALSE])
    expect_equal(energy_of(design), mean(brute_energies(x, samples)))
  }
})

test_that("the updates lead to the best order, also where windows overlap around the circle", {
  set.seed(2)
  x <- uniform(7, 2)
  orders <- as.matrix(expand.grid(rep(list(2:7), 6)))
  orders <- cbind(1, orders[apply(orders, 1, anyDuplicated) == 0, ])
  # The best state is known from summed updates alone, so a hot run finds it only if they are right.
  hot <- dbd_control(algorithm = "single", iterations = 2e4, temperature = 100, cooling = 1)
  for (n in c(2, 3, 5)) {
    windows <- outer(seq_len(n) - 1, 0:6, `+`) %% 7 + 1
    energies <- brute_energies(x, matrix(t(orders[, windows]), n))
    design <- dbd_circular(x, n, scale = FALSE, control = hot)
    expect_equal(energy_of(design), min(colMeans(matrix(energies, 7))))
  }
})

test_that("the other functions accept a circular design", {
  design <- dbd_circular(trees, 6, control = quick)
  expect_output(print(design), "circular")
  expect_equal(unname(rowSums(joint_inclusion_prob(design, 1:31))), 6 * inclusion_prob(design))
  totals <- vapply(1:31, function(which) {
    estimate_total(design, draw_sample(design, which = which), ~Volume)$estimate
  }, 1)
  expect_equal(mean(totals), sum(trees$Volume))
  expect_refusal(dbd_circular(1:1e5, 5000), "too long")
  expect_refusal(dbd_circular(trees, 6, control = dbd_control(init = "lpm")), "`init`")
})
