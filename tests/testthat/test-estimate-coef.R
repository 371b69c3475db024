frame <- zoned_frame()
frame$side <- ifelse(frame$north > 0.5, "north", "south")
design <- seeded(dbd(frame, 60, ~ east + north, control = quick))
sites <- seeded(draw_sample(design))
estimates <- function(y, ..., data = sites, of = design) {
  quietly(estimate_population(of, data, y, ..., covariance = TRUE))
}

test_that("vcov() has the names of coef(), and the squared errors on its diagonal", {
  found <- estimates(~ height + kind, by = ~side, statistics = c("mean", "total", "median"))
  covariance <- vcov(found)
  expect_identical(dimnames(covariance), rep(list(names(coef(found))), 2))
  expect_equal(diag(covariance), found$se^2, ignore_attr = TRUE)
  expect_gt(min(eigen(cov2cor(covariance))$values), -1e-10)
  expect_equal(cov2cor(covariance)["north:kind:p:mean", "north:kind:q:mean"], -1)
  expect_gt(cov2cor(covariance)["north:height:mean", "north:height:median"], 0.3)
  expect_identical(vcov(found[c(4, 2), ]), covariance[c(4, 2), c(4, 2)])
})

test_that("vcov() refuses a table without covariances, and one that was edited or joined", {
  found <- estimates(~height)
  expect_refusal(vcov(estimate_population(design, sites, ~height)), "covariance = TRUE")
  expect_refusal(vcov(rbind(found, estimates(~size))), "joined")
  found$se <- 2 * found$se
  expect_refusal(vcov(found), "edited")
  withr::local_options(dbdtc.max_memory = 1000)
  expect_refusal(estimates(~height), "`covariance`.*memory")
})

test_that("the covariances of the local mean are those of the survey package", {
  skip_if_not_installed("survey")
  data <- transform(sites, .status = ifelse(.unit %% 7 == 0, "nonresponse", "measured"))
  ours <- estimates(~ height + size, data = data, statistics = "total", variance = "local_mean")
  theirs <- survey::svytotal(~ height + size, quietly(as_svydesign(design, data)))
  expect_equal(vcov(ours), vcov(theirs), ignore_attr = TRUE)
})

test_that("independent strata are uncorrelated, and a lone site has no covariance", {
  stratified <- seeded(dbd(frame, 40, ~east, strata = ~side, control = quick))
  data <- seeded(draw_sample(stratified))
  found <- estimates(~height, by = ~side, statistics = "total", data = data, of = stratified)
  expect_identical(vcov(found)[1, 2], 0)
  lone <- estimates(~height, by = ~ I(.unit == sites$.unit[1]), statistics = "mean")
  expect_identical(unname(is.na(vcov(lone))), rbind(c(FALSE, TRUE), TRUE))
})

test_that("a difference between domains, or between their changes, has its true variance", {
  skip_on_cran()
  set.seed(1)
  found <- replicate(300, {
    # Men and women of one village are alike, and change alike.
    village <- 5 * frame$east + matrix(rnorm(1200), 600)
    y <- cbind(village[, c(1, 1)], village[, 1] + village[, c(2, 2)]) + rnorm(2400, 0, 0.7)
    data <- merge(draw_sample(design)[".unit"], expand.grid(sex = 1:2, year = 1:2))
    data$y <- y[cbind(data$.unit, data$sex + 2 * data$year - 2)]
    truth <- colMeans(y)
    contrast <- function(table, truth) {
      c(c(-1, 1) %*% vcov(table) %*% c(-1, 1), diff(table$estimate - truth)^2)
    }
    level <- estimates(~y, by = ~sex, within = ~1, statistics = "mean", data = data[1:120, ])
    change <- quietly(
      estimate_change(design, data, ~y, ~year, by = ~sex, within = ~1, covariance = TRUE)
    )
    cbind(contrast(level, truth[1:2]), contrast(change[c(3, 6), ], truth[3:4] - truth[1:2]))
  })
  # Known to 8%. Without the covariance, the ratios would be 3 and 2.
  ratios <- rowMeans(found[1, , ]) / rowMeans(found[2, , ])
  expect_lt(max(abs(log(ratios))), log(1.25))
})

test_that("tidy() has broom's names, for levels and for changes", {
  skip_if_not_installed("generics")
  found <- quietly(estimate_population(design, transform(sites, type = side), ~height, by = ~type))
  tidied <- generics::tidy(found)
  expect_identical(class(tidied), "data.frame")
  expect_identical(tidied$term, names(coef(found)))
  expect_identical(
    unname(as.list(tidied[c("type.1", "type", "std.error", "conf.low", "conf.high")])),
    unname(as.list(found[c("type", "statistic", "se", "lower", "upper")]))
  )
  expect_false("conf.low" %in% names(generics::tidy(found, conf.int = FALSE)))
  expect_refusal(generics::tidy(found, conf.level = 0.9), "Estimate again")
  visits <- transform(merge(sites, data.frame(year = 1:2)), y = height * year)
  change <- estimate_change(design, visits, ~y, ~year)
  expect_identical(generics::tidy(change)$std.error, change$se)
})
