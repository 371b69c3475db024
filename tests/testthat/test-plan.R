vars <- ~ lat + long + mag
rough <- dbd_control(effort = 0.05)

test_that("the planned size reaches the target, and the simple one is the textbook's", {
  set.seed(1)
  plan <- plan_sample_size(quakes, ~stations, 0.04, vars, control = rough)
  errors <- replicate(40, {
    samples <- as.matrix(dbd(quakes, plan$n, vars, support = 1000 %/% plan$n, control = quick))
    colMeans(array(quakes$stations[samples], dim(samples))) / mean(quakes$stations) - 1
  })
  # Both the plan and this check are known to about 3%.
  expect_equal(sqrt(mean(errors^2)) / 0.04, 1, tolerance = 0.1)
  simple <- function(n) sd(quakes$stations) / mean(quakes$stations) * sqrt(1 / n - 1 / 1000)
  expect_identical(plan$n_srs, min(which(simple(1:1000) <= 0.04)))
  expect_equal(plan$curve$rse_srs, simple(plan$curve$n))
  expect_output(print(plan), paste("balanced design: n =", plan$n))
  withr::local_pdf(NULL)
  expect_silent(plot(plan))
})

test_that("strata, joint strata and a size measure are planned for", {
  set.seed(2)
  plan <- function(...) plan_sample_size(quakes, "stations", 0.06, vars, ..., control = quick)$n
  blocks <- make_strata(quakes, 20, ~ lat + long)
  expect_gte(plan(strata = blocks, joint = TRUE), 20)
  expect_lt(plan(strata = blocks, joint = TRUE), plan(strata = blocks))
  expect_identical(plan(prob = ~stations), 1L)
})

test_that("a target out of reach, and a poor stand-in, are refused", {
  plan <- function(y, target, ...) plan_sample_size(trees, y, target, ~Height, ..., control = quick)
  expect_refusal(plan(~Volume, 1e-6), "out of reach")
  expect_refusal(plan(~Volume, 0.01, prob = ~ I(1 * (Girth > 12))), "probability 0 hold")
  expect_refusal(plan(~Volume, 5), "`target`")
  expect_refusal(plan(~ Volume + Girth, 0.1), "one variable")
  expect_refusal(plan(~ I(Volume - mean(Volume)), 0.1), "total of `y` is 0")
  expect_warning(plan(~Height, 0.01), "auxiliary variable too")
})

test_that("planning shows its progress", {
  withr::local_options(cli.progress_show_after = 0, cli.progress_clear = FALSE)
  control <- dbd_control(effort = 0.001, progress = TRUE)
  expect_said(plan_sample_size(trees, ~Volume, 0.1, ~Girth, control = control), "Planning")
})
