design <- seeded(dbd(meuse, 54, meuse_vars, control = quick))
sites <- draw_sample(design, which = 1)
estimate <- function(..., data = sites) quietly(estimate_population(design, data, ...))

test_that("a census gives the population's figures, with no uncertainty", {
  census <- dbd(meuse, 162, meuse_vars)
  found <- estimate_population(census, draw_sample(census), ~ zinc + elev,
    statistics = c("p10", "total", "median", "mean", "p97.5"), by = ~lime
  )
  truth <- lapply(split(meuse[c("zinc", "elev")], meuse$lime), sapply, function(y) {
    c(quantile(y, 0.1, type = 2), sum(y), median(y), mean(y), quantile(y, 0.975, type = 2))
  })
  expect_equal(found$estimate, unlist(truth, use.names = FALSE))
  expect_named(found, c("lime", estimate_columns))
  expect_equal(found$n, rep(as.vector(table(meuse$lime)), each = 10))
  expect_equal(found$se[found$statistic %in% c("mean", "total")], rep(0, 8))
  shares <- estimate_population(census, draw_sample(census), ~ I(zinc < 0) + factor(soil))
  expect_equal(shares$upper, shares$lower)
})

test_that("one engine serves all three functions", {
  for (variance in c("adaptive", "local_mean", "variogram")) {
    both <- estimate(~zinc, variance = variance)
    apart <- lapply(c(estimate_mean, estimate_total), function(estimator) {
      estimator(design, sites, ~zinc, variance = variance)
    })
    expect_equal(as.list(both)[names(apart[[1]])], as.list(do.call(rbind, apart)))
  }
})

test_that("means by a measure and by domain are ratios, with the linearised error", {
  found <- estimate(~zinc, by = ~ I(elev > 8), measure = ~om, variance = "local_mean")
  x <- scale(meuse[meuse_vars])[sites$.unit, ]
  size <- sites$om * (sites$elev > 8)
  ratio <- weighted.mean(sites$zinc, size)
  expect_equal(found$estimate[3:4], c(ratio, 3 * sum(size * sites$zinc)))
  expect_equal(found$se[3]^2, brute_local_mean(x, size * (sites$zinc - ratio) / sum(size)))
  form <- sites[c(".unit", "zinc")]
  expect_equal(
    estimate(~zinc, by = ~ I(elev > 8), measure = ~om, variance = "local_mean", data = form), found
  )
  crossed <- estimate(~zinc, by = ~ lime + ffreq, statistics = "mean")
  expect_equal(crossed$estimate, aggregate(zinc ~ ffreq + lime, sites, mean)$zinc)
})

test_that("shares lie within 0 and 1, and have a width when no case was seen", {
  sites$kind <- factor(ifelse(sites$zinc > 1000, "high", "low"), c("high", "low", "none"))
  found <- estimate(~ kind + I(zinc > 0) + lime, data = sites)
  shares <- found[found$statistic == "mean", ]
  expect_identical(shares$category, c("high", "low", "none", NA, NA))
  expect_equal(shares$estimate[1:3], as.vector(proportions(table(sites$kind))))
  expect_true(all(shares$lower >= 0 & shares$upper <= 1 & shares$lower < shares$upper))
  # Wilson's limit for no case among 54 of 162.
  expect_equal(shares$upper[3], 1 / (1 + 54 / (2 / 3) / qt(0.975, 53)^2))
  limits <- c("lower", "upper")
  expect_equal(found[found$statistic == "total", limits], 162 * shares[limits], ignore_attr = TRUE)
})

test_that("the regression estimator reproduces its totals and matches least squares", {
  found <- estimate(~ lead + zinc, statistics = "total", assist = ~ lead + factor(ffreq))
  fit <- lm(zinc ~ lead + factor(ffreq), sites)
  expect_equal(found$estimate, c(sum(meuse$lead), sum(predict(fit, meuse))))
  expect_lt(found$se[1], 1e-8)
  expect_lt(found$se[2], estimate(~zinc, statistics = "total")$se)
  absent <- setdiff(1:162, sites$.unit)[1]
  expect_refusal(estimate(~zinc, assist = ~ I(seq_along(x) == absent)), "lacks one of its categ")
})

test_that("several rows in a unit are summed with their weights", {
  rows <- rbind(
    transform(sites, y = zinc - 10), transform(sites, y = zinc + 10), make.row.names = FALSE
  )
  rows$half <- 0.5
  found <- estimate(~y, within = ~half, data = rows)
  expect_equal(found$estimate, estimate(~zinc)$estimate)
  # Each site's mean has the variance 100, of which the sampling fraction would hide a third.
  expect_equal(found$se[2]^2, estimate(~zinc)$se[2]^2 + 54 * 9 * 100 / 3)
  expect_identical(found$n, c(54L, 54L))
  rows$.status <- rep(c("nonresponse", "measured"), each = 54)
  expect_equal(estimate(~y, within = ~half, data = rows)$estimate[1], mean(sites$zinc) + 10)
  expect_refusal(estimate(~y, data = rows), "more than once.*`within`")
})

test_that("panels are pooled", {
  two <- draw_sample(design, panels = 2, which = 1:2)
  apart <- sapply(1:2, function(panel) estimate(~zinc, data = two[two$.panel == panel, ])$estimate)
  expect_equal(estimate(~zinc, data = two)$estimate, rowMeans(apart))
  all <- estimate(~zinc, data = draw_sample(design, panels = 3))
  expect_equal(c(all$estimate[2], all$se), c(sum(meuse$zinc), 0, 0))
})

# The mean estimated variance over the true one, and the coverage, for new noise in each run.
noise_ratio <- function(design, trend = 0, panels = 1, runs = 200) {
  size <- length(design$prob)
  found <- replicate(runs, {
    y <- trend + rnorm(size)
    data <- draw_sample(design, panels = panels)
    data$found <- y[data$.unit]
    one <- quietly(estimate_population(design, data, ~found, statistics = "total"))
    c(one$se^2, (one$estimate - sum(y))^2, one$lower < sum(y) && sum(y) < one$upper)
  })
  c(mean(found[1, ]) / mean(found[2, ]), mean(found[3, ]))
}

test_that("the adaptive variance is near the truth in every kind of design", {
  skip_on_cran()
  set.seed(1)
  x <- uniform(400, 2)
  build <- function(n, ...) dbd(x, n, ..., control = quick)
  found <- rbind(
    noise_ratio(build(8)), noise_ratio(build(360), runs = 100),
    noise_ratio(build(40, prob = ~ I(V1 + 0.5), support = 200)), noise_ratio(build(40), panels = 5),
    noise_ratio(build(40, strata = rep(1:20, 20)), 20 * x[, 1]),
    noise_ratio(build(20, strata = rep(1:20, 20)), 20 * x[, 1])
  )
  # The true variances are known to 10 or 14%, and the coverages to 2 points.
  expect_true(all(abs(log(found[, 1])) < log(1.5)))
  expect_true(all(found[, 2] > 0.9))
})

test_that("the result does not depend on the unit or the origin of a variable", {
  found <- estimate(~ zinc + I(1e-9 * zinc) + I(zinc + 1e6), statistics = c("mean", "median"))
  expect_equal(found$se[3:6] / found$se[1:2], c(1e-9, 1e-9, 1, 1))
})

test_that("doubtful intervals get a warning with the remedy", {
  warns <- function(y, ...) estimate_population(design, sites, y, ...)
  expect_warning(warns(~ replace(elev, 7, 1000)), "carry most of the variance.*optimal_prob")
  expect_silent(warns(~elev))
  expect_warning(warns(~zinc, statistics = "p99"), "too few sites for \"p99\"")
  lone <- ~ I(zinc == max(zinc))
  expect_warning(warns(~elev, by = lone, statistics = "mean"), "single site")
  expect_identical(is.na(estimate(~elev, by = lone)$se), c(FALSE, FALSE, TRUE, FALSE))
})

test_that("bad requests are refused", {
  for (statistics in list("mode", "p100", "p0", c("mean", "mean"), 0.5)) {
    expect_refusal(estimate(~zinc, statistics = statistics), "`statistics`")
  }
  expect_refusal(estimate(~ factor(soil), statistics = "median"), "no percentiles")
  expect_refusal(estimate(~zinc, by = ~ replace(lime, 2, NA)), "`by` is missing for unit")
  expect_refusal(estimate(~zinc, measure = ~ I(-om)), "`measure` is missing, infinite or negative")
  expect_refusal(estimate(~ format(om, decimal.mark = ",")), "numbers as text")
})

test_that("estimates can be printed and plotted", {
  expect_output(print(estimate(~zinc)), "mean +4[0-9]{2}[.][0-9]+ .*total +7[0-9]{4} ")
  withr::local_pdf(NULL)
  found <- estimate(~ zinc + factor(soil), by = ~lime, statistics = c("mean", "median"))
  before <- par(c("mfrow", "mar"))
  expect_identical(expect_silent(plot(found)), found)
  expect_identical(par(c("mfrow", "mar")), before)
  expect_silent(plot(found[1, ], xlim = c(0, 1000)))
  expect_refusal(plot(found[1:3]), "must have rows")
})
