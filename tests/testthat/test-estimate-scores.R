# Intervals that know their bounds, against Wilson's, Poisson's and the truth.

# Thirty people in each of thirty villages.
village_survey <- function(seed = 1) {
  set.seed(seed)
  design <- dbd(data.frame(x = runif(2000)), 30, control = hasty)
  list(design = design, people = data.frame(.unit = rep(draw_sample(design)$.unit, each = 30)))
}

of_people <- function(survey, y, ...) {
  quietly(estimate_population(survey$design, survey$people, y, within = ~5, details = TRUE, ...))
}

test_that("an interval holds only possible values, and its estimate", {
  for (seed in law_seeds(6)) {
    survey <- random_survey(seed)
    form <- with_years(survey$form)
    count <- nrow(form)
    form <- transform(form,
      rare = runif(count) < 0.03, usual = runif(count) < 0.97, events = rpois(count, 0.2),
      amount = rlnorm(count, sdlog = 2), part = x * pmin(pmax(rnorm(count, 0.8), 0), 1)
    )
    statistics <- c("mean", "total", "ratio", "per_unit")
    y <- ~ rare + usual + events + amount + part
    asked <- function(form) {
      ask(survey, y, form = form, statistics = statistics, per = ~x, assist = NULL)
    }
    levels <- asked(transform(form[form$year == 1, ], year = NULL))
    levels <- levels[!is.na(levels$lower), ]
    is_share <- levels$variable %in% c("rare", "usual") & levels$statistic == "mean" |
      levels$variable == "part" & levels$statistic == "ratio"
    expect_law(pmin(pmax(levels$estimate, levels$lower), levels$upper), levels$estimate, seed)
    expect_law(pmax(levels$lower, 0), levels$lower, seed)
    expect_law(pmin(levels$upper[is_share], 1), levels$upper[is_share], seed)

    changes <- asked(form)
    changes <- changes[changes$variable %in% c("rare", "usual") & changes$statistic == "mean", ]
    expect_true(all(abs(figures_of(changes, c("lower", "upper"))) <= 1 + 1e-9, na.rm = TRUE))
  }
})

test_that("one more case does not lower the upper limit", {
  for (seed in law_seeds(6)) {
    survey <- random_survey(seed)
    form <- survey$form
    found <- sample(which(form$.status == "measured"), 5)
    for (cases in 0:5) form[[paste0("c", cases)]] <- seq_len(nrow(form)) %in% found[seq_len(cases)]
    table <- ask(
      survey, paste0("c", 0:5),
      form = form, statistics = c("mean", "total"), assist = NULL, by = NULL
    )
    for (upper in split(table$upper, table$statistic)) expect_law(cummax(upper), upper, seed)
  }
})

# A few cases cannot show whether they come singly or in pairs.
test_that("a few cases among many people have a limit between the binomial ones", {
  survey <- village_survey()
  for (cases in 0:2) {
    survey$people$ill <- 1:900 %in% c(1, 400)[seq_len(cases)]
    upper <- of_people(survey, ~ill, statistics = "mean")$upper
    expect_gt(upper, binom.test(cases, 900)$conf.int[2])
    expect_lt(upper, 1.2 * binom.test(ceiling(cases / 2), 450)$conf.int[2])
  }
})

test_that("a rate of a few events has about Poisson's limits, as has one of none", {
  survey <- village_survey()
  for (deaths in c(0, 2, 4)) {
    survey$people$died <- as.numeric(1:900 %in% (1 + 61 * seq_len(deaths)))
    survey$people$days <- 90
    found <- of_people(survey, ~died, statistics = "ratio", per = ~ I(days / 1e4))
    exact <- poisson.test(deaths, 8.1)$conf.int
    expect_gt(found$upper, exact[2])
    expect_lt(found$upper, 1.2 * poisson.test(deaths / 2, 8.1 / 2)$conf.int[2])
    expect_true(found$lower >= 0.9 * exact[1] && found$lower <= 2.5 * exact[1] + 1e-12)
  }
})

test_that("a change in a common share has the margin of a t test on the clusters", {
  survey <- village_survey()
  visits <- do.call(rbind, lapply(1:2, function(time) {
    transform(survey$people, time = time, yes = runif(900) < 0.12 + 0.08 * time)
  }))
  change <- quietly(estimate_change(survey$design, visits, ~yes, ~time, within = ~5))[3, ]
  means <- tapply(visits$yes, visits[c(".unit", "time")], mean)
  tested <- t.test(means[, 2] - means[, 1])$conf.int
  expect_equal((change$upper - change$lower) / diff(as.vector(tested)), 1, tolerance = 0.2)
})

test_that("rows and their design effect are the survey package's", {
  skip_if_not_installed("survey")
  survey <- village_survey()
  people <- transform(survey$people, y = rep(rnorm(30), each = 30) + 2 * rnorm(900))
  survey$people <- people
  found <- of_people(survey, ~y)
  expect_identical(found$rows, c(900L, 900L))
  peer <- survey::svydesign(~1, fpc = rep(2000 * 30 * 5, 900), data = people)
  simple <- c(vcov(survey::svymean(~y, peer)), vcov(survey::svytotal(~y, peer)))
  expect_equal(found$deff_rows, found$se^2 / simple)
  sites <- draw_sample(survey$design)
  expect_null(estimate_population(survey$design, sites, ~x, details = TRUE)$deff_rows)
})

test_that("a total is at least what was seen, and a count at most what the frame has", {
  set.seed(1)
  design <- dbd(quakes, 60, ~ lat + long, control = hasty)
  sites <- transform(draw_sample(design), area = rep(c("small", "rest"), c(3, 57)))
  found <- quietly(estimate_population(design, sites, ~stations, statistics = "total", by = ~area))
  expect_equal(found$lower[2], sum(sites$stations[1:3]))

  map <- data.frame(x = runif(2000), mapped = rep(c("loss", "stable"), c(200, 1800)))
  design <- dbd(map, c(loss = 50, stable = 50), ~x, strata = ~mapped, control = hasty)
  sites <- transform(draw_sample(design), is_felled = .unit %% 20 != 0)
  y <- ~ I(mapped == "loss") + I(mapped == "loss" & is_felled)
  found <- estimate_population(design, sites, y, statistics = "total")
  expect_equal(c(found$lower[1], found$upper[1]), c(200, 200))
  expect_lte(found$upper[2], 200)
})

test_that("a mean allows for the part of its domain that heavy strata may hide", {
  set.seed(1)
  map <- data.frame(x = runif(10000), mapped = rep(c("loss", "stable"), c(100, 9900)))
  map$true <- ifelse(runif(10000) < ifelse(map$mapped == "loss", 0.9, 0.003), "loss", "stable")
  truth <- mean(map$mapped[map$true == "loss"] == "loss")
  design <- dbd(map, c(loss = 50, stable = 99), ~x, strata = ~mapped, control = hasty)
  covers <- replicate(30, {
    found <- quietly(estimate_population(
      design, draw_sample(design), ~ I(true == mapped),
      statistics = "mean", by = ~true
    ))
    found$lower[1] <= truth && truth <= found$upper[1]
  })
  # Three samples in four have no missed loss, and would then cover nothing below 0.9.
  expect_gte(mean(covers), 0.85)
})

test_that("a mean that the known size would make far more precise says so, with the call", {
  set.seed(1)
  frame <- data.frame(x = runif(2000), size = rlnorm(2000, sdlog = 1.5))
  frame$sales <- frame$size * rlnorm(2000, sdlog = 0.05)
  design <- quietly(dbd(frame, 50, ~x, prob = ~size, control = hasty))
  sites <- draw_sample(design)
  said <- capture_warnings(found <- estimate_population(design, sites, ~sales))
  expect_length(said, 1)
  call <- "y = ~ I(sales / 2000), statistics = \"total\""
  expect_match(gsub("\\s+", " ", said), call, fixed = TRUE)
  visits <- rbind(cbind(sites, year = 1), transform(sites, year = 2, sales = 1.1 * sales))
  said <- capture_warnings(estimate_change(design, visits, ~sales, ~year))
  expect_match(gsub("\\s+", " ", said), "times as precise.*divide each row", all = FALSE)
  mended <- estimate_population(design, sites, ~ I(sales / 2000), statistics = "total")
  expect_lt(abs(mended$estimate - mean(frame$sales)), 4 * mended$se)
  expect_lt(mended$se, found$se[1] / 3)
})

test_that("a trait of whole villages has their limit in a region where none was seen", {
  frame <- data.frame(x = 1:600, region = rep(c("a", "b"), each = 300))
  design <- earlier_design(frame, c(a = 10, b = 10), strata = ~region)
  people <- data.frame(.unit = rep(1:20 * 30, each = 30))
  people$unsafe <- people$.unit %in% c(30, 60)
  found <- estimate_population(
    design, people, ~unsafe, statistics = "mean", by = ~region, within = ~5
  )
  expect_equal(found$upper[2], binom.test(0, 10)$conf.int[2], tolerance = 0.05)
})

test_that("a count above the frame's units says so, and the extent says nothing of weights", {
  frame <- data.frame(size = rep(c(1, 9), each = 50))
  design <- earlier_design(frame, 10, prob = ~size)
  sites <- data.frame(.unit = c(1:3, 51:57), alive = rep(c(TRUE, FALSE), c(9, 1)))
  expect_warned(estimate_population(design, sites, ~alive), "above what the frame has room for")
  sites$.status <- rep(c("measured", "nonresponse"), 5)
  expect_length(capture_messages(suppressWarnings(estimate_population(design, sites, ~.status))), 0)
})

test_that("without a case at either time, a change may be as large as a level may", {
  survey <- village_survey()
  visits <- transform(merge(survey$people, data.frame(year = 1:2)), is_ill = FALSE)
  found <- quietly(estimate_change(survey$design, visits, ~is_ill, ~year, within = ~5))
  expect_gt(found$upper[3], binom.test(0, 900)$conf.int[2])
  expect_equal(c(-found$lower[3], found$upper[3]), found$upper[1:2])
})
