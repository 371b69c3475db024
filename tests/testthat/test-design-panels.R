frame <- zoned_frame()
build <- function(n, ..., data = frame) {
  quietly(dbd(data, n, ~ east + north, ..., control = dbd_control(effort = 0.002)))
}
total <- function(design, data, y = ~one, ...) {
  quietly(estimate_population(design, data, y, statistics = "total", ...))
}

test_that("each panel has its share of every probability, over rebuilt designs", {
  set.seed(1)
  small <- data.frame(frame[c(1, 4:12, 196:207), ], row.names = NULL)
  small$zone[1] <- "b"
  for (joint in c(FALSE, TRUE)) {
    rebuild <- function() {
      build(
        c(b = 5, c = 3), data = small, strata = ~zone, prob = ~size, panels = 4, support = 3,
        joint = joint
      )
    }
    prob <- inclusion_prob(rebuild())
    expect_equal(sum(prob == 1), 3)
    drawn <- replicate(500, draw_sample(rebuild()), simplify = FALSE)
    for (panels in list(1, 4, 2:3)) {
      units <- lapply(drawn, function(sites) unique(sites$.unit[sites$.panel %in% panels]))
      expect_frequencies(units, ifelse(prob == 1, 1, prob * length(panels) / 4))
    }
  }
})

test_that("panels are as even as can be, and leave the samples as they were", {
  for (joint in c(FALSE, TRUE)) {
    n <- c(a = 2, b = 13, c = 28)
    design <- seeded(build(n, strata = ~zone, joint = joint, panels = 5))
    expect_identical(design$parts, seeded(build(n, strata = ~zone, joint = joint))$parts)
    for (kept in list(design, refine_design(design, unannealed))) {
      sites <- draw_sample(kept)
      counts <- table(sites$.panel, sites$zone)
      expect_lte(max(apply(cbind(counts, rowSums(counts)), 2, function(n) diff(range(n)))), 1)
      expect_false(is.unsorted(sites$.panel))
    }
  }
  expect_output(print(design), "Panels: +5")
  expect_refusal(draw_sample(design, panels = 2), "5 panels of its own")
  expect_refusal(build(3, panels = 4), "only 3 sites")
})

test_that("a panel is nearly as good as a design of its size", {
  set.seed(1)
  x <- uniform(300, 2)
  control <- dbd_control(effort = 0.05)
  design <- dbd(x, 60, scale = FALSE, panels = 4, control = control)
  panels <- do.call(cbind, lapply(every_sample(design), function(sites) matrix(sites$.unit, 15)))
  # A random deal would give about four times the energy.
  direct <- energy_of(dbd(x, 15, scale = FALSE, control = control))
  expect_lt(mean(brute_energies(x, panels)), 1.3 * direct)
})

test_that("any whole panels give unbiased totals, from every estimator", {
  design <- seeded(build(30, panels = 3))
  totals <- sapply(every_sample(design), function(sites) {
    apply(combn(3, 2), 2, function(panels) {
      estimate_total(design, sites[sites$.panel %in% panels, ], ~height)$estimate
    })
  })
  expect_equal(mean(totals), sum(frame$height))

  sites <- draw_sample(design)
  whole <- total(design, sites, ~height)
  expect_equal(whole, total(design, sites[names(sites) != ".panel"], ~height))
  expect_equal(
    whole, total(`[<-`(design, "panels", list(NULL)), sites[c(".unit", "height")], ~height)
  )
  first <- sites[sites$.panel == 1, ]
  ended <- transform(sites, .status = ifelse(.panel == 1, "measured", "unused"))
  expect_equal(total(design, ended, ~height), total(design, first, ~height))
  expect_equal(total(design, first, ~height)$estimate, 60 * sum(first$height))
  expect_gt(estimate_mean(design, first, ~height, variance = "variogram")$se, 0)
  skip_if_not_installed("survey")
  theirs <- survey::svytotal(~height, as_svydesign(design, first))
  ours <- estimate_total(design, first, ~height)
  expect_equal(c(coef(theirs), survey::SE(theirs)), c(ours$estimate, ours$se), ignore_attr = TRUE)
})

test_that("known sizes come back from uneven panels, with certain units and nonresponse", {
  set.seed(1)
  for (joint in c(FALSE, TRUE)) {
    design <- build(c(a = 3, b = 13, c = 28),
      strata = ~zone, prob = ~size, joint = joint, panels = 5, support = 9
    )
    sites <- quietly(draw_sample(design, reserves = 1))
    sites$.status <- ifelse(is.na(sites$.replaces), "measured", "unused")
    lost <- c(2, tail(sites$.unit[is.na(sites$.replaces)], 1))
    sites$.status[sites$.unit %in% lost] <- "nonresponse"
    expect_identical(sites$.panel[sites$.unit == 200], 1:5)
    for (panels in list(5, c(2, 5), 1:5)) {
      found <- total(design, sites[sites$.panel %in% panels, ], ~size, by = ~zone, assist = ~north)
      expect_equal(found$estimate, as.vector(rowsum(frame$size, frame$zone)))
    }
    found <- total(design, transform(sites, year = .panel > 2), ~size, by = ~year)
    expect_equal(found$estimate, rep(sum(frame$size), 2))
  }
})

test_that("a certain unit counts once, by the mean of its visits", {
  design <- seeded(build(21, prob = c(1, rep(20 / 599, 599)), panels = 2, support = 5))
  sites <- transform(draw_sample(design), y = 0)
  for (case in list(list(c(4, 8), 6), list(c(4, NA), 4))) {
    sites$y[sites$.unit == 1] <- case[[1]]
    expect_equal(
      unlist(total(design, sites, ~y)[c("estimate", "se")]), c(estimate = case[[2]], se = 0)
    )
  }
  expect_equal(total(design, sites[!duplicated(sites$.unit), ], ~y)$estimate, 4)
  expect_refusal(total(design, sites[sites$.unit != 1, ]), "Missing: unit 1")
  withr::local_pdf(NULL)
  expect_silent(plot(design, sites))
})

test_that("strata with fewer sites than panels share their weight, and their error is true", {
  set.seed(1)
  design <- build(40, strata = make_strata(frame, 20, ~ east + north), panels = 5)
  found <- replicate(120, {
    sites <- draw_sample(design)
    unlist(total(design, sites[sites$.panel <= 2, ], ~ one + height)[c("estimate", "se")])
  })
  expect_equal(range(found[1, ]), c(600, 600))
  errors <- found[2, ] - sum(frame$height)
  expect_lt(abs(mean(errors)), 4 * sd(errors) / sqrt(120))
  # The true variance is known to 13%.
  expect_lt(abs(log(mean(found[4, ]^2) / mean(errors^2))), log(1.6))

  design <- build(c(a = 1, b = 10, c = 10), strata = ~zone, panels = 5)
  sites <- draw_sample(design)
  seen <- sites$.panel[sites$zone == "a"]
  found <- total(design, sites[sites$.panel == seen, ], variance = "local_mean")
  expect_equal(found$estimate, 597 + 15)
  expect_equal(found$se^2, 0.8 * 15^2)
  missed <- sites[sites$.panel != seen, ]
  expect_warned(estimate_total(design, missed, ~one), "no random site in stratum \"a\"")
})

test_that("what is not whole panels is refused", {
  design <- seeded(build(30, strata = ~kind, panels = 3))
  sites <- draw_sample(design)
  expect_refusal(total(design, sites[1:15, ]), "Missing: units|lacks")
  expect_refusal(total(design, sites[sites$.panel == 1 | sites$kind == "p", ]), "whole panels")
  expect_refusal(total(design, sites[1:20, names(sites) != ".panel"]), "not a sample")
  swapped <- transform(sites, .panel = replace(.panel, c(1, 11), 2:1))
  expect_refusal(total(design, swapped[swapped$.panel == 1, ]), "not a sample|whole panels")
  design$panels$labels[[1]][1] <- 4L
  expect_refusal(draw_sample(design), "damaged")
})

test_that("the minimum distance holds between panels, in a frame of points", {
  skip_if_not_installed("sf")
  set.seed(1)
  points <- point_frame(sf::st_buffer(sf::st_sfc(sf::st_point(c(0, 0))), 100), 900)
  design <- quietly(dbd(points, 30, min_distance = 15, panels = 3, control = quick))
  sites <- draw_sample(design, reserves = 1)
  apart <- as.matrix(dist(sf::st_coordinates(sites)))[1:30, ]
  expect_gte(min(apart[row(apart) != col(apart) & row(apart) != col(apart) - 30]), 15)
  form <- read_sites(write_sites(sites, withr::local_tempfile(fileext = ".csv")))
  expect_equal(form$.panel, rep(rep(1:3, each = 10), 2))
  found <- total(design, transform(form[1:10, ], one = 1))
  expect_equal(found$estimate, sum(points$.measure))
})

test_that("a region of strata that the panels may miss has a true error", {
  set.seed(1)
  frame <- data.frame(x = runif(800), stratum = rep(1:40, each = 20), one = 1)
  frame$region <- frame$stratum %in% sample(40, 14)
  design <- dbd(frame, 120, ~x, strata = ~stratum, panels = 4, control = quick)
  found <- do.call(rbind, lapply(1:20, function(draw) {
    sites <- draw_sample(design)
    first <- sites[sites$.panel == 1, ]
    estimate_population(design, first, ~one, by = ~region, statistics = "total")[2, ]
  }))
  expect_true(all(found$se > 0))
  expect_gte(mean(found$lower <= 280 & 280 <= found$upper), 0.9)
})
