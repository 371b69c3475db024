firms <- seeded(data.frame(
  sales = rlnorm(300, sdlog = 2), staff = rlnorm(300), far = runif(300, 1, 10),
  trade = rep(c("a", "b", "c"), c(6, 94, 200))
))

test_that("probabilities follow the formula, up to a cap and down to a floor", {
  prob <- optimal_prob(firms, 40, ~ sales + staff, cost = ~far)
  prob <- as.vector(prob)
  size <- with(firms, sqrt((proportions(sales^0.75)^2 + proportions(staff^0.75)^2) / far))
  size <- pmax(size, mean(size) / 9)
  expect_equal(sum(prob), 40)
  expect_true(any(prob == 1))
  expect_equal(prob, pmin(size * max(prob / size), 1))
  expect_equal(c(optimal_prob(firms, 40, ~ I(1e200 * sales) + staff, cost = ~ I(7 * far))), prob)

  sparse <- optimal_prob(data.frame(y = c(1:10, numeric(990))), 5, ~y)
  expect_gte(min(sparse), 0.1 * 5 / 1000)
  expect_equal(optimal_prob(firms, 300, ~sales), rep(1, 300))
  expect_equal(as.vector(rowsum(optimal_prob(firms, 9, ~trade), firms$trade)), c(3, 3, 3))
})

test_that("a design is balanced on the cost that its probabilities lean to, once", {
  prob <- optimal_prob(firms, 40, ~sales, cost = ~far)
  design_of <- function(x, vars = NULL) {
    dbd(x, 40, vars, scale = FALSE, prob = prob, support = 2, control = unannealed)
  }
  # The design's frame need not have the column.
  without <- design_of(firms["staff"])
  expect_identical(summary(without)$variables, c("staff", "log(cost)"))
  expect_equal(without$auxiliary$matrix[, 2], log(firms$far))
  expect_identical(summary(design_of(firms, ~far))$variables, "far")
  expect_identical(summary(design_of(firms, ~ log(far)))$variables, "log(far)")
  expect_identical(optimal_prob(firms, 40, ~sales, cost = ~1), optimal_prob(firms, 40, ~sales))
})

test_that("the allocation is the best in whole numbers, by enumeration", {
  counts <- as.matrix(expand.grid(2:6, 2:94, 2:100))
  sizes <- c(6, 94, 200)
  relative <- function(y) sizes^2 * tapply(y, firms$trade, var) / sum(y)^2
  for (n in c(6, 7, 25, 100)) {
    own <- counts[rowSums(counts) == n, , drop = FALSE]
    expect_best <- function(need, ...) {
      prob <- optimal_prob(firms, n, ..., strata = ~trade)
      expect_equal(prob, unname(own[which.min((1 / own) %*% need), ] / sizes)[factor(firms$trade)])
    }
    expect_best(relative(firms$sales), ~sales)
    expect_best(relative(firms$sales) + relative(firms$staff), ~ sales + staff)
    expect_best(relative(firms$staff > 1), ~ I(staff > 1))
    expect_best(relative(firms$staff) / c(1, 1, 9), ~staff, cost = ~ ifelse(trade == "c", 9, 1))
    grade <- cut(firms$far, 3)
    by_grade <- vapply(levels(grade), function(level) relative(grade == level), sizes)
    expect_best(rowSums(by_grade), ~ I(grade))
    heavy <- firms$staff * ifelse(firms$trade == "a", 1000, 1)
    expect_best(relative(heavy), ~ I(heavy))
  }
})

test_that("a map's classes get sites although each is constant in its stratum", {
  counts <- rowsum(optimal_prob(firms, 60, ~trade, strata = ~trade), firms$trade)
  expect_true(all(counts > 2))
  expect_gt(counts[1] / 6, counts[3] / 200)
  by_class <- function(y) optimal_prob(firms, 60, y, strata = ~trade)
  expect_identical(by_class(~ as.numeric(trade == "a")), by_class(~ I(trade == "a")))
  # 5% of each stratum are taken to be like the population.
  sizes <- c(6, 94, 200)
  shares <- 0.95 * c(0, 1, 0) + 0.05 * 94 / 300
  counts <- as.matrix(expand.grid(2:6, 2:56, 2:56))
  counts <- unname(counts[rowSums(counts) == 60, ])
  best <- counts[which.min((1 / counts) %*% (sizes^2 * shares * (1 - shares))), ]
  expect_equal(as.vector(rowsum(by_class(~ I(trade == "b")), firms$trade)), best)
  counts <- rowsum(optimal_prob(firms, 51, ~ I(0 * far + 1), strata = ~trade), firms$trade)
  expect_equal(as.vector(counts), c(2, 16, 33))
})

test_that("the result goes into dbd() as it is, from any frame", {
  for (strata in list(NULL, ~trade)) {
    prob <- optimal_prob(firms, 31, ~ sales + staff, strata = strata)
    design <- quietly(dbd(firms, 31, ~ log(sales),
      prob = prob, strata = strata, joint = TRUE, panels = 2, support = 5, control = quick
    ))
    expect_equal(inclusion_prob(design), prob)
  }
  expect_equal(optimal_prob(c(1, 16), 1, ~x), c(1, 8) / 9)
  expect_equal(optimal_prob(data.frame(y = 1, .measure = 1:4), 1, ~y), 1:4 / 10)
  skip_if_not_installed("terra")
  skip_if_not_installed("sf")
  grid <- terra::rast(nrows = 5, ncols = 4, crs = "local", vals = c(NA, 1:19), names = "y")
  prob <- optimal_prob(grid, 4, ~y)
  expect_equal(prob, c(0, 4 * proportions((1:19)^0.75)))
  expect_equal(inclusion_prob(quietly(dbd(grid, 4, prob = prob, control = quick))), prob)
  # Gaps in a layer that is not used take no cell out of the population.
  grid$other <- c(1:10, rep(NA, 10))
  expect_identical(quietly(optimal_prob(grid, 4, ~y)), prob)
  expect_warned(optimal_prob(grid, 4, ~y), "omit it from `y`")
  leaning <- quietly(optimal_prob(grid, 4, ~y, cost = ~y))
  design <- quietly(dbd(grid, 4, ~y, scale = FALSE, prob = leaning, control = quick))
  expect_equal(design$auxiliary$matrix[, 1], 1:19)
  expect_identical(ncol(design$auxiliary$matrix), 1L)
  expect_refusal(optimal_prob(grid, 4, ~yield), "`y` names the unknown")
})

test_that("proxies and costs that cannot serve are refused", {
  expect_refusal(
    optimal_prob(firms, 9, ~ I(staff - 1)), "`y` is infinite or negative in rows"
  )
  expect_said(optimal_prob(firms, 9, ~ replace(trade, 4, NA)), "missing for 1 unit")
  expect_refusal(optimal_prob(firms, 9, ~ I(0 * staff)), "0 for every unit")
  expect_refusal(
    optimal_prob(firms, 9, ~staff, cost = ~ replace(far, 2, 0)), "not positive in row 2"
  )
  expect_refusal(optimal_prob(firms, 5, ~staff, strata = ~trade), "3 strata need 6")
  expect_refusal(optimal_prob(data.frame(y = 1, .measure = 0:2), 3, ~y), "above 0 for only 2 units")
  expect_refusal(
    dbd(firms, 9, ~far, prob = optimal_prob(firms, 9, ~staff), strata = ~trade), "the same `strata`"
  )
})

test_that("skewed variables point to optimal_prob()", {
  printed <- function(...) {
    paste(capture.output(print(dbd(firms, 30, ..., control = quick))), collapse = " ")
  }
  expect_match(printed(~ log(sales) + far), "Very skewed: sales.*optimal_prob")
  expect_false(grepl("skewed", printed(~far)))
  expect_false(grepl("skewed", printed(~sales, prob = ~sales, support = 5)))
  design <- seeded(dbd(firms, 30, ~far, control = quick))
  outlying <- transform(draw_sample(design), y = c(1e3, sin(1:29)))
  expect_warned(estimate_population(design, outlying, ~y), "optimal_prob")
})

without_largest <- function(design) {
  sites <- draw_sample(design)
  sites$.status <- ifelse(sites$sales == max(firms$sales), "nonresponse", "measured")
  sites
}

test_that("a lost certain unit counts by the size that the variables tell", {
  prob <- optimal_prob(firms, 40, ~sales)
  # The probabilities follow this, so its total has no error.
  firms$size <- pmax(firms$sales^0.75, mean(firms$sales^0.75) / 9)
  for (vars in c(~ log(sales) + far, ~ sales + far)) {
    for (strata in list(NULL, rep("all", 300))) {
      design <- seeded(dbd(firms, 40, vars, prob = prob, strata = strata, support = 20,
        control = quick
      ))
      found <- quietly(estimate_total(design, without_largest(design), ~size))
      expect_equal(found$estimate, sum(firms$size))
    }
  }
})

test_that("a legacy plot keeps its own small size", {
  legacy <- order(firms$staff)[150]
  prob <- replace(numeric(300), -legacy, 9 * proportions(firms$staff[-legacy]))
  prob[legacy] <- 1
  design <- seeded(dbd(firms, 10, ~ log(staff), prob = prob, support = 30, control = quick))
  sites <- transform(
    draw_sample(design), .status = ifelse(.unit == legacy, "nonresponse", "measured")
  )
  expect_equal(quietly(estimate_total(design, sites, ~staff))$estimate, sum(firms$staff))
})

test_that("a lost certain unit of unknown size gets a warning", {
  prob <- optimal_prob(firms, 40, ~sales)
  for (vars in c(~far, ~trade, ~ I(log(sales) + far))) {
    design <- seeded(dbd(firms, 40, vars, prob = prob, support = 20, control = quick))
    expect_warned(
      estimate_population(design, without_largest(design), ~sales), "does not know the size"
    )
  }
})

test_that("the standard error includes the bias of reserves that are smaller than their sites", {
  prob <- optimal_prob(firms, 60, ~staff)
  design <- seeded(dbd(firms, 60, ~ log(staff), prob = prob, support = 30, control = quick))
  form <- seeded(draw_sample(design, reserves = 1))
  total <- function(...) {
    quietly(estimate_population(design, form, ~staff, statistics = "total", ...))
  }
  is_site <- is.na(form$.replaces)
  form$.status <- ifelse(is_site, "measured", "unused")
  complete <- total()
  largest <- form$.unit[is_site][order(-form$staff[is_site])[1:8]]
  form$.status[form$.unit %in% largest] <- "nonresponse"
  form$.status[form$.replaces %in% largest] <- "measured"
  bias <- complete$estimate - total()$estimate
  expect_gt(bias, 10 * complete$se)
  # The line is followed beyond the sizes that were seen, so it finds the bias only to 30%.
  expect_equal(total()$se / bias, 1, tolerance = 0.3)
  expect_equal(total(variance = "local_mean")$se / bias, 1, tolerance = 0.3)
  assisted <- total(assist = ~staff)
  expect_equal(c(assisted$estimate, assisted$se), c(sum(firms$staff), 0))
})

test_that("costs survive in a column, and are not trusted once it is sorted", {
  frame <- transform(quakes, cost = ifelse(long > 180, 1, 20))
  frame$p <- optimal_prob(frame, 50, ~stations, cost = ~cost)
  build <- function(frame) dbd(frame, 50, ~mag, prob = ~p, support = 5, control = quick)
  expect_identical(summary(build(frame))$variables[[2]], "log(cost)")
  frame$p[] <- rev(frame$p)
  expect_warned(build(frame), "sorted or filtered")
})
