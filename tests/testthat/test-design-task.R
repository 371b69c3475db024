# Samples that are annealed in blocks.
x <- seeded(uniform(6000, 3))
brief <- dbd_control(effort = 0.003)

test_that("blocks keep the counts, cancel smooth errors, and give one design on any threads", {
  build <- function(threads) {
    seeded(dbd(x, 1500, control = dbd_control(effort = 0.003, threads = threads)))
  }
  design <- build(2)
  expect_minimum(design, 6000, 1500)
  expect_identical(build(1), design)
  errors <- apply(as.matrix(design), 2, function(rows) colMeans(x[rows, ]) - colMeans(x))
  expect_lt(mean(errors^2) / (0.75 / 12 / 1500), 1e-3)
  expect_lte(energy_of(refine_design(design, brief)), energy_of(design) * 1.05)
})

test_that("the energy by slices is the exact one, within its error", {
  set.seed(1)
  frame <- data.frame(x, kind = factor(sample(20, 6000, replace = TRUE)), size = rlnorm(6000))
  for (vars in list(~ X1 + X2 + X3, ~ X1 + kind)) {
    design <- quietly(dbd(frame, 1200, vars, prob = ~size, support = 3, control = brief))
    about <- summary(design)
    exact <- sample_balance(frame, as.matrix(design), vars = vars, prob = inclusion_prob(design))
    expect_lt(abs(about$energy - mean(exact$energy)), 4 * about$energy_se)
    expect_lt(about$energy_se, 0.15 * about$energy)
    expect_lt(about$energy, 0.2 * about$random_energy)
  }
})

test_that("blocks serve joint strata, panels and updates", {
  set.seed(1)
  frame <- data.frame(uniform(12000, 2), zone = sample(40, 12000, TRUE, 1 / 1:40))
  design <- quietly(dbd(
    frame, 4400, ~ X1 + X2,
    strata = ~zone, joint = TRUE, panels = 2, support = 4, control = brief
  ))
  expect_lt(energy_of(check_design(design)), 0.1 * summary(design)$random_energy)
  first <- drawn_from(quietly(dbd(x, 1100, panels = 2, support = 5, control = brief)))
  later <- update_design(first$design, first$sites, n = 1300, control = dbd_control(effort = 1e-3))
  sites <- draw_sample(later)
  expect_identical(sites$.panel[match(first$sites$.unit, sites$.unit)], first$sites$.panel)
  expect_lt(energy_of(later), 0.3 * summary(later)$random_energy)
})

test_that("a minimum distance holds across blocks", {
  skip_if_not_installed("sf")
  set.seed(1)
  frame <- data.frame(expand.grid(east = 1:180, north = 1:180), height = runif(32400))
  map <- sf::st_as_sf(frame, coords = 1:2)
  control <- dbd_control(effort = 0.1)
  design <- quietly(dbd(map, 4200, min_distance = 1.2, support = 4, control = control))
  expect_gte(min(dist(frame[draw_sample(design)$.unit, 1:2])), 1.2)
  expect_identical(summary(design)$spacing$broken, 0)
})
