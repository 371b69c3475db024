# Whole surveys, each from its start. A unit's share of the list must average its probability, and
# so must its share of the samples that follow the real one. The tolerance is 5 standard errors.
runs <- 100 * as.integer(Sys.getenv("DBDTC_LAW_ROUNDS", "1"))

expect_exact <- function(survey, count = runs) {
  set.seed(1)
  designs <- quietly(replicate(count, survey(), simplify = FALSE))
  prob <- designs[[1]]$prob
  shares <- function(pick) {
    vapply(designs, function(design) {
      samples <- whole_samples(design)
      samples <- samples[, pick(design$earlier, ncol(samples)), drop = FALSE]
      tabulate(samples, length(prob)) / ncol(samples)
    }, prob)
  }
  listed <- shares(function(earlier, size) seq_len(size))
  real <- shares(function(earlier, size) (earlier$real - 1) * earlier$copies + 1:earlier$copies)
  errors <- (apply(listed, 1, sd) + 1e-3) / sqrt(count)
  expect_lt(max(abs(rowMeans(listed) - prob) / errors), 5)
  expect_lt(max(abs(rowMeans(real) - prob) / sqrt((prob * (1 - prob) + 1e-9) / count)), 5)
  designs
}

old <- register$old
new <- register$new
first <- function(n, ...) dbd(old, n, ~a, ..., control = hasty)

test_that("a smaller sample with opposite sizes has exact probabilities", {
  expect_exact(count = 4 * runs, function() {
    follow(first(8, prob = ~ I(size^2), support = 9), n = 4, prob = ~ I((6 - size)^2))
  })
})

test_that("a larger sample on new variables has exact probabilities", {
  expect_exact(function() follow(first(4), n = 7, vars = ~b))
})

test_that("births, deaths and changes of stratum give exact probabilities", {
  for (joint in c(FALSE, TRUE)) {
    expect_exact(function() {
      follow(first(6, strata = ~region, prob = ~size, support = 11, joint = joint), new, id = ~id)
    })
  }
})

test_that("certainty units may come and go", {
  expect_exact(function() follow(first(9, prob = ~ I(size^4), support = 20), new, id = ~id))
})

test_that("an update of an update has exact probabilities", {
  expect_exact(function() {
    follow(follow(first(6, support = 3), strata = ~region), new, 5, id = ~id, prob = ~size)
  })
})

test_that("the least overlap has exact probabilities", {
  expect_exact(function() follow(first(12, support = 5), n = 9, prob = ~size, overlap = "least"))
})

test_that("a minimum distance leaves the probabilities exact", {
  skip_if_not_installed("sf")
  map <- sf::st_as_sf(old, coords = c("a", "b"))
  spaced <- seeded(quietly(dbd(map, 4, ~geometry, min_distance = 0.15, control = hasty)))
  expect_exact(function() follow(spaced, n = 5, prob = ~size))
})

test_that("an update of a design in the oldest format has exact probabilities", {
  fields <- c("format_version", "method", "frame", "auxiliary", "prob", "strata", "parts")
  expect_exact(function() {
    design <- first(6, prob = ~size, strata = ~region, support = 7)
    design$format_version <- 1L
    follow(structure(design[fields], class = "dbd"), n = 9)
  })
})

test_that("another package's cluster sample is followed with exact probabilities", {
  clusters <- function() 6 * sample(0:3, 1) + 1:6
  earlier <- seeded(earlier_design(old, 6, redraw = clusters))
  expect_exact(function() {
    update_design(earlier, clusters(), new, 4, id = ~id, vars = ~a, control = hasty)
  })
})

test_that("each panel of an update has its share of every probability", {
  designs <- expect_exact(function() follow(first(9, panels = 3), new, 7, id = ~id))
  firsts <- lapply(designs, function(design) with(draw_sample(design), .unit[.panel == 1]))
  expect_frequencies(firsts, rep(7 / 24 / 3, 24))
  expect_equal(mean(lengths(firsts)), 7 / 3, tolerance = 0.1)
})
