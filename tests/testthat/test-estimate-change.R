frame <- zoned_frame()
values <- seeded(frame$height + 4 * rnorm(600) + matrix(rnorm(2400), 600) + rep(1:4, each = 600))
design <- seeded(dbd(frame, 100, ~ east + north, panels = 5, control = quick))
sites <- seeded(draw_sample(design))
visits_of <- function(pattern, drawn = sites, years = c(2020, 2021, 2023, 2026)) {
  do.call(rbind, lapply(seq_along(pattern), function(time) {
    rows <- drawn[drawn$.panel %in% pattern[[time]], ]
    transform(rows, year = years[time], y = values[.unit, time], .status = "measured")
  }))
}
rotating <- visits_of(list(1:2, 2:3, 3:4, 4:5))
change <- function(data, y = ~y, ..., of = design) quietly(estimate_change(of, data, y, ~year, ...))
figures <- c("estimate", "se", "lower", "upper", "n")

test_that("a plain level is that of its own rows, and the rest follows from the levels", {
  data <- transform(rotating, wet = sin(.unit * year) > 0, state = ifelse(y > 14, "high", "low"))
  data$.status[c(3, 50, 51, 130)] <- c("nonresponse", "out_of_scope")
  data$y[c(7, 90)] <- NA
  ask <- list(
    y = ~ y + state, statistics = c("total", "mean"), by = ~wet, measure = ~size,
    missing = "nonresponse"
  )
  found <- do.call(change, c(list(data, method = "plain"), ask))
  expect_named(found, c("wet", change_columns))
  for (year in unique(data$year)) {
    alone <- quietly(do.call(estimate_population, c(list(design, data[data$year == year, ]), ask)))
    expect_equal(
      found[found$quantity == "level" & found$to == year, figures], alone[figures],
      ignore_attr = TRUE
    )
  }
  levels <- found$estimate[1:4]
  slope <- coef(lm(levels ~ unique(data$year)))[[2]]
  expect_equal(found$estimate[5:9], c(diff(levels), levels[4] - levels[1], slope))
  expect_equal(found$from[5:9], c(2020, 2021, 2023, 2020, 2020))
  shuffled <- data[seeded(sample(nrow(data))), ]
  expect_equal(do.call(change, c(list(shuffled), ask)), do.call(change, c(list(data), ask)))
})

test_that("on the same sites a change is the mean of the differences", {
  data <- visits_of(list(1:3, 1:3))
  differences <- transform(data[1:60, ], y = data$y[61:120] - y)
  expected <- estimate_population(design, differences, ~y)
  found <- change(data, statistics = c("mean", "total"))
  expect_equal(found[c(3, 6), figures], expected[figures], ignore_attr = TRUE)
  expect_equal(change(data, method = "plain", statistics = c("mean", "total")), found)
})

test_that("a plain change adds its panels' parts", {
  data <- visits_of(list(1:2, 2:3))
  part <- function(panel, y) {
    rows <- sites[sites$.panel == panel, ]
    quietly(estimate_population(design, transform(rows, y = y[.unit] / 2), ~y, statistics = "mean"))
  }
  parts <- rbind(part(1, -values[, 1]), part(2, values[, 2] - values[, 1]), part(3, values[, 2]))
  found <- change(data, method = "plain")[3, ]
  expect_equal(c(found$estimate, found$se^2), c(sum(parts$estimate), sum(parts$se^2)))
})

test_that("the composite estimate is generalised least squares on the panels", {
  data <- visits_of(list(1:2, 2:3))
  mean_of <- function(panel, y) {
    rows <- transform(sites[sites$.panel == panel, ], y = y[.unit])
    quietly(estimate_population(design, rows, ~y, statistics = "mean"))
  }
  cells <- do.call(
    rbind, Map(function(panel, time) mean_of(panel, values[, time]), c(1, 2, 2, 3), c(1, 1, 2, 2))
  )
  variances <- cells$se^2
  correlation <- (sum(variances[2:3]) - mean_of(2, values[, 2] - values[, 1])$se^2) / 2 / prod(
    cells$se[2:3]
  )
  covariance <- diag(rep(c(mean(variances[1:2]), mean(variances[3:4])), each = 2))
  covariance[2, 3] <- covariance[3, 2] <- correlation * sqrt(covariance[1, 1] * covariance[4, 4])
  times <- diag(2)[c(1, 1, 2, 2), ]
  weights <- solve(t(times) %*% solve(covariance, times), t(solve(covariance, times)))
  found <- change(data)
  levels <- drop(weights %*% cells$estimate)
  expect_equal(found$estimate, c(levels, diff(levels)))

  gaps <- weights[2, ] - weights[1, ]
  parts <- rbind(
    mean_of(1, gaps[1] * values[, 1]), mean_of(2, values[, 1:2] %*% gaps[2:3]),
    mean_of(3, gaps[4] * values[, 2])
  )
  expect_equal(found$se[3]^2, sum(parts$se^2) * (1 + 2 / 20))
  plain <- change(data, method = "plain")
  expect_equal(
    ((found$upper - found$estimate) / found$se)[1:2],
    ((plain$upper - plain$estimate) / plain$se)[1:2]
  )
})

test_that("independent designs add their variances, on a frame that has changed", {
  grown <- rbind(frame, frame[1:50, ])
  designs <- seeded(list(
    before = dbd(frame, 30, ~east, control = quick), after = dbd(grown, 26, ~east, control = quick)
  ))
  data <- rbind(
    transform(draw_sample(designs$after), year = "after"),
    transform(draw_sample(designs$before), year = "before")
  )
  found <- change(data, ~ height + one, statistics = "total", of = designs)
  expect_identical(found$to[1:3], c("before", "after", "after"))
  expect_equal(found$se[3]^2, sum(found$se[1:2]^2))
  expect_equal(found$estimate[4:6], c(600, 650, 50))
  expect_identical(found$n[1:3], c(30L, 26L, 56L))
  expect_refusal(change(data, ~one, of = designs[1]), "one for each time")
  expect_refusal(
    change(data, ~one, of = list(before = design, after = design)), "same design twice"
  )
})

test_that("the errors of changes are true under nonresponse, in a sample and in a census", {
  skip_on_cran()
  set.seed(1)
  census <- dbd(frame[1:60, ], 60, ~ east + north)
  for (of in list(design, census)) {
    size <- length(of$prob)
    found <- replicate(120, {
      y <- 3 * rnorm(size) + matrix(rnorm(2 * size), size)
      drawn <- draw_sample(of)
      data <- if (size == 60) {
        merge(drawn, data.frame(year = 1:2))
      } else {
        visits_of(list(1:2, 2:3), drawn, 1:2)
      }
      data$y <- y[cbind(data$.unit, data$year)]
      data$.status <- ifelse(runif(nrow(data)) < 0.2, "nonresponse", "measured")
      one <- change(data, of = of)[3, ]
      c(one$se, one$estimate - diff(colMeans(y)))^2
    })
    # The true variance is known to 13%.
    expect_lt(abs(log(mean(found[1, ]) / mean(found[2, ]))), log(1.5))
  }
})

test_that("a share that changed at no site still has an interval", {
  found <- change(visits_of(list(1:5, 1:5)), ~ I(east > 0.5))[3, ]
  expect_equal(limits_of(found), c(-1, 1) * wilson(0, 100 / (5 / 6), qnorm(0.975))[2])
})

test_that("categories and domains may be absent at some times", {
  data <- transform(rotating, state = ifelse(year == 2026 & north > 0.5, "burnt", "green"))
  found <- change(data, ~state, method = "plain")
  expect_equal(found$estimate[found$category == "burnt"][1:3], c(0, 0, 0))
  found <- change(data, by = ~state, statistics = c("mean", "total"))
  burnt <- found[found$state == "burnt", ]
  expect_identical(which(!is.na(burnt$estimate[1:9])), 4L)
  expect_equal(burnt$estimate[10:12], c(0, 0, 0))
  withr::local_pdf(NULL)
  expect_identical(expect_silent(plot(found)), found)
  expect_output(print(found), "trend +2020 +2026")
})

test_that("dates give a trend per year, and labels none", {
  dated <- transform(rotating, year = as.Date("2000-01-01") + 365.25 * 4 * (year - 2020))
  found <- change(dated)
  expect_s3_class(found$from, "Date")
  expect_equal(found$estimate[9], change(rotating)$estimate[9] / 4)
  labelled <- transform(rotating, year = factor(year, c(2026, 2023, 2021, 2020)))
  expect_equal(change(labelled)$estimate[1:4], rev(found$estimate[1:4]))
  expect_false("trend" %in% change(labelled)$quantity)
  expect_said(
    estimate_change(design, rotating, ~y, ~ letters[year - 2019]), "in the order \"a\", \"b\""
  )
})

test_that("visits that cannot be used are refused with their time", {
  expect_refusal(change(rotating[1:40, ]), "only one time")
  expect_refusal(change(rotating[c(1:160, 45), ]), "`time` 2021.*more than once.*`within`")
  expect_equal(change(rotating[rep(1:160, 2), ], within = ~0.5)$estimate, change(rotating)$estimate)
  expect_refusal(change(rotating[1:41, ]), "`time` 2021.*single site")
  expect_refusal(change(rotating[-45, ]), "`time` 2021.*Missing: unit")
  expect_refusal(change(transform(rotating, year = replace(year, 2, NA))), "missing in row 2")
  lost <- transform(rotating, .status = replace(.status, 2:40, "nonresponse"))
  expect_refusal(change(lost), "2020.*Only 1 site was measured")
  expect_refusal(change(rotating, statistics = "median"), "`statistics`")
  expect_refusal(change(rotating, method = "best"), "`method`")
  expect_refusal(change(transform(rotating, team = .panel), by = ~team), "divides the panels")
})
