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

# Over surveys of ten independent variables, the mean squared `error` and the estimated `variance`
# of each quantity. The variables have the `correlation` between times, and a trend on the map.
simulated <- function(of, visits, methods = "composite", correlation = 0.9, surveys = 50) {
  size <- length(of$prob)
  set.seed(1)
  found <- replicate(surveys, {
    data <- visits(draw_sample(of))
    names <- paste0("y", 1:10)
    truth <- numeric()
    for (name in names) {
      y <- 3 * of$frame$data$east + sqrt(correlation) * rnorm(size) +
        sqrt(1 - correlation) * matrix(rnorm(2 * size), size)
      data[[name]] <- y[cbind(data$.unit, data$year)]
      truth <- c(truth, colMeans(y), diff(colMeans(y)))
    }
    vapply(methods, function(method) {
      one <- change(data, names, of = of, method = method)
      cbind(rowMeans(matrix((one$estimate - truth)^2, 3)), rowMeans(matrix(one$se^2, 3)))
    }, matrix(0, 3, 2))
  })
  means <- apply(found, 1:3, mean)
  list(error = means[, 1, ], variance = means[, 2, ])
}

# With 500 estimates a ratio of variances is known to 7%.
expect_near_one <- function(ratios) {
  expect_lt(max(abs(log(ratios))), log(1.25))
}
half_rotating <- function(drawn) visits_of(list(1:2, 2:3), drawn, 1:2)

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

test_that("rotating panels have their true variances, and the gain of Patterson's formula", {
  skip_on_cran()
  found <- simulated(design, half_rotating, c("composite", "plain"))
  expect_near_one(found$variance / found$error)
  # Half of the sites are new, and the correlation is 0.9.
  level <- (1 - 0.9^2 / 2) / (1 - 0.9^2 / 4)
  difference <- (1 - 0.9) / (1 - 0.9 / 2)^2
  expect_near_one(found$error[, "composite"] / found$error[, "plain"] / c(level, level, difference))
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
  twin <- designs$before
  twin$frame$data$height <- 0
  expect_refusal(
    change(data, ~one, of = list(before = designs$before, after = twin)), "neither the same design"
  )
  same <- stats::setNames(rep(list(design), 4), unique(rotating$year))
  expect_equal(change(rotating, of = same), change(rotating))
})

test_that("the errors of changes are true under nonresponse, in a sample and in a census", {
  skip_on_cran()
  losing <- function(data) {
    transform(data, .status = ifelse(runif(nrow(data)) < 0.2, "nonresponse", "measured"))
  }
  both_years <- function(drawn) losing(merge(drawn, data.frame(year = 1:2)))
  surveys <- list(
    simulated(design, both_years, c("composite", "plain")),
    simulated(design, function(drawn) losing(half_rotating(drawn)), c("composite", "plain")),
    simulated(dbd(frame[1:60, ], 60, ~ east + north), both_years, c("composite", "plain"))
  )
  for (found in surveys) expect_near_one(found$variance / found$error)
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
  totals <- found$estimate[found$statistic == "total"]
  expect_equal(totals[1:9] + totals[10:18], change(data, statistics = "total")$estimate)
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
  expect_refusal(change(transform(rotating, year = replace(year, 2, NA))), "infinite in row 2")
  lost <- transform(rotating, .status = replace(.status, 2:40, "nonresponse"))
  expect_refusal(change(lost), "2020.*Only 1 site was measured")
  expect_refusal(change(rotating, statistics = "median"), "`statistics`")
  expect_refusal(change(rotating, method = "best"), "`method`")
  expect_refusal(change(transform(rotating, team = .panel), by = ~team), "divides the panels")
})

test_that("a relative change and a ratio have the errors of their linearisations", {
  data <- visits_of(list(1:3, 1:3, 1:3))
  wide <- transform(data[1:60, ], later = data$y[61:120], last = data$y[121:180])
  expected <- estimate_population(design, wide, ~later, statistics = "ratio", per = ~y)
  found <- change(data, statistics = c("total", "mean"), relative = TRUE)
  expect_equal(found$estimate[c(4, 11)], rep(expected$estimate - 1, 2))
  # The adaptive variance is fitted to each variable, so two ways to it agree only nearly.
  expect_equal(found$se[c(4, 11)], rep(expected$se, 2), tolerance = 0.01)
  levels <- change(data, covariance = TRUE)[1:2, ]
  slopes <- c(-levels$estimate[2] / levels$estimate[1], 1) / levels$estimate[1]
  expect_equal(found$se[11]^2, drop(slopes %*% vcov(levels) %*% slopes))
  years <- c(2020, 2021, 2023) - mean(c(2020, 2021, 2023))
  wide$slope <- as.matrix(wide[c("y", "later", "last")]) %*% years / sum(years^2)
  trend <- estimate_population(design, wide, ~ I(c(slope)),
    statistics = "ratio", per = ~ I((y + later + last) / 3)
  )
  expect_equal(found$estimate[7], trend$estimate)
  expect_equal(found$se[7], trend$se, tolerance = 0.01)
  data$y[1:60] <- 0
  expect_warned(
    found <- estimate_change(design, data, ~y, ~year, relative = TRUE), "2020 to 2021.*no relative"
  )
  expect_identical(is.na(found$estimate[4:5]), c(TRUE, FALSE))
})

test_that("a change between the two halves of a frame has the sum of their errors", {
  halves <- seeded(dbd(frame, 300, ~ east + north, control = quick))
  found <- change(transform(draw_sample(halves, panels = 2), year = .panel), ~height, of = halves)
  expect_equal(found$se[3], sum(found$se[1:2]))
})

test_that("a missed visit is predicted from the site's own, with a true error", {
  skip_on_cran()
  set.seed(1)
  errors <- replicate(150, {
    y <- 3 * rnorm(600) + matrix(rnorm(1200), 600)
    data <- merge(draw_sample(design), data.frame(year = 1:2))
    data$y <- y[cbind(data$.unit, data$year)]
    is_lost <- data$year == 2 & y[data$.unit, 1] > 0 & runif(200) < 0.7
    data$.status <- ifelse(is_lost, "nonresponse", "measured")
    found <- change(data)[2:3, ]
    (found$estimate - c(mean(y[, 2]), diff(colMeans(y)))) / found$se
  })
  # The mean of 150 is known to 0.08, and their spread to 6%.
  expect_lt(max(abs(rowMeans(errors))), 0.3)
  expect_lt(max(abs(log(apply(errors, 1, sd)))), log(1.2))
})

test_that("a certainty unit's missed visit follows its earlier one, with a warning", {
  prob <- optimal_prob(frame, 60, ~ I(size^2))
  skewed <- seeded(dbd(frame, 60, ~east, prob = prob, support = 10, control = quick))
  data <- transform(merge(draw_sample(skewed), data.frame(year = 1:2)), y = size * 1.02^year)
  complete <- change(data, of = skewed, statistics = "total")
  data$.status <- ifelse(data$.unit == 200 & data$year == 2, "nonresponse", "measured")
  expect_warned(
    found <- estimate_change(skewed, data, ~y, ~year, statistics = "total"),
    "At `time` 2, for `y`: There is no result for the certainty unit 200"
  )
  expect_equal(found[c("estimate", "se")], complete[c("estimate", "se")])
})

test_that("times are ordered by their meaning, or refused", {
  with_times <- function(times) change(transform(rotating, year = times[match(year, unique(year))]))
  expected <- change(rotating)
  ordered <- list(
    paste("wave", c(2, 9, 10, 11)), factor(paste0("t", 8:11)),
    c("2020-9", "2020-10", "2021-1", "2021-2"), paste("spring", 2021:2024)
  )
  for (times in ordered) expect_equal(with_times(times)$estimate, expected$estimate[1:8])
  unsure <- list(
    c("30/06/2024", "15/06/2025", "01/07/2026", "02/07/2027"), month.abb[1:4],
    factor(c("May 2020", "June 2020", "May 2021", "June 2021")),
    paste0("Q", c(3, 4, 1, 2), " 202", 0:3)
  )
  for (times in unsure) expect_refusal(with_times(times), "not certain.*as.Date")
  expect_refusal(
    change(transform(rotating, year = as.Date("2020-01-01") + 400 * year + .unit %% 3)), "one time"
  )
  skip_if_not_installed("haven")
  years <- c(a = 2020, b = 2021, c = 2023, d = 2026)
  for (codes in list(years, setNames(c(1, 2, 3, 4), years))) {
    expect_equal(with_times(haven::labelled(unname(codes), codes))$estimate, expected$estimate)
  }
})

test_that("messages name their time and their variable", {
  data <- transform(rotating, ph = ifelse(year == 2020, NA, y))
  data$k <- ifelse(data$year == 2026, "Good", "good")
  expect_warned(
    found <- estimate_change(design, data, ~ y + ph, ~year, missing = "nonresponse"), "2020.*`ph`"
  )
  expect_equal(found$estimate[1:9], change(rotating)$estimate)
  expect_identical(is.na(found$estimate[10:16]), c(TRUE, FALSE, FALSE, FALSE, TRUE, FALSE, FALSE))
  expect_said(suppressWarnings(estimate_change(design, data, ~k, ~year)), "`k`.*letter case")
  data$.status[160] <- "nonresponse"
  expect_said(estimate_change(design, data, ~y, ~year), "At `time` 2026: Of 40 sites: 39")
})

test_that("a reserve at one time invents no change", {
  plain <- seeded(dbd(frame, 60, ~ east + north, control = quick))
  form <- seeded(draw_sample(plain, reserves = 1))
  form$y <- values[form$.unit, 1]
  is_site <- is.na(form$.replaces)
  is_lost <- is_site & form$y > quantile(form$y[is_site], 0.8)
  is_used <- form$.replaces %in% form$.unit[is_lost]
  first <- transform(form, year = 1, .status = ifelse(is_site, "measured", "unused"))
  second <- transform(first, year = 2, y = y + 1)
  second$.status[is_used] <- "measured"
  second[is_lost, c("y", ".status")] <- list(NA, "nonresponse")
  expect_equal(change(rbind(first, second), of = plain)$estimate[3], 1)
  expect_lt(change(rbind(first, second), of = plain, method = "plain")$estimate[3], 0.5)
})

test_that("the bias that predictions remove from a domain's mean is not counted as noise", {
  data <- transform(visits_of(list(1:5, 1:5)), wet = .unit %% 2 == 0)
  data$y <- values[data$.unit, 1] + (data$year == 2021)
  is_lost <- data$year == 2021 & data$y > quantile(data$y, 0.7)
  data[is_lost, c("y", ".status")] <- list(NA, "nonresponse")
  found <- change(data, by = ~wet)
  changes <- found[found$quantity == "change", ]
  expect_equal(changes$estimate, c(1, 1), tolerance = 0.03)
  expect_lt(max(changes$se), 0.1)
})

test_that("a domain of the frame that loses all its sites is at most predicted, with a warning", {
  data <- transform(visits_of(list(1:5, 1:5)), far = east > 0.9 * max(east))
  data[data$far & data$year == 2021, c("y", ".status")] <- list(NA, "nonresponse")
  ask <- function(method) {
    estimate_change(design, data, ~y, ~year, by = ~far, statistics = "total", method = method)
  }
  expect_warned(ask("plain"), "other domains")
  expect_identical(is.na(quietly(ask("plain"))$estimate), rep(c(FALSE, TRUE), c(4, 2)))
  expect_warned(ask("composite"), "total is predicted")
  whole <- transform(visits_of(list(1:5, 1:5)), far = east > 0.9 * max(east))
  measured <- quietly(estimate_change(design, whole, ~y, ~year, by = ~far, statistics = "total"))
  # The predictions rest on a correlation of over 0.9 between the visits.
  expect_equal(quietly(ask("composite"))$estimate[5], measured$estimate[5], tolerance = 0.1)
})

test_that("a change relative to a level that may be 0 or negative gets a warning", {
  flags <- function(y) change(rotating, y, relative = TRUE, details = TRUE)$flag[5:9]
  expect_match(flags(~ I(-y)), "not clearly above 0")
  expect_true(all(is.na(flags(~y))))
})

test_that("durations of other packages have their unit, and a mixture of units is refused", {
  trend <- function(times) {
    data <- rotating
    data$year <- times[match(data$year, unique(data$year))]
    utils::tail(change(data)$estimate, 1)
  }
  years <- c(0, 1, 3, 6)
  clock <- structure(years * 365.25 * 86400, units = "secs", class = c("hms", "difftime"))
  expect_equal(trend(clock), trend(years))
  expect_equal(trend(as.difftime(years * 365.25 / 7, units = "weeks")), trend(years))
  expect_refusal(trend(c("baseline", "6 weeks", "3 months", "1 year")), "not certain")
  expect_equal(trend(paste(c(1, 2, 6, 12), c("month", "months", "months", "months"))), trend(
    paste("wave", 1:4)
  ))
  data <- transform(visits_of(list(1, 1)), year = factor(ifelse(year == 2020, "before", "after")))
  expect_match(capture_messages(estimate_change(design, data, ~y, ~year)), "order", all = FALSE)
})

test_that("times that come back from a form as text keep their places", {
  places <- function(when) quietly(visit_times(~when, data.frame(when = when), list()))$along
  expect_equal(places(c("2030", "2021", "2022")), c(2021, 2022, 2030))
  clock <- c("2021-06-01 10:00:00", "2022-06-01 16:00:00", "2025-06-01 10:00:00")
  expect_equal(places(clock), places(as.POSIXct(clock)))
})

test_that("what `assist` has in common within a stratum changes no standard error", {
  set.seed(1)
  frame <- data.frame(x = runif(800), z = rnorm(800), stratum = rep(1:10, each = 80))
  stratified <- dbd(frame, 80, ~x, strata = ~stratum, panels = 4, control = hasty)
  sites <- draw_sample(stratified)
  visits <- do.call(rbind, lapply(1:2, function(year) {
    due <- sites[sites$.panel %in% (year + 0:1), ]
    transform(due, year = year, y = x + z + rnorm(40, sd = 0.3))
  }))
  assisted <- function(assist) {
    figures_of(quietly(estimate_change(stratified, visits, ~y, ~year, assist = assist)))
  }
  expect_equal(assisted(~ I(z + 50 * stratum)), assisted(~z))
})
