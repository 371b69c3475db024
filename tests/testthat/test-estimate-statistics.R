# Each standard error and interval against a calculation of its own.

design <- seeded(dbd(meuse, 27, ~ x + y + elev, control = quick))
sites <- draw_sample(design, which = 2)
places <- scale(meuse[c("x", "y", "elev")])[sites$.unit, ]
estimate <- function(..., data = sites) quietly(estimate_population(design, data, ...))
by_local_mean <- function(...) estimate(..., variance = "local_mean")
frame <- zoned_frame()

test_that("the adaptive variance and its interval are those of kriging site by site", {
  for (y in list(sites$lead, sites$elev + sin(1:27) / 10)) {
    expected <- brute_adaptive(design, sites$.unit, y)
    found <- estimate(~y, statistics = "total", level = 0.9, data = data.frame(sites[".unit"], y))
    expect_equal(found$se^2, expected$variance)
    margin <- qt(0.95, expected$freedom) * found$se
    expect_equal(limits_of(found), 6 * sum(y) + c(-margin, margin))
  }
})

test_that("a domain's mean allows for the degree of freedom that it spends", {
  inside <- sites$lime == 1
  count <- sum(inside)
  residuals <- inside * (sites$lead - mean(sites$lead[inside])) / (6 * count)
  expected <- brute_adaptive(design, sites$.unit, residuals)
  found <- estimate(~lead, statistics = "mean", by = ~lime)[2, ]
  expect_equal(found$se^2, expected$variance * (1 - 1 / 27) / (1 - 1 / count))
  freedom <- min(max(expected$freedom, 3), count - 1)
  expect_equal(found$upper - found$estimate, qt(0.975, freedom) * found$se)
})

test_that("a stratum's error rests on its own sites, however few", {
  for (n in c(5, 8, 19, 20)) {
    halves <- seeded(dbd(frame, 2 * n, ~ east + north, strata = ~kind, control = quick))
    se <- function(y, data = draw_sample(halves, which = 1)) {
      quietly(estimate_population(halves, data, y, statistics = "mean", by = ~kind))$se
    }
    expect_equal(se(~ I(height * ifelse(kind == "p", 1, -50)))[1], se(~height)[1])
    samples <- as.matrix(halves, stratum = "p")
    errors <- colMeans(array(frame$height[samples], dim(samples))) - mean(
      frame$height[c(TRUE, FALSE)]
    )
    said <- vapply(1:15, function(which) se(~height, draw_sample(halves, which = which))[1], 1)
    # Fifteen samples give the standard error to 20% at five sites.
    expect_lt(abs(log(mean(said^2) / mean(errors^2))), 2 * log(1.5))
  }
})

test_that("a heavy stratum of two sites leaves one degree of freedom", {
  heavy <- seeded(dbd(frame[-(1:3), ], c(b = 30, c = 2), ~east, strata = ~zone, control = quick))
  data <- transform(draw_sample(heavy, which = 1), y = c(sin(1:30) / 1e3, 1, -1))
  found <- quietly(estimate_population(heavy, data, ~y, statistics = "total"))
  expect_equal((found$upper - found$estimate) / found$se, qt(0.975, 1), tolerance = 0.01)
  # A gap that is small by chance must not pass the interval to the other stratum.
  stratum <- rep(1:2, c(30, 2))
  upper <- c(30, 2) * c(29, 1) / qchisq(0.25, c(29, 1))
  expect_equal(
    strata_freedom(matrix(1, 32), 40, stratum, stratum), sum(upper, 8)^2 / sum(upper^2 / c(29, 1))
  )
})

test_that("pooled panels keep the error of compression", {
  compressed <- seeded(dbd(frame, 20, ~ east + north, support = 5, control = quick))
  errors <- 30 * colSums(array(frame$east[as.matrix(compressed)], c(20, 5))) - sum(frame$east)
  for (panels in c(1, 3, 5)) {
    data <- draw_sample(compressed, panels = panels)
    found <- quietly(estimate_population(compressed, data, ~east, statistics = "total"))
    expect_equal(found$se^2, mean(combn(errors, panels, mean)^2), tolerance = 1e-6)
  }
})

test_that("a share has Wilson's interval at the size that is as precise", {
  found <- estimate(~ I(zinc > 500))
  share <- mean(sites$zinc > 500)
  expected <- wilson(share, share * (1 - share) / found$se[1]^2, qt(0.975, 26))
  expect_equal(limits_of(found[1, ]), expected)
  expect_equal(limits_of(found[2, ]), 162 * expected)
})

test_that("a count in a domain adds the error of the domain's size", {
  found <- by_local_mean(~ I(zinc > 500), by = ~lime)[1:2, ]
  size <- 6 * found$n[1]
  added <- qt(0.975, found$n[1] - 1)^2 * (found$se[2]^2 - (size * found$se[1])^2)
  expect_gt(added, 0)
  expect_equal(
    found$upper[2] - found$estimate[2], sqrt((size * (found$upper - found$estimate)[1])^2 + added)
  )
})

test_that("a stratum without a case leaves room for some", {
  zoned <- seeded(dbd(frame, c(a = 3, b = 40, c = 10), ~east, strata = ~zone, control = quick))
  # As columns of the form, these are not known to the frame.
  data <- draw_sample(zoned, which = 1)
  data <- transform(data, never = east > 1, low = zone == "b" & north < 0.2)
  shares <- function(y) estimate_population(zoned, data, y, statistics = "mean")
  weight <- data$.weight / 600
  quantile <- qt(0.975, 52)
  open <- 597 / 600
  size <- open^2 / sum((1 - data$.prob) * weight^2)
  found <- shares(~ never + I(.unit == 1) + I(!never))
  none <- open * wilson(0, size, quantile)[2]
  expect_equal(found$upper[1:2], c(0, 1 / 600) + none)
  expect_equal(found$lower, c(0, 1 / 600, 1 - none))

  # Cases in the oversampled stratum say nothing of the other.
  found <- shares(~low)
  rest <- open - found$estimate
  # So few cases have the step of independent rows.
  room <- sum(((1 - data$.prob) * weight^2)[!data$low])
  variance <- function(part) found$se^2 * (1 - part)^2 + room * part * (1 - part)
  part <- uniroot(function(t) (t * rest)^2 - quantile^2 * variance(t), c(0, 0.99), tol = 1e-12)$root
  expect_equal(found$upper, found$estimate + part * rest)
})

test_that("a percentile has Woodruff's interval", {
  ranked <- sort(sites$lead)
  for (share in c(0.3, 0.5)) {
    found <- by_local_mean(~lead, statistics = paste0("p", 100 * share), level = 0.9)
    is_below <- sites$lead <= quantile(ranked, share, type = 2)
    margin <- qnorm(0.95) * sqrt(brute_local_mean(places, is_below / 27))
    expected <- ranked[ceiling(27 * (share + c(-margin, margin)))]
    expect_equal(limits_of(found), expected)
    expect_equal(found$se, diff(expected) / 2 / qnorm(0.95))
  }
})

test_that("a ratio has the linearised error", {
  found <- by_local_mean(~zinc, statistics = "ratio", per = ~lead)
  ratio <- sum(sites$zinc) / sum(sites$lead)
  residuals <- (sites$zinc - ratio * sites$lead) / sum(sites$lead)
  expect_equal(c(found$estimate, found$se^2), c(ratio, brute_local_mean(places, residuals)))
  form <- sites[c(".unit", "zinc")]
  expect_equal(by_local_mean(~zinc, statistics = "ratio", per = ~lead, data = form), found)
  expect_refusal(estimate(~zinc, statistics = "ratio"), "`per` and the statistic")
  expect_refusal(estimate(~zinc, per = ~lead), "`per` and the statistic")
  expect_warned(
    estimate_population(design, sites, ~zinc, statistics = "ratio", per = ~0), "no weight to divide"
  )
})

test_that("the regression estimator has the error of its weighted residuals", {
  fit <- lm(zinc ~ copper + om, sites)
  known <- model.matrix(fit)
  gain <- drop(known %*% solve(crossprod(known), colSums(model.matrix(~ copper + om, meuse)))) / 6
  found <- by_local_mean(~zinc, statistics = "total", assist = ~ copper + om)
  expect_equal(found$estimate, sum(6 * gain * sites$zinc))
  expect_equal(found$se^2, brute_local_mean(places, 6 * gain * resid(fit)) * 26 / 24)
})

test_that("nonresponse passes weight to three like sites, and adds their noise", {
  lost <- c(4, 11, 20)
  kept <- seq_len(27)[-lost]
  distances <- as.matrix(dist(places))
  diag(distances) <- Inf
  near <- t(apply(distances[, kept], 1, function(apart) (rank(apart) <= 3) / 3))
  heirs <- colSums(near[lost, ])
  passed <- 6 * (1 + heirs)
  known <- cbind(1, places[kept, ])
  inverse <- solve(crossprod(known, passed * known))
  shortfall <- 6 * colSums(cbind(1, places)) - colSums(passed * known)
  final <- passed * drop(1 + known %*% inverse %*% shortfall)
  y <- sites$zinc[kept]
  residuals <- lm.wfit(known, y, passed)$residuals
  noise <- 3 / 4 * drop(residuals - near[kept, ] %*% residuals)^2 * 23 / 20
  between <- sapply(seq_along(y), brute_local_mean, x = places[kept, ], z = 6 * y, k = 2)

  data <- transform(sites, .status = replace(rep("measured", 27), lost, "nonresponse"))
  found <- by_local_mean(~zinc, statistics = "total", data = data)
  expect_equal(found$estimate, sum(final * y))
  expect_equal(found$se^2, sum((1 + heirs) * between + ((final - 6)^2 + 36 * heirs) * noise))
})

test_that("rows out of scope are part of the sample within a unit", {
  census <- dbd(1:20, 20)
  rows <- draw_sample(census)[rep(1:20, each = 4), ]
  rows <- transform(rows, y = 10 + sin(1:80), .status = c("out_of_scope", "measured"))
  variance <- function(within) {
    quietly(estimate_population(census, rows, ~y, statistics = "total", within = within))$se^2
  }
  expect_identical(variance(~1), 0)
  spreads <- tapply(rows$y * (rows$.status == "measured"), rows$.unit, var)
  expect_equal(variance(~2), sum(8^2 * (1 - 1 / 2) * spreads / 4))
})

test_that("a variable that is 0 everywhere gets a warning, except in a census", {
  found <- transform(sites, rare = 0)
  expect_warned(estimate_population(design, found, ~rare), "0 at every site.*I\\(y > 0\\)")
  census <- dbd(1:5, 5)
  expect_silent(estimate_population(census, draw_sample(census), ~ I(0 * x)))
})

test_that("a domain's total leaves room for a heavy stratum that it was not seen in", {
  heavy <- seeded(dbd(frame, c(a = 3, b = 40, c = 4), ~east, strata = ~zone, control = quick))
  data <- transform(draw_sample(heavy, which = 1), wet = zone == "b" & north < 0.5)
  margins <- function(by) {
    found <- quietly(estimate_population(
      heavy, data, ~one,
      statistics = "total", by = by, variance = "local_mean"
    ))
    matrix((limits_of(found) - found$estimate)^2 - (qnorm(0.975) * found$se)^2, ncol = 2)
  }
  room <- 480 * wilson(0, 4 / (1 - 4 / 480), qnorm(0.975))[2]
  expect_equal(margins(~wet), diag(room^2, 2))
  # The frame shows that the heavy stratum has none of these.
  expect_equal(margins(~ I(zone == "b" & north < 0.5)), matrix(0, 2, 2))
  expect_equal(margins(~ zone + wet), matrix(0, 4, 2) + c(0, 0, 0, room^2, 0, 0, 0, 0))
  data$.status <- ifelse(data$wet, "out_of_scope", "measured")
  expect_equal(margins(NULL), cbind(room^2, 0))
})

test_that("a stratum with one respondent has no standard error of its own", {
  zoned <- seeded(dbd(frame, c(a = 3, b = 6, c = 8), ~east, strata = ~zone, control = quick))
  data <- draw_sample(zoned, which = 1)
  data$.status <- replace(rep("measured", 17), 5:9, "nonresponse")
  expect_warned(
    found <- estimate_population(zoned, data, ~height, statistics = "total", by = ~zone), "single"
  )
  expect_identical(is.na(found$se), c(FALSE, TRUE, FALSE))
  # Nor does it disturb those of the others.
  complete <- transform(data, .status = "measured")
  in_last <- function(data, ...) {
    quietly(estimate_population(zoned, data, ~height, by = ~ zone + kind, ...))$se[-(1:6)]
  }
  expect_equal(tail(in_last(data), 4), tail(in_last(complete), 4))
})

test_that("a domain of certainty units is a census only if the frame says so", {
  frame <- seeded(data.frame(x = runif(200), size = c(rep(1e4, 4), rlnorm(196)), y = rlnorm(200)))
  design <- seeded(dbd(frame, 30, ~x, prob = ~size, support = 10, control = quick))
  sites <- transform(seeded(draw_sample(design)), found_large = size > 1e3)
  of_large <- function(by) estimate_population(design, sites, ~y, by = by, statistics = "median")
  expect_no_warning(found <- of_large(~ I(size > 1e3)))
  expect_equal(unname(unlist(found[2, c("lower", "upper")])), rep(median(frame$y[1:4]), 2))
  expect_warned(of_large(~found_large), "For `found_large` \"TRUE\": An interval")
})
