# Gaps, long lists, and what people type.

frame <- zoned_frame()
design <- seeded(dbd(frame, 40, ~ east + north, control = quick))
sites <- draw_sample(design, which = 1)
estimate <- function(data, y, statistics = "mean", ...) {
  estimate_population(design, data, y, statistics = statistics, ...)
}

test_that("a gap that is nonresponse changes that variable's weights alone", {
  gaps <- c(3, 8, 21, 30)
  data <- transform(sites, depth = replace(height, gaps, NA), state = replace(kind, gaps, NA))
  statistics <- c("total", "mean", "median", "ratio", "per_unit")
  found <- function(data, y, ...) {
    quietly(estimate(data, y, statistics, assist = ~size, ...))
  }
  both <- found(data, ~ depth + state + height, per = ~size, missing = "nonresponse")
  lost <- transform(data, .status = ifelse(is.na(depth), "nonresponse", "measured"))
  expect_equal(
    both[both$variable != "height", ], found(lost, ~ depth + state, per = ~size),
    ignore_attr = TRUE
  )
  expect_equal(both[both$variable == "height", ], found(data, ~height, per = ~size),
    ignore_attr = TRUE
  )
  by_depth <- found(data, ~height, per = ~depth, missing = "nonresponse")
  expect_equal(by_depth$estimate[by_depth$statistic == "ratio"], 1)
  expect_equal(by_depth$n[1:5] > by_depth$n[4], statistics != "ratio")
})

test_that("what does not apply adds 0 to a total and is left out of a mean", {
  data <- transform(sites, cows = c(4, NA), fed = ifelse(kind == "p", height, NA))
  expect_refusal(estimate(data, ~cows), "`missing`.*\"inapplicable\"")
  found <- quietly(estimate(data, ~cows, c("total", "mean", "per_unit", "ratio"),
    per = ~one, missing = "inapplicable"
  ))
  expect_equal(found$estimate, c(1200, 4, 2, 2))
  expect_equal(found$n, c(20, 20, 40, 40))
  statistics <- c("total", "mean", "median")
  expect_equal(
    estimate(data, ~fed, statistics, missing = "inapplicable")[-1],
    estimate(data, ~height, statistics, by = ~kind)[1:3, -(1:2)]
  )
  expect_refusal(estimate(data, ~cows, missing = "drop"), "`missing` must be one of")
})

test_that("a domain in which a variable has only gaps has no estimate of it", {
  data <- transform(sites, fed = ifelse(kind == "p", height, NA))
  expect_warned(
    found <- estimate(data, ~fed, "total", by = ~kind, missing = "nonresponse"), "too few values"
  )
  expect_identical(is.na(found$estimate), c(FALSE, TRUE))
})

test_that("a long list gives per unit what a table with zeros gives as means", {
  elm <- c(1 + sin(1:10), numeric(30))
  wide <- transform(sites, elm = elm, oak = height)
  long <- data.frame(
    .unit = sites$.unit[c(1:40, 1:10)], species = rep(c("oak", "elm"), c(40, 10)),
    cover = c(sites$height, elm[1:10])
  )
  expect_said(estimate(long, ~cover, by = ~species, within = ~1), "\"per_unit\"")
  figures <- c("estimate", "se", "lower", "upper", "n")
  for (measure in list(NULL, ~size)) {
    found <- quietly(estimate(long, ~cover, "per_unit",
      by = ~ kind + species, within = ~1, measure = measure
    ))
    expected <- quietly(estimate(wide, ~ elm + oak, by = ~kind, measure = measure))
    expect_equal(found[figures], expected[figures])
  }
  long$area <- 1:50
  expect_refusal(
    estimate(long, ~cover, "per_unit", within = ~1, measure = ~area), "differs between"
  )
})

test_that("rows without weight need no values", {
  plots <- transform(sites, tree = c("pine", "none"), factor = c(25, 0), volume = c(2, NA))
  found <- quietly(estimate(plots, ~volume, c("total", "mean"), by = ~tree, within = ~factor))
  expect_equal(found$estimate, c(0, NA, 15000, 2))
  plots$tree[plots$factor == 0] <- NA
  found <- quietly(estimate(plots, ~volume, "per_unit", by = ~tree, within = ~factor))
  expect_equal(found$estimate, 25)
  data <- transform(sites, forest = 0:1, volume = c(0, 100))
  expect_equal(quietly(estimate(data, ~ I(volume / forest), measure = ~forest))$estimate, 100)
})

test_that("a measure and a weight may be constants", {
  expect_equal(estimate(sites, ~one, "total", measure = ~0.09)$estimate, 54)
  expect_equal(estimate(sites, ~one, "total", within = ~ 1 / 4)$estimate, 150)
  expect_equal(estimate(sites, ~height, by = ~1), estimate(sites, ~height))
  expect_refusal(estimate(sites, ~one, measure = 0.09), "measure = ~ 0.09")
  expect_refusal(estimate(sites, ~one, measure = ~ -1), "negative")
})

test_that("numbers that are stored as text are never compared by the alphabet", {
  data <- transform(
    sites, nitrate = c("ND", "12"), level = factor(c("3", "12")), name = c("a", "z")
  )
  for (y in list(~ I(nitrate > 5), ~ I(5 <= level), ~ I(nitrate < "5"), ~ pmax(nitrate, 1))) {
    expect_refusal(estimate(data, y), "compares numbers as text")
  }
  expect_refusal(estimate(data, ~height, by = ~ I(nitrate > 5)), "compares numbers as text")
  expect_refusal(dbd(data[c("nitrate", "east")], 4, ~east, strata = ~ I(nitrate > 5)), "as text")
  expect_equal(estimate(data, ~ I(name > "m") + I(nitrate != "ND"))$estimate, c(0.5, 0.5))
  expect_warned(estimate(data, ~ as.numeric(level)), "numbers of a factor's levels")
})

test_that("codes for missing values get a warning", {
  for (code in c(-9999, -99, 9999, -32768, -999.9, -3.4e38)) {
    data <- transform(sites, depth = replace(height, 1:7, code))
    expect_warned(estimate(data, ~ I(depth > 5)), "`depth` has -?[0-9.]+, which looks like a code")
  }
  expect_warned(estimate(transform(sites, area = c(1:39, 9999)), ~one, measure = ~area), "9999")
  expect_silent(estimate(transform(sites, age = 60:99, frost = -9:30), ~ age + frost))
})

test_that("dates are no amounts, and durations are", {
  data <- transform(sites, day = as.Date("2026-05-01") + 1:40)
  expect_refusal(estimate(data, ~day), "`day` in `y` is a date")
  expect_refusal(estimate_mean(design, data, ~ as.POSIXct(day)), "is a date")
  expect_refusal(estimate(data, ~one, measure = ~day), "`day` in `measure` is a date")
  expect_equal(estimate(data, ~ I(day - as.Date("2026-05-01")))$estimate, 20.5)
})

test_that("a note among the weights is an edit, and weights as text are not", {
  noted <- transform(sites, .prob = replace(.prob, 2, "see note"))
  expect_warned(estimate(noted, ~height), "`.prob` differs from the design in row 2,")
  expect_silent(estimate(transform(sites, .weight = "15,0"), ~height))
})

test_that("every argument that is left out gets the package's own error", {
  for (name in exported_functions()) {
    defaults <- formals(name)
    needed <- setdiff(names(Filter(rlang::is_missing, defaults)), "...")
    for (arg in needed) {
      given <- sapply(setdiff(needed, arg), function(other) NULL)
      expect_refusal(do.call(name, as.list(given)), paste0("`", arg, "` is missing"))
    }
  }
})

test_that("a gap in one layer of a unit leaves its other layers alone", {
  cores <- data.frame(.unit = rep(sites$.unit, each = 2), layer = c("top", "deep"))
  cores$carbon <- c(30, 10)
  cores$carbon[seq(1, 15, 2)] <- NA
  layers <- function(cores, ...) estimate(cores, ~carbon, "per_unit", by = ~layer, within = ~1, ...)
  expect_equal(quietly(layers(cores, missing = "nonresponse"))$estimate, c(10, 30))
  cores$.status <- ifelse(is.na(cores$carbon), "nonresponse", "measured")
  expect_warned(layers(cores), "moves weight from one domain to another")
})

test_that("the error of a domain with gaps and nonresponse is true", {
  skip_on_cran()
  set.seed(1)
  large <- dbd(frame, 100, ~ east + north, control = quick)
  errors <- replicate(150, {
    y <- 10 + rnorm(600)
    is_wet <- runif(600) < 0.4
    data <- transform(draw_sample(large), y = y[.unit], wet = is_wet[.unit])
    data$.status <- ifelse(runif(100) < 0.15, "nonresponse", "measured")
    data$y[data$wet & runif(100) < 0.4] <- NA
    found <- quietly(estimate_population(large, data, ~y, by = ~wet, missing = "nonresponse"))
    found <- found[3:4, ]
    (found$estimate - c(mean(y[is_wet]), sum(y[is_wet]))) / found$se
  })
  # The mean of 150 is known to 0.08, and their spread to 6%.
  expect_lt(max(abs(rowMeans(errors))), 0.3)
  expect_lt(max(abs(log(apply(errors, 1, sd)))), log(1.25))
})

test_that("the hint for a box that was not ticked gives the right share", {
  for (tick in list(TRUE, 1, "x")) {
    form <- transform(sites, burnt = ifelse(east > 0.5, tick, NA))
    expect_refusal(estimate(form, ~burnt), "not ticked.*I\\(!is.na\\(burnt\\)\\)")
    expect_equal(estimate(form, ~ I(!is.na(burnt)))$estimate, mean(sites$east > 0.5))
  }
})
