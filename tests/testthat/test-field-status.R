# Sites of unknown scope, the extent by status, and rows whose status is blank.

with_statuses <- function(counts, vars = ~ lat + long) {
  set.seed(1)
  design <- dbd(transform(quakes, same = 1 + (mag > 9)), sum(counts), vars, control = hasty)
  form <- transform(draw_sample(design), .status = rep(names(counts), counts))
  list(design = design, form = form)
}

test_that("the weight of unknown sites goes to those in scope and those outside it alike", {
  frame <- data.frame(kind = rep(c("a", "b"), each = 200))
  design <- seeded(dbd(frame, 40, ~kind, control = hasty))
  form <- draw_sample(design)
  form <- form[order(form$kind), ]
  of_a <- rep(c("unknown", "out_of_scope", "nonresponse", "measured"), c(4, 8, 2, 6))
  form$.status <- c(of_a, rep("measured", 20))
  weights <- quietly(site_weights(design, form))
  # The tied sites of a kind are one weighting class: 200 units, half of them in scope.
  expect_equal(weights$.after_unknown, rep(c(0, 12.5, 10), c(4, 16, 20)))
  expect_equal(weights$.weight, rep(c(0, 100 / 6, 10), c(14, 6, 20)))
  form$one <- 1
  total <- quietly(estimate_population(design, form, ~one, statistics = "total"))
  expect_equal(total$estimate, 300)
  expect_match(describe_methods(design, form, total), "For the other 4, the scope was not known")
})

test_that("rows of unknown scope pass their weight to their unit's other rows", {
  survey <- with_statuses(c(measured = 10))
  rows <- survey$form[rep(1:10, each = 4), ]
  rows$.status[1:4] <- c("unknown", "out_of_scope", "measured", "measured")
  weights <- quietly(site_weights(survey$design, rows, within = ~3))$.weight
  expect_equal(weights[1:5], c(0, 0, 400, 400, 300))
})

test_that("the status as a variable gives each one's extent, by the design weights", {
  counts <- c(measured = 30, out_of_scope = 8, nonresponse = 7, unknown = 5)
  survey <- with_statuses(counts)
  found <- quietly(estimate_population(survey$design, survey$form, ~.status, statistics = "total"))
  expect_equal(setNames(found$estimate, found$category), 20 * counts)
  as_column <- transform(survey$form, outcome = factor(.status, names(counts)), .status = NULL)
  plain <- estimate_population(survey$design, as_column, ~outcome, statistics = "total")
  expect_equal(figures_of(found), figures_of(plain))
  expect_error(
    quietly(estimate_population(survey$design, survey$form, ~ .status + mag)), "separate calls"
  )
})

test_that("a row without a status or a result gets no weight in silence", {
  survey <- with_statuses(c(measured = 40))
  form <- transform(survey$form, height = rep(c(NA, 10), c(5, 35)))
  form$.status[1:5] <- NA
  expect_error(quietly(site_weights(survey$design, form)), "no status and no results")
})

test_that("gaps among a unit's rows get a word, and an untroubled household survey one line", {
  survey <- with_statuses(c(measured = 40))
  cores <- data.frame(.unit = rep(survey$form$.unit, each = 3), carbon = c(30, 15, 5) + runif(120))
  run <- function(data, ...) estimate_population(survey$design, data, ~carbon, within = ~1, ...)
  gappy <- transform(cores, carbon = replace(carbon, 3 * (1:15), NA))
  expect_message(run(gappy, missing = "nonresponse"), "mean of its unit's other rows")
  people <- transform(cores, sex = c("f", "m", "f"), .status = "measured")
  expect_length(capture_messages(run(people, by = ~sex)), 1)
})

test_that("a period counts by its whole length", {
  withr::local_envvar(TZ = "UTC")
  skip_if_not_installed("lubridate")
  survey <- with_statuses(c(measured = 6))
  survey$form$effort <- lubridate::hm(rep(c("1:30", "2:30"), 3))
  expect_equal(quietly(estimate_population(survey$design, survey$form, ~effort))$estimate[1], 7200)
})

test_that("a constant measure does not replace a frame's areas in silence, and totals name them", {
  skip_if_not_installed("terra")
  map <- terra::rast(
    nrows = 30, ncols = 30, xmin = 5e5, xmax = 500900, ymin = 0, ymax = 900, crs = "EPSG:32633",
    vals = seeded(runif(900)), names = "cover"
  )
  points <- seeded(dbd(point_frame(map, 300), 20, ~geometry, control = hasty))
  sites <- draw_sample(points)
  expect_warning(estimate_population(points, sites, ~cover, measure = ~0.09), "replaces the area")
  expect_output(print(estimate_population(points, sites, ~cover)), "square metres")
  cells <- seeded(dbd(map, 20, control = hasty))
  expect_output(print(estimate_population(cells, draw_sample(cells), ~cover)), "cells")
})

test_that("ties give the local mean and the donors that the formulas do", {
  set.seed(1)
  frame <- data.frame(level = sample(1:6, 600, TRUE, c(9, 9, 1, 1, 1, 1)), y = rnorm(600))
  design <- dbd(frame, 30, ~level, control = hasty)
  sites <- draw_sample(design)
  gaps <- unname(abs(outer(sites$level, sites$level, `-`)))
  terms <- vapply(1:30, function(site) {
    near <- gaps[site, ] <= sort(gaps[site, ])[3]
    sum(near) / (sum(near) - 1) * (20 * (sites$y[site] - mean(sites$y[near])))^2
  }, 1)
  expect_equal(estimate_total(design, sites, ~y)$se, sqrt(sum(terms)))

  lost <- which(sites$level == 1)[1:2]
  sites$.status <- replace(rep("measured", 30), lost, "nonresponse")
  count <- sum(sites$level == 1)
  expected <- replace(ifelse(sites$level == 1, 20 * count / (count - 2), 20), lost, 0)
  expect_equal(quietly(site_weights(design, sites))$.weight, expected)
})

test_that("an `assist` with more terms than sites is refused before its matrix is made", {
  frame <- data.frame(x = seeded(runif(5000)), id = paste0("u", 1:5000))
  design <- seeded(dbd(frame, 20, ~x, control = hasty))
  expect_error(
    estimate_population(design, draw_sample(design), ~x, assist = ~id), "20 sites for 4,999 terms"
  )
})
