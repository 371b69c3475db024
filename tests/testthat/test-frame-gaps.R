frame <- data.frame(a = c(1, NA, 5, 6, NA, 12), b = c(2, NA, 1, 7, NA, 3), kind = c("p", "q", NA))

test_that("a gap in a number is filled and marked, and one in a category is a category", {
  filled <- data.frame(
    a = c(1, 6, 5, 6, 6, 12), b = c(2, 3.25, 1, 7, 3.25, 3),
    gap = sd(frame$a, TRUE) * is.na(frame$a), kind = c("p", "q", "none")
  )
  expect_equal(quietly(distances_of(frame, scale = FALSE)), distances_of(filled, scale = FALSE))
  expect_said(design <- dbd(frame, 3, control = quick), "2 in `a`, 2 in `b` and 2 in `kind`")
  sites <- draw_sample(design)
  expect_equal(sites[names(frame)], frame[sites$.unit, ], ignore_attr = TRUE)
  expect_identical(inclusion_prob(design), rep(0.5, 6))
  expect_length(quietly(make_strata(frame, 2)), 6)
  later <- follow(design, frame[6:1, ], id = ~ I(1:6))
  expect_identical(summary(later)$variables, summary(design)$variables)
})

test_that("other gaps remain errors", {
  design <- quietly(dbd(frame, 4, control = quick))
  sites <- transform(draw_sample(design), y = 1:4)
  expect_refusal(estimate_population(design, sites, ~y, assist = ~a), "missing.*out of `assist`")
  expect_refusal(dbd(transform(frame, a = NA_real_), 2), "only missing values")
  expect_refusal(dbd(transform(frame, a = a / 0), 2), "infinite")
  expect_refusal(lpm_sample(frame, 2), "missing")
})

test_that("variables with gaps still lower the variance", {
  set.seed(1)
  counties <- county_frames()$old
  holed <- c("median_age_1970", "divorced_1970")
  for (name in holed) counties[sample(600, 150), name] <- NA
  error <- function(vars) {
    samples <- do.call(cbind, replicate(8, simplify = FALSE, {
      as.matrix(quietly(dbd(counties, 30, c("east", "north", vars), control = quick)))
    }))
    var(colMeans(matrix(counties$median_age_1980[samples], 30)))
  }
  expect_lt(error(holed), 0.7 * error(NULL))
})
