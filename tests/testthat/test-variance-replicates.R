# Replicate weights, against the variance that they must reproduce.

replicate_se <- function(weights, y) {
  totals <- colSums(weights[startsWith(names(weights), ".replicate_")] * y, na.rm = TRUE)
  sqrt(16 * mean((totals - sum(weights$.weight * y, na.rm = TRUE))^2))
}

test_that("enough replicates give the local mean variance, with every adjustment", {
  for (seed in law_seeds(10)) {
    survey <- random_survey(seed)
    if (runif(1) < 0.5) survey$form$.status[survey$form$.unit %% 9 == 0] <- "unknown"
    survey$form$.status[!is.na(survey$form$.replaces) & survey$form$.unit %% 9 == 0] <- "unused"
    if (runif(1) < 0.5) {
      survey$asked$totals <- list(x = 1.05 * ask(survey, ~x, by = NULL)$estimate[2])
    }
    survey$asked$by <- NULL
    ours <- ask(survey, ~y, statistics = "total", variance = "local_mean")
    asked <- c(list(survey$design, survey$form), survey$asked)
    weights <- quietly(do.call(site_weights, c(asked, replicates = pick(320, 350))))
    measure <- if (is.null(asked$measure)) 1 else survey$form$area
    expect_law(replicate_se(weights, measure * survey$form$y), ours$se, seed)
    if (requireNamespace("survey", quietly = TRUE)) {
      theirs <- survey::svytotal(~y, quietly(do.call(as_svydesign, asked)))
      expect_law(c(coef(theirs), survey::SE(theirs)), c(ours$estimate, ours$se), seed)
    }
  }
})

design <- seeded(dbd(quakes, 200, ~ lat + long, control = hasty))
sites <- draw_sample(design, which = 1)

test_that("fewer replicates are right on average, positive, and always the same", {
  set.seed(1)
  state <- .Random.seed
  weights <- site_weights(design, sites, replicates = 40)
  expect_identical(.Random.seed, state)
  expect_identical(site_weights(design, sites[200:1, ], replicates = 40)[200:1, -1], weights[-1],
    ignore_attr = TRUE
  )
  expect_gt(min(weights[-(1:2)]), 0)
  noise <- data.frame(.unit = sites$.unit, matrix(rnorm(200 * 100), 200))
  exact <- estimate_total(design, noise, names(noise)[-1])$se
  found <- vapply(noise[-1], replicate_se, 1, weights = weights)
  # Each ratio has a standard deviation of 20%.
  expect_equal(mean(found^2 / exact^2), 1, tolerance = 0.07)
  expect_refusal(site_weights(design, sites, replicates = -1), "`replicates`")
  expect_refusal(site_weights(design, sites, replicates = 1e6), "fewer `replicates`")
})

test_that("the help page's lines give our standard error from a written file", {
  skip_if_not_installed("survey")
  skip_if_not_installed("srvyr")
  weights <- site_weights(design, sites, replicates = 200)
  file <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(cbind(weights, stations = sites$stations), file, row.names = FALSE)
  archive <- utils::read.csv(file)
  se <- estimate_total(design, sites, ~stations)$se
  declared <- survey::svrepdesign(
    data = archive, weights = ~.weight, repweights = "replicate_", type = "Fay", rho = 0.75,
    mse = TRUE
  )
  expect_equal(survey::SE(survey::svytotal(~stations, declared))[[1]], se)
  tidy <- srvyr::as_survey_rep(
    archive,
    weights = .weight, repweights = contains("replicate_"), type = "Fay", rho = 0.75, mse = TRUE
  )
  expect_equal(srvyr::summarise(tidy, total = srvyr::survey_total(stations))$total_se, se)
})

test_that("the patterns of any order are orthogonal", {
  for (order in c(1:13, 50, 80, 100)) {
    expect_equal(tcrossprod(orthogonal_patterns(order)), diag(order, order))
  }
  expect_true(all(abs(orthogonal_patterns(80)) == 1))
})

test_that("the replicates of an earlier sample have its finite population correction", {
  sample <- cbind(.unit = 1:60, quakes[1:60, ])
  weights <- as.matrix(
    site_weights(earlier_design(quakes[1:80, ], 60), sample, replicates = 60)[-(1:3)]
  )
  totals <- colSums(weights * sample$stations)
  expect_equal(
    16 * mean((totals[-1] - totals[1])^2), 80^2 * (1 / 60 - 1 / 80) * var(sample$stations)
  )
  expect_refusal(estimate_population(sample, y = ~stations), "survey::svydesign")
})
