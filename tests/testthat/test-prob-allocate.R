frame <- seeded(data.frame(x = runif(400), part = rep(c("a", "b", "c", "d"), c(300, 90, 8, 2))))
sizes_of <- function(...) {
  summary(quietly(dbd(frame, ..., vars = ~x, strata = ~part, control = unannealed)))$strata$n
}

test_that("a small stratum gets its least, and the others share the rest in proportion", {
  expect_identical(sizes_of(200), c(150L, 45L, 4L, 1L))
  expect_identical(sizes_of(15), c(10L, 3L, 1L, 1L))
  expect_identical(sizes_of(33, min_per_stratum = 5), c(20L, 6L, 5L, 2L))
  by_size <- sizes_of(33, prob = ~ I(1 + 2 * (part == "b")), min_per_stratum = 5, support = 3)
  expect_identical(by_size, c(14L, 12L, 5L, 2L))
  prob <- optimal_prob(frame, 33, ~x, strata = ~part, min_per_stratum = 7)
  expect_identical(sizes_of(33, prob = prob)[2:4], c(7L, 7L, 2L))
  expect_refusal(sizes_of(16, min_per_stratum = 5), "need 17")
  expect_refusal(sizes_of(c(a = 9, b = 2, c = 3, d = 2), min_per_stratum = 3), "stratum \"b\"")
  expect_refusal(dbd(frame, 9, min_per_stratum = 2), "no `strata`")
})

test_that("a number that is whole but for rounding is whole", {
  seven <- 0.07 * 100
  design <- dbd(frame, seven, ~x, support = seven, panels = seven, control = unannealed)
  expect_identical(dim(as.matrix(design)), c(7L, 7L))
  expect_identical(draw_sample(design, which = seven), draw_sample(design, which = 7))
  expect_identical(sizes_of(c(a = seven, b = seven, c = seven, d = 1)), c(7L, 7L, 7L, 1L))
  expect_refusal(dbd(frame, 7.0001), "whole number")
})
