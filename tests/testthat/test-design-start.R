dealt <- dbd_control(effort = 1e-9)

test_that("the first deal keeps every unit's count, whatever the shape", {
  set.seed(1)
  for (round in 1:60) {
    n <- sample(2:17, 1)
    size <- if (round %% 3 == 0) n + sample(40, 1) else n * sample(2:11, 1)
    x <- matrix(sample(4, 2 * size, TRUE), size)
    expect_minimum(dbd(x, n, control = dealt), size, n)
  }
})

test_that("the first deal takes a unit from each cell, and beats doing so at random", {
  set.seed(2)
  for (x in list(uniform(480, 5), matrix(rexp(480 * 3), 480))) {
    design <- dbd(x, 60, scale = FALSE, control = dealt)
    cells <- make_strata(x, 60, scale = FALSE)
    expect_true(all(table(cells[as.matrix(design)], col(as.matrix(design))) == 1))
    expect_equal(energy_of(design), mean(brute_energies(x, as.matrix(design))), tolerance = 1e-10)
    at_random <- replicate(5, brute_energies(x, t(matrix(order(cells, runif(480)), 8))))
    expect_lt(energy_of(design), 0.85 * mean(at_random))
  }
})

test_that("on a lattice, the first deal does not depend on the unit of measurement", {
  lattice <- as.matrix(expand.grid(1:20, 1:15))
  build <- function(x) as.matrix(seeded(dbd(x, 50, scale = FALSE, control = dealt)))
  expect_identical(build(lattice * 0.3048 + 1e4), build(lattice))
})

test_that("a design that was only dealt can be plotted and refined", {
  withr::local_pdf(NULL)
  for (strata in list(NULL, ~Species)) {
    design <- dbd(iris, 15, strata = strata, control = dealt)
    expect_silent(plot(design))
    expect_identical(refine_design(design, dealt), design)
    expect_lt(energy_of(refine_design(design, quick)), energy_of(design))
  }
})
