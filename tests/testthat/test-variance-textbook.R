# Samples that were drawn elsewhere, against the survey package.
skip_if_not_installed("survey")

api <- new.env()
utils::data("api", package = "survey", envir = api)
schools <- api$apipop[c("snum", "stype", "api99", "awards", "sch.wide")]
with_units <- function(sample) transform(sample, .unit = match(snum, schools$snum))
stratified <- earlier_design(schools, c(E = 100, H = 50, M = 50), strata = ~stype)
expect_theirs <- function(ours, ...) {
  theirs <- list(...)
  expect_equal(ours$estimate, unname(unlist(lapply(theirs, coef))), tolerance = 1e-8)
  expect_equal(ours$se, unname(unlist(lapply(theirs, survey::SE))), tolerance = 1e-8)
}

test_that("simple and stratified samples have survey's estimates and standard errors", {
  cases <- list(
    list(earlier_design(schools, 200), api$apisrs, NULL), list(stratified, api$apistrat, ~stype)
  )
  for (case in cases) {
    data <- with_units(case[[2]])
    peer <- survey::svydesign(~1, strata = case[[3]], fpc = ~fpc, data = data)
    ours <- function(y, ...) estimate_population(case[[1]], data, y, ...)
    expect_theirs(ours(~enroll), survey::svymean(~enroll, peer), survey::svytotal(~enroll, peer))
    expect_theirs(ours(~awards, statistics = "mean"), survey::svymean(~awards, peer))
    expect_theirs(
      ours(~api.stu, statistics = "ratio", per = ~enroll), survey::svyratio(~api.stu, ~enroll, peer)
    )
    expect_theirs(
      ours(~api00, statistics = "mean", by = ~both),
      survey::svyby(~api00, ~both, peer, survey::svymean)
    )
    expect_theirs(estimate_total(case[[1]], data, ~enroll), survey::svytotal(~enroll, peer))
    handed <- as_svydesign(case[[1]], data)
    expect_equal(vcov(survey::svyglm(api00 ~ ell, handed)), vcov(survey::svyglm(api00 ~ ell, peer)))
    both <- ours(~ api00 + ell, statistics = "mean", covariance = TRUE, details = TRUE)
    expect_equal(vcov(both), vcov(survey::svymean(~ api00 + ell, peer)), ignore_attr = TRUE)
    expect_equal(both$df, rep(survey::degf(peer), 2))
  }
})

test_that("two stages and unequal probabilities have survey's standard errors", {
  set.seed(1)
  villages <- data.frame(size = runif(60, 1, 3))
  people <- data.frame(.unit = rep(sample(60, 20), each = 4), y = rnorm(80, 5), all = 60, each = 12)
  peer <- survey::svydesign(~ .unit + seq_along(y), fpc = ~ all + each, data = people)
  ours <- estimate_population(earlier_design(villages, 20), people, ~y, within = ~3)
  expect_theirs(ours, survey::svymean(~y, peer), survey::svytotal(~y, peer))

  sites <- people[!duplicated(people$.unit), ]
  sites$prob <- (20 * proportions(villages$size))[sites$.unit]
  peer <- survey::svydesign(~1, fpc = ~prob, data = sites, pps = "brewer")
  ours <- estimate_population(earlier_design(villages, 20, prob = ~size), sites, ~y)
  expect_theirs(ours, survey::svymean(~y, peer), survey::svytotal(~y, peer))
})

test_that("respondents count as a smaller stratified sample", {
  data <- transform(with_units(api$apistrat), .status = c("nonresponse", rep("measured", 3)))
  answered <- data[data$.status == "measured", ]
  peer <- survey::svydesign(~1, strata = ~stype, fpc = ~fpc, data = answered)
  ours <- quietly(estimate_population(stratified, data, ~enroll))
  expect_theirs(ours, survey::svymean(~enroll, peer), survey::svytotal(~enroll, peer))
  expect_match(describe_methods(stratified, data, ours), "shared by the respondents.*independent")
  expect_match(describe_methods(stratified), "A probability sample of 200 units")
})

test_that("our designs have the textbook variance on request, and lone strata are collapsed", {
  design <- seeded(dbd(schools, 60, ~api99, strata = ~stype, control = hasty))
  sites <- draw_sample(design)
  peer <- survey::svydesign(~1, strata = ~stype, fpc = ~.prob, data = sites)
  ours <- estimate_population(design, sites, ~api99, statistics = "mean", variance = "textbook")
  expect_theirs(ours, survey::svymean(~api99, peer))

  pairs <- earlier_design(data.frame(pair = rep(1:6, 2)), 6, strata = ~pair)
  sites <- data.frame(.unit = 1:6, y = c(3, 1, 4, 1, 5, 9))
  expect_warning(found <- estimate_total(pairs, sites, ~y), "collapsed")
  expect_equal(found$se, 12 * sqrt(0.5 * var(sites$y) / 6))
})

test_that("a change on an earlier sample is the estimate of the difference", {
  data <- with_units(api$apistrat)
  visits <- rbind(transform(data, year = 1999, y = api99), transform(data, year = 2000, y = api00))
  peer <- survey::svydesign(~1, strata = ~stype, fpc = ~fpc, data = data)
  expect_theirs(
    estimate_change(stratified, visits, ~y, ~year),
    survey::svymean(~ api99 + api00 + I(api00 - api99), peer)
  )
})

test_that("what is not the design's sample, or has no frame, is refused with the remedy", {
  data <- with_units(api$apistrat)
  expect_refusal(estimate_population(stratified, data[-1, ], ~api00), "99 sites in stratum \"E\"")
  expect_refusal(site_weights(stratified, transform(data, .panel = 1:2)), "has no panels")
  expect_refusal(estimate_population(data, data, ~api00), "survey::svydesign")
  expect_refusal(earlier_design(api$apistrat, 200, prob = 1 / data$pw), "survey::svydesign")
  expect_warning(earlier_design(api$apistrat, 200, prob = ~ I(1 / pw)), "census")
})
