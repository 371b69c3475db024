test_that("the Meuse comparison reproduces the paper", {
  result <- seeded(evaluate_meuse(draws = 2000, control = dbd_control(effort = 0.05)))
  # The published SB and LB columns are interchanged. Tolerances: 5% and 10%.
  published <- cbind(c(0.126, 0.044, 0.038), c(0.408, 0.176, 0.188), c(0.363, 0.270, 0.277))
  expect_lt(max(abs(result$balance[1:3, 2:4] / published - 1)), 0.05)
  zinc <- result$accuracy[result$accuracy$variable == "zinc", ]
  expect_lt(max(abs(zinc$rrmse[1:3] / c(0.168, 0.102, 0.099) - 1)), 0.1)
  expect_lt(max(abs(zinc$coverage[1:3] - c(0.915, 0.945, 0.961))), 0.025)
  expect_lt(result$balance$energy[5], 0.026)
  expect_equal(rle(result$samples$method)$lengths, c(2000, 2000, 2000, 162, 81))
  expect_output(print(result), "DBD-TC.*RRMSE.*cadmium.*Coverage")
  withr::local_pdf(NULL)
  expect_silent(plot(result))
})

test_that("a design is scored over all its samples, as estimate_total() would", {
  result <- seeded(compare_designs(trees, 6, ~Girth, y = ~Volume, methods = "dbd", control = quick))
  design <- seeded(dbd(trees, 6, ~Girth, control = quick))
  each <- do.call(rbind, lapply(1:31, function(which) {
    estimate_total(design, draw_sample(design, which = which), ~Volume)
  }))
  truth <- sum(trees$Volume)
  expect_equal(result$accuracy$rrmse, sqrt(mean((each$estimate - truth)^2)) / truth)
  expect_equal(result$accuracy$coverage, mean(each$lower <= truth & truth <= each$upper))
  expect_equal(result$balance$energy, energy_of(design))
})

test_that("simple random samples are uniform", {
  draws <- cpp_simple_samples(11L, 4L, 50000L, 1, runtime())
  expect_identical(cpp_first_invalid_sample(draws, 11L), 0L)
  expect_frequencies(asplit(draws, 2), rep(4 / 11, 11))
})

test_that("a comparison does not depend on the threads, and checks its arguments", {
  run <- function(threads) {
    control <- dbd_control(effort = 0.001, threads = threads)
    seeded(compare_designs(iris, 10, draws = 200, control = control))
  }
  expect_identical(run(1), run(2))
  expect_named(run(1)$accuracy, c("method", "variable", "rrmse", "coverage"))
  expect_output(print(run(1)), "LCube")
  expect_refusal(compare_designs(iris, 10, methods = "grts"), "`methods`")
  expect_refusal(compare_designs(iris, 10, draws = 0), "`draws`")
  expect_refusal(compare_designs(airquality, 10, ~Wind, y = ~Ozone), "`Ozone` in `y` is missing")
})
