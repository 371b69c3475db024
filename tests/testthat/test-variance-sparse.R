large <- seeded({
  frame <- data.frame(east = runif(9000), north = runif(9000), age = rnorm(9000))
  design <- dbd(frame, 3000, control = dbd_control(effort = 0.02))
  sites <- transform(draw_sample(design), y = 5 + age + rnorm(3000), kind = sample(60, 3000, TRUE))
  sites$district <- ceiling(4 * sites$east) + 4 * floor(3 * sites$north)
  list(design = design, sites = sites)
})

totals <- function(..., sites = large$sites) {
  estimator <- if (is.null(sites$year)) estimate_population else estimate_change
  quietly(estimator(large$design, sites, ~y, ..., statistics = "total"))
}

with_replaced <- function(name, value, code) {
  before <- get(name, asNamespace("dbdtc"))
  on.exit(utils::assignInNamespace(name, before, "dbdtc"))
  utils::assignInNamespace(name, value, "dbdtc")
  code
}

test_that("a small domain of a large sample has the variance of noise", {
  simple <- vapply(1:60, function(kind) var(large$sites$y * (large$sites$kind == kind)), 1)
  expect_equal(totals(by = ~kind)$se^2, 9000 * 6000 / 3000 * simple, tolerance = 0.02)
})

test_that("a compact domain has the variance that fitting every block gives", {
  for (assist in list(NULL, ~ east + age)) {
    fitted <- with_replaced("fewest_sparse_blocks", Inf, totals(by = ~district, assist = assist))
    expect_lt(max(abs(totals(by = ~district, assist = assist)$se / fitted$se - 1)), 0.04)
  }
})

test_that("the fits of a table grow with its rows, also with `assist`, gaps and missed visits", {
  fit <- block_variance
  count_fits <- function(...) {
    count <- 0
    counting <- function(...) {
      count <<- count + 1
      fit(...)
    }
    with_replaced("block_variance", counting, totals(...))
    count
  }
  set.seed(1)
  gaps <- transform(large$sites, y = replace(y, sample(3000, 300), NA))
  visits <- rbind(transform(large$sites, year = 1), transform(large$sites, year = 2, y = y + east))
  visits$.status <- sample(c("measured", "nonresponse"), 6000, TRUE, c(9, 1))
  # Fitting all 20 blocks for each domain would make it 60 times as many.
  expect_lt(count_fits(by = ~kind, assist = ~age), 12 * count_fits(assist = ~age))
  expect_lt(count_fits(by = ~kind, sites = gaps, missing = "nonresponse"), 12 * count_fits())
  expect_lt(count_fits(~year, by = ~kind, sites = visits), 12 * count_fits(~year, sites = visits))
})
