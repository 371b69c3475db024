# Calibration to outside totals, against the survey package and the laws.

set.seed(1)
frame <- data.frame(x = runif(600), map = rlnorm(600), soil = sample(c("clay", "sand"), 600, TRUE))
design <- dbd(frame, 60, ~x, control = hasty)
sites <- transform(draw_sample(design), sex = sample(c("f", "m"), 60, TRUE), y = map + rnorm(60))
sexes <- c(f = 320, m = 280)
raked <- function(totals, data = sites, ...) site_weights(design, data, totals = totals, ...)

test_that("raked weights and their standard error are the survey package's", {
  skip_if_not_installed("survey")
  utils::data("api", package = "survey", envir = environment())
  earlier <- earlier_design(apipop["stype"], c(E = 100, H = 50, M = 50), strata = ~stype)
  data <- transform(apistrat, .unit = match(snum, apipop$snum))
  margins <- list(awards = xtabs(~awards, apipop), sch.wide = xtabs(~sch.wide, apipop))
  peer <- survey::svydesign(~1, strata = ~stype, fpc = ~fpc, data = data)
  exact <- list(maxit = 500, epsilon = 1e-10)
  theirs <- survey::rake(peer, list(~awards, ~sch.wide), margins, exact)
  ours <- site_weights(earlier, data, totals = margins)
  expect_equal(ours$.weight, unname(weights(theirs)), tolerance = 1e-8)
  expect_named(ours, c(".unit", ".status", ".design_weight", ".after_totals", ".weight"))

  totals <- c(nrow(apipop), sum(apipop$api99))
  theirs <- survey::calibrate(peer, ~api99, totals, calfun = "raking", epsilon = 1e-12)
  ours <- estimate_population(earlier, data, ~api00, totals = list(api99 = totals[2]))
  expect_equal(ours$estimate[2], coef(survey::svytotal(~api00, theirs))[[1]])
  # Ours allows for the one degree of freedom in 197 that the slope takes.
  ratio <- ours$se[2] / survey::SE(survey::svytotal(~api00, theirs))[[1]]
  expect_equal(ratio, sqrt(197 / 196), tolerance = 1e-3)
})

test_that("the weights give the totals and those of `assist`, which then have no error", {
  for (seed in law_seeds(6)) {
    survey <- random_survey(seed)
    plain <- ask(survey, ~ x + kind, statistics = "total", by = NULL, assist = NULL)
    counts <- setNames(plain$estimate[-1] * c(1.05, 1, 0.9), plain$category[-1])
    survey$asked$totals <- list(kind = counts, x = 0.97 * plain$estimate[1])
    found <- ask(survey, ~ kind + x, statistics = "total", by = NULL)
    known <- unlist(survey$asked$totals)
    expect_law(figures_of(found), cbind(known, 0, known, known), seed)
    expect_false(any(grepl("width", found$flag)))

    whole <- ask(survey, ~y, statistics = "total", by = NULL)$estimate
    expect_law(sum(ask(survey, ~y, statistics = "total", by = ~wet)$estimate), whole, seed)
    asked <- survey$asked[c("measure", "within", "assist", "totals")]
    weights <- quietly(do.call(site_weights, c(list(survey$design, survey$form), asked)))$.weight
    measure <- if (is.null(asked$measure)) 1 else survey$form$area
    expect_law(sum(weights * measure * survey$form$y, na.rm = TRUE), whole, seed)
  }
  weights <- raked(list(sex = sexes), assist = ~map)$.weight
  expect_equal(sum(weights * sites$map), sum(frame$map))
  expect_equal(c(tapply(weights, sites$sex, sum)), sexes)
})

test_that("a change has each time's totals, and its plain levels are the single estimates", {
  for (seed in law_seeds(4)) {
    survey <- random_monitoring(seed)
    sizes <- ask(survey, ~wet, statistics = "total", by = NULL, method = "plain")$estimate[1:3]
    totals <- lapply(c(`1` = 1, `2` = 2, `3` = 3), function(year) list(wet = 1.05 * sizes[year]))
    found <- ask(survey, ~wet, statistics = "total", by = NULL, totals = totals)
    expect_law(figures_of(found[1:3, ], c("estimate", "se")), cbind(1.05 * sizes, 0), seed)

    found <- ask(survey, ~y, by = NULL, totals = totals, method = "plain")
    form <- transform(survey$form[survey$form$year == 2, ], year = NULL)
    single <- ask(survey, ~y,
      form = form, design = survey$design$`2`, by = NULL, totals = totals$`2`, statistics = "mean"
    )
    expect_law(found[2, c("estimate", "se")], single[c("estimate", "se")], seed)
  }
})

test_that("raking people within villages removes the bias of selective response", {
  set.seed(2)
  villages <- data.frame(x = runif(300), old = rbeta(300, 4, 6), effect = rnorm(300, sd = 0.2))
  people <- villages[rep(1:300, each = 40), ]
  people$.unit <- rep(1:300, each = 40)
  people$age <- ifelse(runif(12000) < people$old, "old", "young")
  people$y <- 2 * (people$age == "old") + people$effect + rnorm(12000)
  design <- dbd(villages["x"], 30, control = hasty)
  found <- replicate(200, {
    rows <- vapply(draw_sample(design)$.unit, function(unit) 40 * unit - sample(0:39, 10), 1:10 + 0)
    data <- people[c(rows), c(".unit", "age", "y")]
    data$.status <- ifelse(runif(300) < 0.5 * (data$age == "young"), "nonresponse", "measured")
    table <- quietly(estimate_population(
      design, data, ~y,
      statistics = "mean", within = ~4, totals = list(age = table(people$age))
    ))
    c(error = table$estimate - mean(people$y), se = table$se)
  })
  # Without raking the bias is over two standard errors. The variance is known to 10%.
  expect_lt(abs(mean(found["error", ])) / sd(found["error", ]), 0.25)
  expect_equal(mean(found["se", ]^2) / var(found["error", ]), 1, tolerance = 0.25)
})

test_that("raking after many lost sites asks once for `assist`, which keeps the auxiliary totals", {
  losing <- function(count) {
    transform(sites, .status = ifelse(rank(x) <= count, "nonresponse", "measured"))
  }
  times_asked <- function(code) sum(grepl("as `assist`", capture_messages(suppressWarnings(code))))
  totals <- list(sex = sexes)
  expect_equal(times_asked(raked(totals, losing(15))), 1)
  expect_equal(times_asked(raked(totals, losing(3))), 0)
  expect_equal(times_asked(weights <- raked(totals, losing(15), assist = ~x)$.weight), 0)
  expect_equal(sum(weights * sites$x), sum(frame$x))
  expect_equal(times_asked(site_weights(earlier_design(frame, 60), losing(15), totals = totals)), 0)
  visits <- rbind(cbind(losing(15), year = 1), cbind(losing(15), year = 2))
  expect_equal(times_asked(estimate_change(design, visits, ~y, ~year, totals = totals)), 1)
})

test_that("counts may be a vector, a table or a data frame, by labels or by codes", {
  expected <- raked(list(sex = sexes))
  for (counts in list(as.table(rev(sexes)), data.frame(n = sexes, sex = c("f", "m")))) {
    expect_equal(raked(list(sex = counts)), expected)
  }
  coded <- transform(sites, sex = 1e5 * (1 + (sex == "m")))
  expect_equal(raked(list(sex = c(`100000` = 320, `200000` = 280)), coded), expected)
  soils <- raked(list(soil = table(frame$soil)), sites[c(".unit", "y")])
  expect_equal(c(tapply(soils$.weight, sites$soil, sum)), c(table(frame$soil)))
  found <- estimate_population(design, sites, ~y, totals = list(sex = sexes), assist = ~map)
  expect_match(describe_methods(design, sites, found), "raked .* of sex, and to .* totals of map")
})

test_that("bad totals are refused by the name of their margin", {
  expect_refusal(raked(list(sex = c(f = 600))), "sample has `sex` \"m\"")
  expect_refusal(raked(list(sex = c(sexes, x = 5))), "count for `sex` \"x\"")
  expect_refusal(
    raked(list(sex = sexes, soil = c(clay = 300, sand = 301))), "600 and `soil` sums to 601"
  )
  expect_refusal(
    raked(list(sex = sexes), transform(sites, sex = replace(sex, 2, NA))), "`sex` .* is missing"
  )
  expect_refusal(raked(list(sex = sexes, map = -5)), "not converge.*`map`")
  twice <- transform(sites, copy = sex)
  expect_refusal(raked(list(sex = sexes, copy = c(f = 1, m = 599)), twice), "`sex` and `copy`")
  expect_refusal(raked(list(sex = 600)), "`sex` .* counts of its categories")
  expect_refusal(raked(list(sex = c(f = NA, m = 1))), "`sex` .* missing or negative")
  expect_refusal(raked(list(height = 1)), "height")
  expect_refusal(raked(sexes), "must be a list")
  expect_warning(raked(list(sex = sexes / 600)), "multiplied by 0.001")
})
