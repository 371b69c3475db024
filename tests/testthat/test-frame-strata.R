test_that("each stratum gets its own minimum configuration and true probabilities", {
  design <- dbd(meuse, 20, meuse_vars, strata = ~ffreq, control = quick)
  sizes <- as.vector(table(meuse$ffreq))
  n <- summary(design)$strata$n
  expect_identical(sum(n), 20L)
  expect_lt(max(abs(n - 20 * sizes / 162)), 1)
  expect_equal(inclusion_prob(design), (n / sizes)[meuse$ffreq])
  for (built in list(design, refine_design(design, quick))) {
    for (h in 1:3) {
      samples <- as.matrix(built, stratum = h)
      counts <- ncol(samples) * inclusion_prob(built) * (meuse$ffreq == h)
      expect_configuration(samples, n[h], counts)
    }
  }
  sites <- draw_sample(design, which = c(`3` = 1, `1` = 2, `2` = 3))
  expect_identical(sites$.stratum, factor(sites$ffreq))
  expect_setequal(sites$.unit[sites$ffreq == 2], as.matrix(design, stratum = "2")[, 3])
})

test_that("strata are drawn independently", {
  set.seed(1)
  design <- dbd(1:4, 2, strata = c(1, 1, 2, 2))
  pairs <- replicate(500, sum(draw_sample(design)$.unit * 2:1) - 4, FALSE)
  expect_frequencies(pairs, rep(0.25, 4))
})

test_that("variables are crossed, and unused levels are no strata", {
  crossed <- dbd(warpbreaks, 12, ~breaks, strata = ~ wool + tension, control = quick)
  expect_identical(summary(crossed)$strata$stratum, c("A.L", "A.M", "A.H", "B.L", "B.M", "B.H"))
  expect_equal(nrow(summary(dbd(iris[1:100, ], 4, strata = ~Species, control = quick))$strata), 2)
})

test_that("bad strata and allocations are refused by name", {
  strata <- rep(c("big", "tiny"), c(29, 2))
  build <- function(n, ...) dbd(trees, n, strata = strata, ...)
  expect_refusal(build(1), "1 site in each of . strata needs")
  expect_refusal(build(c(big = 3)), "no size for stratum \"tiny\"")
  expect_refusal(build(c(big = 3, tiny = 1, huge = 1)), "unknown stratum \"huge\"")
  expect_refusal(build(c(big = 3, tiny = 3)), "n\\[\"tiny\"\\].*from 0 to 2")
  expect_refusal(build(c(3, 1)), "named by stratum")
  expect_refusal(build(4, prob = rep(4 / 31, 31)), "whole number in stratum \"big\"")
  expect_refusal(dbd(trees, 4, strata = replace(strata, 3, NA)), "missing value \\(row 3\\)")
  expect_refusal(dbd(iris, 6, strata = "Species"), "in a formula")
  expect_refusal(dbd(trees, 4, strata = 1:2), "2 values for 31 units")
})

test_that("make_strata() gives compact blocks of near-equal size", {
  set.seed(2)
  x <- uniform(1003, 2)
  for (k in c(1, 7, 16, 1003)) {
    sizes <- table(make_strata(x, k))
    expect_length(sizes, k)
    expect_lte(diff(range(sizes)), 1)
  }
  # Sixteen equal squares leave 1/16 of the variance within blocks.
  expect_lt(sum(resid(lm(x ~ make_strata(x, 16)))^2) / sum(scale(x, scale = FALSE)^2), 0.07)
  expect_equal(as.vector(table(make_strata(rep(1, 9), 3))), rep(3, 3))
  expect_refusal(make_strata(x, 1004), "`k`")
})

test_that("make_strata() cuts one variable by rank, with ties in the order of the rows", {
  set.seed(1)
  for (x in list(runif(600), sample(5, 600, TRUE), 1:600, 600:1)) {
    for (k in c(2, 15, 600)) {
      by_rank <- (rank(x, ties.method = "first") - 1) %/% (600 / k) + 1
      expect_equal(as.integer(make_strata(x, k)), by_rank)
    }
  }
})

test_that("a cluster builds the identical design, and its failures name the stratum", {
  skip_if_not_installed("future.apply")
  skip_on_cran()
  build <- function(init) {
    control <- dbd_control(effort = 0.005, init = init)
    set.seed(3)
    design <- dbd(meuse, 30, meuse_vars, strata = ~ffreq, support = 11, control = control)
    list(refine_design(design, control), runif(1))
  }
  alone <- function(sampler) `environment<-`(sampler, globalenv())
  systematic <- alone(function(prob) which(diff(floor(c(0, cumsum(prob)) + runif(1))) > 0))
  inits <- list("cyclic", "lpm", systematic)
  previous <- future::plan(future::sequential)
  withr::defer(future::plan(previous))
  expected <- lapply(inits, build)

  cluster <- parallel::makeCluster(2)
  withr::defer(for (node in 1:2) try(parallel::stopCluster(cluster[node]), silent = TRUE))
  future::plan(future::cluster, workers = cluster)
  expect_identical(lapply(inits, build), expected)

  failing <- function(fail) {
    alone(eval(bquote(function(prob) {
      if (length(prob) == .(sum(meuse$ffreq == 2))) .(fail)
      order(-prob)[seq_len(round(sum(prob)))]
    })))
  }
  error <- expect_error(build(failing(quote(stop("process ", Sys.getpid())))), "Stratum \"2\"")
  expect_match(conditionMessage(error), "process [0-9]+")
  expect_false(grepl(paste0("process ", Sys.getpid(), "\\b"), conditionMessage(error)))
  expect_refusal(suppressWarnings(build(failing(quote(quit("no"))))), "Stratum \"2\" failed")
})
