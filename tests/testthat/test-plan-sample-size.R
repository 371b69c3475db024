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
  expect_identical(plan(prob = ~stations, drift = 0), 1L)
})

test_that("a target out of reach, and a poor proxy, are refused", {
  plan <- function(y, target, ...) plan_sample_size(trees, y, target, ~Height, ..., control = quick)
  expect_refusal(plan(~Volume, 1e-6), "out of reach for Volume")
  expect_refusal(plan(~Volume, 0.01, prob = ~ I(1 * (Girth > 12))), "probability 0 hold")
  expect_refusal(plan(~Volume, 5), "`target`")
  expect_refusal(plan(~ Volume + Girth, c(0.1, 0.1, 0.1)), "one for each of `Volume` and `Girth`")
  expect_refusal(plan(~ Volume + Girth, c(Volume = 0.1, Height = 0.1)), "name each variable")
  expect_refusal(plan(~ I(Volume - mean(Volume)), 0.1), "total of `y` is 0")
  expect_warned(plan(~Height, 0.01), "nearly determines `Height`")
  expect_refusal(plan(~Volume, 0.1, explained = 60), "`explained` must be a share")
  expect_refusal(plan(~Volume, 0.1, explained = 0.5, pilot = trees), "only one of them")
  expect_refusal(plan(~Volume, 0.1, accuracy = c(0.9, 0.9)), "for a mapped class")
  expect_refusal(plan(~ I(Volume > 20), 0.1, accuracy = 0.9), "two shares")
  expect_refusal(plan(~Volume, 0.1, pilot = cbind(.unit = 1:5, trees[1:5, ])), "at least 10")
})

test_that("planning shows its progress", {
  withr::local_options(cli.progress_show_after = 0, cli.progress_clear = FALSE)
  control <- dbd_control(effort = 0.001, progress = TRUE)
  expect_said(plan_sample_size(quakes, ~depth, 0.2, ~mag, control = control), "Planning")
})

firms <- seeded(
  data.frame(x = runif(400), sales = rlnorm(400), staff = rlnorm(400), far = c(1, 10))
)
plan_firms <- function(y, target, ...) {
  control <- dbd_control(effort = 0.002)
  quietly(seeded(plan_sample_size(firms, y, target, ~x, ..., control = control)))
}

test_that("a proxy that is the size measure leaves the error of its drift", {
  plan <- plan_firms(~sales, 0.02, prob = ~sales)
  spreads <- proportions(firms$sales^0.75)
  spreads <- 0.15 * pmax(spreads, mean(spreads) / 9)
  rse <- function(n) {
    sqrt(sum(spreads^2 * (1 / inclusion_prob(dbd(firms, n, ~x, prob = ~sales, support = 1)) - 1)))
  }
  expect_lte(rse(plan$n), 0.0202)
  expect_gt(rse(plan$n - 2), 0.02)
  expect_output(print(plan), "15% off")
})

test_that("a plan meets every target, and leans to the variable that binds", {
  plan <- plan_firms(~ sales + staff, c(staff = 0.2, sales = 0.04), prob = "optimal", drift = 0)
  errors <- seeded(replicate(20, {
    samples <- as.matrix(
      dbd(firms, plan$n, ~x, prob = plan$prob, support = 40, control = unannealed)
    )
    sapply(firms[c("sales", "staff")], function(y) {
      mean((colSums(array((y / plan$prob)[samples], dim(samples))) / sum(y) - 1)^2)
    })
  }))
  # Both the plan and this check are known to about 4%.
  expect_equal(unname(sqrt(rowMeans(errors))) / plan$rse, c(1, 1), tolerance = 0.12)
  expect_true(all(plan$rse <= c(0.04, 0.2)))
  expect_gt(
    cor(plan$prob, firms$sales), cor(optimal_prob(firms, plan$n, ~ sales + staff), firms$sales)
  )
  expect_output(print(plan), "sales .*target 4%.*staff .*target 20%")
  withr::local_pdf(NULL)
  expect_silent(plot(plan))
})

test_that("a plan that knows the costs is cheaper", {
  for (strata in list(NULL, ~far)) {
    ignoring <- plan_firms(~sales, 0.1 - 0.05 * is.null(strata), prob = "optimal", strata = strata)
    knowing <- plan_firms(~sales, ignoring$target, prob = "optimal", strata = strata, cost = ~far)
    expect_null(ignoring$cost)
    expect_equal(knowing$cost, sum(knowing$prob * firms$far))
    expect_equal(sum(knowing$prob), knowing$n)
    expect_lt(knowing$cost, sum(ignoring$prob * firms$far))
  }
})

test_that("a proxy that the design uses is known by its values", {
  frame <- transform(quakes, logged = round(log(stations), 2), copy = stations)
  frame$rest <- frame$stations - frame$mag
  is_used <- function(vars, prob = NULL) {
    task <- list(frame = as_frame(frame), vars = vars, prob = prob, measure = 1)
    task$auxiliary <- auxiliary_data(task$frame, vars, TRUE)
    task$sizes <- if (!is.null(prob)) size_measure(prob, task$frame)
    used_proxies(~stations, cbind(frame$stations), task)
  }
  expect_true(all(is_used(~logged), is_used(~lat, ~copy)))
  expect_true(all(is_used(~ rest + mag), is_used(~ I(-copy))))
  expect_false(any(is_used(vars), is_used(~ I(copy > 30), ~mag)))
})

test_that("a plan meets its target in the worst domain, under nonresponse, with a tiny stratum", {
  skip_on_cran()
  set.seed(1)
  frame <- transform(quakes, part = c("islet", rep(c("a", "b", "c"), 333)), deep = depth > 300)
  plan <- plan_sample_size(frame, ~stations, 0.1, vars,
    strata = ~part, by = ~deep, response = 0.8, control = dbd_control(effort = 0.01)
  )
  expect_lt(plan$n, 300)
  expect_identical(plan$prob[1], 1)
  truth <- tapply(frame$stations, frame$deep, sum)
  errors <- replicate(25, {
    design <- quietly(dbd(frame, plan$n, vars, strata = ~part, support = 8, control = quick))
    replicate(8, {
      form <- draw_sample(design)
      form$.status <- ifelse(runif(plan$n) < 0.8, "measured", "nonresponse")
      weight <- quietly(site_weights(design, form))$.weight
      tapply(weight * form$stations, form$deep, sum) / truth - 1
    })
  })
  # Both the plan and this check are known to about 5%.
  expect_equal(sqrt(max(apply(errors^2, 1, mean))) / 0.1, 1, tolerance = 0.15)
})

test_that("simple random sampling has no size if nonresponse puts the target out of its reach", {
  set.seed(1)
  frame <- data.frame(size = rlnorm(200, sdlog = 1.5), zone = c(NA, rep("a", 199)))
  plan <- function(...) {
    quietly(plan_sample_size(frame, ~size, 0.08, ~size, prob = ~size, control = hasty, ...))
  }
  # A census that half answer has this error.
  expect_gt(sd(frame$size) / mean(frame$size) / sqrt(200), 0.08)
  found <- plan(response = 0.5)
  expect_identical(found$n_srs, NA_integer_)
  expect_output(print(found), "out of reach")
  withr::local_pdf(NULL)
  expect_silent(plot(found))
  expect_refusal(plan(by = ~zone), "`zone` in `by` is missing in row 1")
})
