frame <- zoned_frame()
design <- seeded(quietly(dbd(
  frame, c(a = 3, b = 12, c = 25), ~ east + north,
  strata = ~zone, prob = ~size, support = 10, control = quick
)))
total <- function(sites, y = ~height) {
  quietly(estimate_population(design, sites, y, statistics = "total"))
}

test_that("ranks count from 1 in each stratum, after the same draw, with certainty units first", {
  sites <- seeded(draw_sample(design, ordered = TRUE, reserves = 1))
  plain <- seeded(draw_sample(design, reserves = 1))
  expect_setequal(paste(sites$.unit, sites$.replaces), paste(plain$.unit, plain$.replaces))
  expect_identical(sites$.rank[1:40], c(1:3, 1:12, 1:25))
  expect_identical(sites$.unit[16], 200L)
  expect_identical(sites$.rank[-(1:40)], sites$.rank[match(sites$.replaces[-(1:40)], sites$.unit)])
  expect_refusal(draw_sample(dbd(trees, 6, panels = 2, control = quick), ordered = TRUE), "panels")
})

test_that("each site is equally likely to have each rank", {
  set.seed(1)
  small <- dbd(c(1, 2, 3, 5, 9, 30, 31, 90), 7, control = quick)
  orders <- replicate(400, draw_sample(small, which = 1, ordered = TRUE)$.unit)
  for (rank in c(1, 4, 7)) expect_frequencies(as.list(orders[rank, ]), (1:8 %in% orders) / 7)
})

test_that("a beginning is far better balanced than a random part", {
  set.seed(1)
  x <- uniform(3000, 2)
  for (n in c(60, 2200)) {
    order <- draw_sample(dbd(x, n, control = dbd_control(effort = 1e-4)), ordered = TRUE)$.unit
    energy <- function(units) mean(sample_balance(x, matrix(units[1:60], 20))$energy)
    expect_lt(energy(order), 0.6 * mean(replicate(5, energy(sample(order)))))
  }
})

test_that("a beginning has the weights m / j, from its rows or from a form", {
  sites <- seeded(draw_sample(design, ordered = TRUE))
  is_due <- sites$.rank <= 8
  factor <- ifelse(sites$.prob == 1, 1, ifelse(sites$zone == "b", 12 / 8, 24 / 7))
  by_hand <- sum((factor * sites$.weight * sites$height)[is_due])
  expect_equal(total(sites[is_due, ])$estimate, by_hand)
  file <- withr::local_tempfile(fileext = ".csv")
  write_sites(sites, file)
  form <- transform(read_sites(file), .status = ifelse(is_due, "measured", "unused"))
  expect_identical(form$.rank, as.double(sites$.rank))
  expect_equal(total(form), total(sites[is_due, ]))
  expect_match(describe_methods(design, form), "first of an ordered list.* 21 sites after")

  expect_refusal(total(sites[is_due & sites$.rank != 5, ]), "skips rank 5 in stratum \"b\"")
  expect_refusal(total(sites[sites$.rank <= 2, ]), "lacks the certainty unit")
  blank <- transform(form, found = ifelse(is_due, 1, NA), .status = ifelse(is_due, "measured", NA))
  expect_refusal(total(blank, ~found), "last site of the list.*\"unused\"")
  expect_refusal(total(sites[1:16, ]), "no site that was drawn at random in stratum \"c\"")
})

test_that("the variance from a beginning is near the true one", {
  set.seed(1)
  counties <- county_frames()$old
  found <- do.call(rbind, lapply(1:25, function(round) {
    design <- dbd(counties, 50, ~ east + north + median_age_1970, control = quick)
    do.call(rbind, lapply(1:8, function(column) {
      sites <- draw_sample(design, which = column, ordered = TRUE)
      quietly(estimate_population(design, sites[1:25, ], ~median_age_1980, statistics = "mean"))
    }))
  }))
  # 200 samples give the ratio to 10%.
  ratio <- mean(found$se^2) / mean((found$estimate - mean(counties$median_age_1980))^2)
  expect_equal(ratio, 1.1, tolerance = 0.3)
})
