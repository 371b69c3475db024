# A frame with a curved trend, an effect for each of `count` areas, and noise.
area_frame <- function(size = 900, count = 15) {
  frame <- data.frame(east = runif(size), north = runif(size), size = rlnorm(size, sdlog = 0.7))
  frame$area <- ceiling(count * rank(frame$east + rnorm(size, 0, 0.1)) / size)
  frame$y <- 20 + 4 * frame$east + 2 * sin(5 * frame$north) + rnorm(count)[frame$area] + rnorm(size)
  frame
}

# Over `runs` samples: the mean squared error of the areas' means, their estimated variance over
# that, and the coverage.
area_scores <- function(frame, runs, estimate, truth = tapply(frame$y, frame$area, mean)) {
  found <- do.call(rbind, replicate(runs, as.data.frame(quietly(estimate())), simplify = FALSE))
  error <- found$estimate - as.vector(truth)
  is_given <- !is.na(found$se)
  c(
    bias = mean(error), mse = mean(error^2),
    ratio = sum(found$se[is_given]^2) / sum(error[is_given]^2),
    coverage = mean((found$lower <= as.vector(truth) & as.vector(truth) <= found$upper)[is_given])
  )
}

test_that("the sums of distances are those of brute force, and near them in a large area", {
  x <- seeded(uniform(3000, 3))
  weights <- seeded(runif(3000))
  area <- rep(1:2, c(200, 2800))
  found <- cpp_area_distances(x, 1:3000, weights, area, c(100L, 512L, 512L), 5:9, runtime())
  distances <- unname(as.matrix(dist(x)))
  by_area <- weights * outer(area, 1:3, `==`)
  exact <- diag(crossprod(by_area, distances %*% by_area))
  expect_equal(found$to_sites, distances[5:9, ] %*% by_area)
  expect_equal(found$within[c(1, 3)], exact[c(1, 3)])
  expect_equal(found$within[2], exact[2], tolerance = 2e-3)
  expect_identical(
    cpp_area_distances(x, 1:3000, weights, area, c(100L, 512L, 512L), 5:9, runtime(1)), found
  )
})

test_that("the model's totals and errors are those of kriging every unit by brute force", {
  frame <- seeded(area_frame(150, 6))
  design <- seeded(dbd(frame, 30, ~ east + north, control = quick))
  sites <- seeded(draw_sample(design))
  found <- estimate_small_areas(design, sites, ~y, ~area, statistics = "total")

  s <- sites$.unit
  predictors <- area_predictors(design, NULL, list(frame_measure = 1), list(of_unit = frame$area))
  spread <- fitted_trend(predictors, s, sites$y, FALSE)$spread
  x <- cbind(1, scale(frame[c("east", "north")]))
  d <- as.matrix(dist(x))
  smooth <- (outer(rowMeans(d[, s]), rowMeans(d[, s]), `+`) - d) / mean(d[s, s])
  open <- outer(frame$area, 1:6, `==`) * !1:150 %in% s
  ratios <- tan(pi * (1:10 - 0.5) / 20)^2
  fits <- apply(expand.grid(ratios, ratios), 1, function(ratio) {
    v <- (ratio[1] * smooth + ratio[2] * outer(frame$area, frame$area, `==`) + diag(150)) *
      tcrossprod(spread)
    system <- rbind(cbind(v[s, s], x[s, ]), cbind(t(x[s, ]), matrix(0, 3, 3)))
    lambda <- solve(system, rbind(v[s, ] %*% open, crossprod(x, open)))[1:30, ]
    errors <- open
    errors[s, ] <- -lambda
    squares <- sum(sites$y * solve(system, c(sites$y, 0, 0, 0))[1:30])
    c(
      -(determinant(system)$modulus + 27 * log(squares)) / 2, crossprod(lambda, sites$y),
      squares / 27 * diag(crossprod(errors, v %*% errors))
    )
  })
  weights <- proportions(exp(fits[1, ] - max(fits[1, ])))
  rest <- drop(fits[2:7, ] %*% weights)
  # The package leaves out the ratios that are a thousand times less likely than the best.
  expect_equal(found$estimate, rest + as.vector(tapply(sites$y, sites$area, sum)), tolerance = 1e-4)
  expect_equal(
    found$se^2, drop((fits[8:13, ] + (fits[2:7, ] - rest)^2) %*% weights), tolerance = 0.01
  )
})

test_that("the regression method is the mean prediction plus the mean residual", {
  frame <- seeded(area_frame())
  sites <- cbind(.unit = 1:60 * 15, frame[1:60 * 15, ])
  design <- earlier_design(frame, 60)
  found <- quietly(
    estimate_small_areas(design, sites, ~y, ~area, assist = ~ east + north, method = "regression")
  )
  fit <- lm(y ~ east + north, sites)
  corrections <- tapply(residuals(fit), factor(sites$area, 1:15), mean, default = 0)
  expect_equal(
    found$estimate, as.vector(tapply(predict(fit, frame), frame$area, mean) + corrections)
  )
  expect_identical(is.na(found$se), found$n < 2)
})

test_that("both methods have true variances, also when the selection follows the variable", {
  # Over 30 populations. The tolerances are some three standard errors of the simulation.
  for (method in c("model", "regression")) {
    scores <- rowMeans(seeded(replicate(30, {
      frame <- area_frame()
      frame$y <- frame$y + 2 * log(frame$size)
      own <- area_scores(frame, 1, function() {
        design <- dbd(frame, 90, ~ east + north, prob = ~size, support = 5, control = unannealed)
        form <- draw_sample(design)
        form$.status <- ifelse(runif(90) < 0.2, "nonresponse", "measured")
        estimate_small_areas(design, form, ~y, ~area, method = method)
      })
      c(own, variance = own[["ratio"]] * own[["mse"]])
    })))
    expect_lt(abs(scores[["bias"]]), 0.25 * sqrt(scores[["mse"]]))
    expect_equal(scores[["variance"]] / scores[["mse"]], 1, tolerance = 0.3)
    expect_equal(scores[["coverage"]], 0.95, tolerance = 0.04)
  }
})

test_that("a spread that grows with the level widens the high areas' intervals", {
  frame <- seeded(area_frame())
  frame$y <- exp(3 * frame$east) * seeded(rlnorm(900, 0, 0.3))
  design <- seeded(dbd(frame, 150, ~ east + north, control = quick))
  found <- quietly(estimate_small_areas(design, seeded(draw_sample(design)), ~y, ~area))
  expect_gt(found$se[15], 5 * found$se[1])
})

test_that("a sample that is kriged in blocks, with an area that is split, is as good", {
  frame <- seeded(area_frame(8000, 40))
  frame$area <- pmax(frame$area, 16)
  sites <- cbind(.unit = 1:1000 * 8, frame[1:1000 * 8, ])
  found <- quietly(
    estimate_small_areas(earlier_design(frame, 1000), sites, ~y, ~area, assist = ~ east + north)
  )
  truth <- as.vector(tapply(frame$y, frame$area, mean))
  direct <- as.vector(tapply(sites$y, sites$area, mean))
  expect_lt(mean((found$estimate - truth)^2), 0.6 * mean((direct - truth)^2))
  expect_equal(mean(((found$estimate - truth) / found$se)^2), 1, tolerance = 0.6)
  expect_lt(found$se[1], 0.35 * min(found$se[-1]))
})

test_that("small areas keep the laws in any survey", {
  for (seed in law_seeds(6)) {
    survey <- random_survey(seed)
    method <- if (seed %% 3 == 0) "regression" else "model"
    areas <- function(y, form = survey$form, ...) {
      asked <- c(survey$asked[c("measure", "within", "assist")], method = method, ...)
      quietly(
        do.call(estimate_small_areas, c(list(survey$design, form, y, ~ region + zone), asked))
      )
    }
    # An amount would be cut at 0.
    survey$form$y <- survey$form$y - 9
    found <- areas(~ y + I(-100 - 3 * y) + kind, statistics = list(c("mean", "total")))
    means <- found[found$statistic == "mean", ]
    plain <- means[means$variable == "y", ]
    mirrored <- means[means$variable == "I(-100 - 3 * y)", ]
    expect_law(mirrored$estimate, -100 - 3 * plain$estimate, seed)
    expect_law(mirrored$se, 3 * plain$se, seed)
    shares <- means[means$variable == "kind", ]
    expect_law(c(rowsum(shares$estimate, paste(shares$region, shares$zone))), 1 + 0 * plain$n, seed)
    expect_true(all(shares$lower >= 0 & shares$upper <= 1 + 1e-12, na.rm = TRUE))
    reversed <- areas(~y, survey$form[rev(seq_len(nrow(survey$form))), ])
    expect_law(figures_of(reversed), figures_of(plain), seed)
  }
})

test_that("a census of an area is exact, and sites out of scope are predicted too", {
  frame <- seeded(area_frame())
  frame$is_wet <- frame$north < 0.3
  sizes <- c(`FALSE` = 150, `TRUE` = 60)
  design <- seeded(dbd(frame, sizes, ~ east + north, strata = ~ I(area == 3), control = quick))
  form <- transform(
    seeded(draw_sample(design)), .status = ifelse(is_wet, "out_of_scope", "measured")
  )
  found <- quietly(estimate_small_areas(design, form, ~y, ~area, statistics = "total"))
  truth <- as.vector(tapply(frame$y * !frame$is_wet, frame$area, sum))
  expect_equal(figures_of(found[3, ]), cbind(truth[3], 0, truth[3], truth[3]))
  expect_equal(found$estimate, truth, tolerance = 0.06)
})

test_that("areas beyond the sites, and those that contradict the model, are flagged", {
  frame <- seeded(area_frame(1200, 40))
  frame$area[1:9] <- 41
  frame$north[1:9] <- 3
  frame$y[frame$area == 20] <- frame$y[frame$area == 20] + 9
  rows <- seq(10, 1200, 6)
  sites <- cbind(.unit = rows, frame[rows, ])
  design <- earlier_design(frame, length(rows))
  ask <- function() {
    estimate_small_areas(design, sites, ~y, ~area, assist = ~ east + north, details = TRUE)
  }
  expect_warned(ask(), "\"41\": Most units .* beyond.*\"20\": An area's own sites")
  found <- quietly(ask())
  expect_identical(which(!is.na(found$flag)), c(20L, 41L))
  expect_output(print(found), "hold on average over the areas")
  expect_match(
    describe_methods(design, sites, found), "on average over the areas, and not for each"
  )
})

test_that("areas that the frame lacks, gaps and too few sites are refused", {
  frame <- seeded(transform(area_frame(), gappy = replace(area, 7, NA)))
  sites <- cbind(.unit = 1:7 * 9, frame[1:7 * 9, ], farm = "a")
  ask <- function(by, data = sites, ...) {
    estimate_small_areas(earlier_design(frame, 7), data, ~y, by, ...)
  }
  expect_refusal(ask(~farm), "`farm` in `by` is not in the design's frame")
  expect_refusal(ask(~area, transform(sites, area = 99)), "has `area` \"99\" for units")
  expect_refusal(ask(~gappy), "missing in row 7 of the frame")
  expect_identical(nrow(quietly(ask(~ addNA(gappy)))), 16L)
  expect_refusal(ask(~area, assist = ~ east + north), "3 coefficients takes at least 8")
  expect_refusal(ask(~area, statistics = "median"), "share below")
  expect_refusal(plot(quietly(ask(~area)), type = "map"), "no location")
})

test_that("a raster's areas are weighed by their cells, and both plots draw", {
  skip_if_not_installed("terra")
  skip_if_not_installed("sf")
  map <- terra::rast(nrows = 30, ncols = 30, xmin = 0, xmax = 30, ymin = 30, ymax = 70, nlyrs = 2)
  terra::values(map) <- cbind(rep(1:30, 30), rep(1:3, each = 300))
  names(map) <- c("height", "band")
  design <- seeded(dbd(map, 40, ~ height + geometry, control = quick))
  sites <- transform(seeded(draw_sample(design)), y = 5 + seeded(rnorm(40, 0, 0.01)))
  found <- quietly(estimate_small_areas(design, sites, ~y, ~band, statistics = "total"))
  sizes <- rowsum(terra::values(terra::cellSize(map[[1]])), rep(1:3, each = 300))
  expect_equal(found$estimate, 5 * c(sizes), tolerance = 0.005)
  withr::local_pdf(NULL)
  expect_identical(plot(found), found)
  expect_identical(plot(found[2:3, ], type = "map"), found[2:3, ])
})

test_that("a share that an area's sites do not show has the upper limit of a score interval", {
  frame <- data.frame(x = seq_len(40000), area = c("a", "b"))
  design <- earlier_design(frame, 16)
  ask <- function(y, method) {
    form <- data.frame(.unit = 1:16 * 2001, y = y)
    quietly(estimate_small_areas(design, form, ~y, ~area, method = method))
  }
  wilson <- function(quantile) quantile^2 / (8 + quantile^2)
  in_one <- ask(c(FALSE, TRUE, FALSE, FALSE), "regression")
  expect_equal(in_one$upper[1], wilson(qt(0.975, 7)), tolerance = 0.01)
  expect_equal(ask(FALSE, "model")$upper, rep(wilson(qnorm(0.975)), 2), tolerance = 0.01)
})

test_that("what would spoil an area's figure in silence is told", {
  set.seed(1)
  frame <- data.frame(x = runif(600), area = c("a", "b", "c"), size = runif(600, 1, 9))
  frame$kind <- factor(seq_len(600) %% 16)
  design <- dbd(frame, 45, ~x, control = quick)
  form <- transform(draw_sample(design), y = x + rnorm(45))
  ask <- function(form, ...) estimate_small_areas(design, form, ~y, ~area, ...)
  expect_warned(ask(transform(form, size = round(size)), measure = ~size), "not the same in `data`")
  expect_refusal(ask(form, assist = ~kind, method = "regression"), "too many categories")
  expect_warned(ask(transform(form, y = 2 * x)), "exactly at every site")
  form$.status <- ifelse(form$area == "a", "out_of_scope", "measured")
  form$y[form$area == "a"] <- NA
  expect_identical(is.na(quietly(ask(form, method = "regression"))$estimate), c(TRUE, FALSE, FALSE))
})
