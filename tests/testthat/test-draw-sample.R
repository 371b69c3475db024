test_that("a drawn sample is the frame's rows with their probabilities", {
  design <- dbd(meuse, 20, meuse_vars, control = quick)
  sites <- draw_sample(design, which = 7)
  expect_identical(sites$.unit, sort(as.matrix(design)[, 7]))
  expect_equal(sites[names(meuse)], meuse[sites$.unit, ], ignore_attr = "row.names")
  expect_named(sites, c(names(meuse), ".unit", ".prob", ".weight"))
  expect_equal(sites$.weight, rep(162 / 20, 20))
  for (which in list(0, 82, 1.5, NA, 1:2, "1")) {
    expect_refusal(draw_sample(design, which = which), "`which`")
  }
  expect_named(draw_sample(dbd(1:6, 2)), c("x", ".unit", ".prob", ".weight"))
})

test_that("draws select each unit with its probability", {
  set.seed(1)
  design <- dbd(uniform(14, 2), 4, control = quick)
  expect_frequencies(replicate(1000, draw_sample(design)$.unit, FALSE), rep(4 / 14, 14))
})

test_that("joint probabilities are those of the incidence matrix", {
  design <- dbd(trees, 7, control = quick)
  incidence <- apply(as.matrix(design), 2, tabulate, 31)
  units <- c(9, 2, 31, 2)
  expect_equal(
    joint_inclusion_prob(design, units), tcrossprod(incidence)[units, units] / 31,
    ignore_attr = TRUE
  )
  expect_equal(inclusion_prob(design), rowMeans(incidence))
  expect_refusal(joint_inclusion_prob(design, c(1, 32)), "`units`.*32")

  stratified <- dbd(1:12, c(a = 2, b = 3), strata = rep(c("a", "b"), 6))
  joint <- joint_inclusion_prob(stratified, 1:12)
  expect_equal(joint[1, 2], 2 / 6 * 3 / 6)
  expect_equal(unname(rowSums(joint)), 5 * inclusion_prob(stratified))
})

test_that("panels are disjoint, and each has the design's probabilities", {
  set.seed(2)
  x <- uniform(23, 2)
  drawn <- replicate(600, simplify = FALSE, {
    draw_sample(dbd(x, 4, support = 5, control = unannealed), panels = 3)
  })
  expect_true(all(vapply(drawn, function(sites) length(unique(sites$.unit)), 1) == 12))
  for (panel in 1:3) {
    units <- lapply(drawn, function(sites) sites$.unit[sites$.panel == panel])
    expect_frequencies(units, rep(4 / 23, 23))
  }
})

test_that("a design that cannot give panels names a support that can", {
  expect_refusal(draw_sample(dbd(trees, 7, control = quick), panels = 2), "support = 4")
  expect_length(draw_sample(dbd(trees, 7, support = 4, control = quick), panels = 4)$.unit, 28)
  expect_refusal(draw_sample(dbd(1:12, 4), panels = 4), "only 3 disjoint")
  expect_refusal(draw_sample(dbd(1:12, 2, support = 2), panels = 3), "too few samples")
  expect_refusal(draw_sample(dbd(1:12, 4), panels = 2, which = c(1, 1)), "`which`")
})

test_that("reserves are the nearest free units of the stratum, rank by rank", {
  set.seed(3)
  x <- uniform(400, 3)
  strata <- rep(1:2, 200)
  drawn <- draw_sample(dbd(x, 40, strata = strata, control = quick), panels = 2, reserves = 3)
  sites <- drawn$.unit[is.na(drawn$.replaces)]
  distances <- as.matrix(dist(scale(x)))
  distances[outer(strata, strata, `!=`)] <- Inf
  distances[, sites] <- Inf
  for (rank in 1:3) {
    expected <- vapply(sites, function(site) {
      nearest <- which.min(distances[site, ])
      distances[, nearest] <<- Inf
      nearest
    }, 1L)
    found <- vapply(sites, function(site) drawn$.unit[which(drawn$.replaces == site)[rank]], 1L)
    expect_identical(found, expected)
  }
  expect_refusal(draw_sample(dbd(1:12, 4), reserves = 3), "at most 2")
})

test_that("a stratum that is nearly all in the sample does not block reserves elsewhere", {
  strata <- rep(c("a", "b", "c"), c(3, 5, 40))
  design <- dbd(1:48, c(a = 3, b = 4, c = 5), strata = strata, control = quick)
  expect_said(drawn <- draw_sample(design, reserves = 2), "\"a\" and \"b\" have too few unselected")
  expect_equal(as.vector(table(drawn$.stratum[!is.na(drawn$.replaces)])), c(0, 1, 10))
  expect_false(anyDuplicated(drawn$.unit) > 0)
})

test_that("a reserve is of about its site's size", {
  design <- seeded(
    dbd(zoned_frame()[-c(1:3, 200), ], 30, ~ east + north, prob = ~size, support = 9)
  )
  log_ratios <- function(design) {
    drawn <- draw_sample(design, which = 1, reserves = 1)
    log(drawn$size[31:60] / drawn$size[1:30])
  }
  expect_lt(mean(abs(log_ratios(design))), 0.2)
  design$sized_reserves <- FALSE
  expect_gt(mean(abs(log_ratios(design))), 0.7)
})
