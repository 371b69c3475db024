design <- seeded(dbd(meuse, 20, meuse_vars, control = dbd_control(effort = 0.05)))
sites <- draw_sample(design, which = 3)
scaled <- scale(meuse[meuse_vars])

test_that("the estimated totals average to the true total", {
  totals <- vapply(1:81, function(which) {
    estimate_total(design, draw_sample(design, which = which), ~ zinc + lead)$estimate
  }, c(0, 0))
  expect_equal(rowMeans(totals), c(sum(meuse$zinc), sum(meuse$lead)), tolerance = 1e-13)
})

test_that("the local mean variance and the interval follow their formulas", {
  for (k in c(1, 2, 5, 100)) {
    total <- estimate_total(design, sites, "zinc", neighbours = k, level = 0.9)
    expect_equal(total$se^2, brute_local_mean(scaled[sites$.unit, ], sites$zinc * 8.1, k))
    expect_equal(c(total$lower, total$upper), total$estimate + qnorm(c(0.05, 0.95)) * total$se)
  }
  total <- estimate_total(design, sites, ~zinc)
  expect_equal(estimate_mean(design, sites, ~zinc)[-1], total[-1] / 162)
  expect_equal(estimate_mean(design, sites, ~ I(zinc > 400))$estimate, mean(sites$zinc > 400))
})

test_that("the local mean variance is that of BalancedSampling, ties included", {
  skip_if_not_installed("BalancedSampling", "2.0.7")
  set.seed(1)
  for (x in list(uniform(144, 3), as.matrix(expand.grid(1:12, 1:12)) + 0)) {
    prob <- proportions(runif(144, 1, 2)) * 48
    unequal <- dbd(x, 48, scale = FALSE, prob = prob, support = 9, control = quick)
    data <- transform(draw_sample(unequal), y = rnorm(48, 10))
    for (k in 2:3) {
      peer <- BalancedSampling::vsb(data$.prob, data$y, x[data$.unit, ], k)
      expect_equal(estimate_total(unequal, data, ~y, neighbours = k)$se^2, peer, tolerance = 1e-8)
    }
  }
})

test_that("strata add their variances, and a lone unit borrows neighbours", {
  n <- c(`1` = 8, `2` = 6, `3` = 1)
  stratified <- dbd(meuse, n, meuse_vars, strata = ~ffreq, control = quick)
  data <- draw_sample(stratified)
  x <- scaled[data$.unit, ]
  z <- data$zinc * data$.weight
  within <- function(h) brute_local_mean(x[data$ffreq == h, ], z[data$ffreq == h])
  lone <- which(data$ffreq == 3)
  expect_equal(
    estimate_total(stratified, data, ~zinc)$se^2,
    within(1) + within(2) + brute_local_mean(x, data$zinc * data$.weight[lone], centres = lone)
  )
  for (variance in c("local_mean", "adaptive", "variogram")) {
    expect_identical(estimate_total(stratified, data, ~ I(0 * x + 1), variance = variance)$se, 0)
  }
  scattered <- dbd(meuse, 18, meuse_vars, strata = rep(1:18, 9), control = quick)
  expect_warning(estimate_total(scattered, draw_sample(scattered), ~zinc), "single site")
})

test_that("certain units add no variance, and one unit gives none", {
  legacy <- dbd(trees, 7, prob = c(1, rep(0.2, 30)), control = quick)
  data <- draw_sample(legacy)
  changed <- transform(data, Volume = replace(Volume, 1, 1e6))
  census <- dbd(trees, 31)
  single <- dbd(trees, 1)
  for (variance in c("local_mean", "variogram", "adaptive")) {
    se <- function(design, data) estimate_total(design, data, ~Volume, variance = variance)$se
    expect_equal(se(legacy, changed), se(legacy, data))
    expect_identical(se(census, draw_sample(census)), 0)
    expect_warning(expect_identical(se(single, draw_sample(single)), NA_real_), "no standard error")
  }
})

test_that("data that are not a sample are refused with the units at fault", {
  estimate <- function(data, y = ~zinc, ...) estimate_total(design, data, y, ...)
  unit <- sites$.unit[4]
  other <- setdiff(1:162, sites$.unit)[1]
  expect_refusal(estimate(sites[-4, ]), paste0("Missing: unit ", unit, "\\."))
  expect_refusal(estimate(sites[c(1:20, 4), ]), paste("unit", unit, "more than once"))
  expect_refusal(
    estimate(rbind(sites, transform(sites[1, ], .unit = other))), paste("Foreign: unit", other)
  )
  unmeasured <- transform(sites, zinc = replace(zinc, 4, NA))
  expect_refusal(estimate(unmeasured), paste("missing for unit", unit))
  expect_refusal(estimate(transform(sites, .unit = replace(.unit, 2, NA))), "missing in row 2")
  expect_refusal(estimate(sites[names(meuse)]), "no column `.unit`")
  expect_refusal(estimate(transform(sites, zinc = replace(zinc, 1, "<5"))), "numbers as text.*<5")
  expect_refusal(estimate(sites, ~landuse), "numeric or logical")
  expect_refusal(estimate(sites, ~tin), "`y` names the unknown column `tin`")
  expect_refusal(estimate(sites, level = 95), "`level`")
  expect_refusal(estimate(sites, variance = "exact"), "`variance`")
  panels <- dbd(meuse, 18, meuse_vars, control = quick)
  expect_refusal(estimate_total(panels, draw_sample(panels, panels = 2), ~zinc), "2 panels")
})

test_that("a sample survives a CSV file and a shuffle", {
  set.seed(2)
  path <- withr::local_tempfile()
  mixed <- dbd(meuse, 24, ~ x + y, prob = ~copper, strata = ~lime, support = 7, control = quick)
  for (built in list(design, mixed)) {
    data <- draw_sample(built, reserves = 1)
    data$zinc[!is.na(data$.replaces)] <- NA
    data$elev[!is.na(data$.replaces)] <- NA
    expected <- estimate_total(built, data, ~ zinc + elev)
    for (format in list(c(write.csv, read.csv), c(write.csv2, read.csv2))) {
      format[[1]](data, path)
      back <- format[[2]](path)
      expect_identical(estimate_total(built, back[sample(nrow(back)), ], ~ zinc + elev), expected)
    }
  }
  expect_refusal(estimate_total(mixed, read.delim(path), ~zinc), "separator")
})

test_that("a reserve stands in for its site", {
  drawn <- draw_sample(design, which = 3, reserves = 2)
  reserves <- which(drawn$.replaces == sites$.unit[5])
  expected <- function(row) {
    estimate_total(design, transform(sites, zinc = replace(zinc, 5, drawn$zinc[row])), ~zinc)
  }
  expect_message(found <- estimate_total(design, drawn[c(1:4, 6:20, reserves[2]), ], ~zinc), "bias")
  expect_equal(found, expected(reserves[2]))
  form <- transform(drawn, zinc = replace(zinc, -c(1:4, 6:20, reserves), NA))
  expect_equal(suppressMessages(estimate_total(design, form[60:1, ], ~zinc)), expected(reserves[1]))
  expect_message(found <- estimate_total(design, drawn, ~zinc), "40 measured reserves are not used")
  expect_equal(found, expected(5))
})

test_that("the variogram estimator matches a direct restricted likelihood", {
  distances <- as.matrix(dist(scaled[sites$.unit, ]))
  slope_unit <- sum(distances) / (20 * 19)
  differences <- diff(diag(20))
  y <- differences %*% sites$zinc
  energy <- brute_energies(scaled, sites$.unit)
  fits <- vapply((1:50 - 0.5) / 50, function(share) {
    shape <- differences %*% (share * diag(20) - (1 - share) * distances / slope_unit) %*%
      t(differences)
    sill <- drop(crossprod(y, solve(shape, y))) / 19
    variance <- 162^2 * sill * ((1 - share) * energy / slope_unit + share * (1 / 20 - 1 / 162))
    c(variance, (det(shape) * sill^19)^-0.5)
  }, c(0, 0))
  expect_equal(
    estimate_total(design, sites, ~zinc, variance = "variogram")$se^2,
    weighted.mean(fits[1, ], fits[2, ])
  )
  expect_equal(estimate_total(design, sites, ~ I(0 * zinc + 3), variance = "variogram")$se, 0)
  unequal <- dbd(trees, 8, prob = ~Girth, support = 5, control = quick)
  expect_refusal(
    estimate_total(unequal, draw_sample(unequal), ~Volume, variance = "variogram"), "equal prob"
  )
})

test_that("for pure noise the variogram gives the textbook variance, in blocks and in strata", {
  set.seed(3)
  x <- uniform(2700, 3)
  for (strata in list(NULL, make_strata(x, 2), make_strata(x, 150))) {
    large <- dbd(x, 450, strata = strata, control = dbd_control(effort = 1e-4))
    data <- transform(draw_sample(large), y = rnorm(450))
    variance <- estimate_mean(large, data, ~y, variance = "variogram")$se^2
    # Within 15%: the fit gives a little of the noise to the slope.
    expect_equal(variance / (var(data$y) * (1 / 450 - 1 / 2700)), 1, tolerance = 0.15)
  }
})
