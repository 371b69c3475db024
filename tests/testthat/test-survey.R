skip_if_not_installed("survey")

test_that("svytotal() gives the estimate and standard error of estimate_total()", {
  set.seed(1)
  build <- function(n, ...) dbd(meuse, n, meuse_vars, ..., control = quick)
  designs <- list(
    build(20), build(c(`1` = 9, `2` = 6, `3` = 1), strata = ~ffreq),
    build(60, prob = ~zinc, support = 20), build(30, prob = ~lead, strata = ~lime, support = 9),
    dbd_circular(meuse, 20, meuse_vars, control = quick)
  )
  for (design in designs) {
    sites <- draw_sample(design)
    sites <- sites[sample(nrow(sites)), ]
    theirs <- survey::svytotal(~ cadmium + om, as_svydesign(design, sites, neighbours = 3))
    ours <- estimate_total(design, sites, ~ cadmium + om, neighbours = 3)
    expect_equal(unname(coef(theirs)), ours$estimate, tolerance = 1e-8)
    expect_equal(as.vector(survey::SE(theirs)), ours$se, tolerance = 1e-8)
  }
})

test_that("means, domains, quantiles and regressions get local mean errors", {
  design <- seeded(dbd(meuse, 54, meuse_vars, control = quick))
  sites <- draw_sample(design, which = 1)
  surveyed <- as_svydesign(design, sites)
  mean_se <- estimate_mean(design, sites, ~zinc)$se
  expect_equal(as.vector(survey::SE(survey::svymean(~zinc, surveyed))), mean_se)
  expect_equal(as.vector(survey::SE(survey::svyglm(zinc ~ 1, surveyed))), mean_se)
  expect_equal(coef(survey::svyglm(zinc ~ elev, surveyed)), coef(lm(zinc ~ elev, sites)))

  domains <- survey::svyby(~zinc, ~lime, surveyed, survey::svytotal)
  ours <- estimate_total(design, sites, ~ I(zinc * (lime == 0)) + I(zinc * (lime == 1)))
  expect_equal(as.vector(survey::SE(domains)), ours$se)

  median <- survey::svyquantile(~zinc, surveyed, 0.5)
  expect_true(coef(median) %in% sort(sites$zinc)[27:28])
  expect_gt(survey::SE(median), 0)
})

test_that("a reserve stands in for a site without field results", {
  design <- dbd(meuse, 18, meuse_vars, control = quick)
  form <- draw_sample(design, reserves = 1)
  form$found <- replace(form$zinc, c(1, 20:36), NA)
  suppressMessages(expect_equal(
    unname(coef(survey::svytotal(~found, as_svydesign(design, form)))),
    estimate_total(design, form, ~found)$estimate
  ))
})
