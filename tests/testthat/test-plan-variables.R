# A smooth map that explains half of a variable's variance.
mapped <- seeded(data.frame(east = runif(2000), north = runif(2000)))
mapped$map <- 50 + 6 * sin(4 * mapped$east) + 8 * mapped$north
real <- mapped$map + seeded(rnorm(2000, 0, sd(mapped$map)), 2)
plan_map <- function(y, ..., x = mapped, target = 0.01) {
  seeded(plan_sample_size(x, y, target, ~ east + north, ..., control = dbd_control(effort = 0.01)))
}

# The relative error of a total over 400 samples, which is known to 4%.
true_error <- function(y, x, size, ...) {
  errors <- seeded(vapply(1:20, FUN.VALUE = numeric(20), function(run) {
    design <- quietly(dbd(x, size, ~ east + north, ..., support = 20, control = hasty))
    expanded <- y / inclusion_prob(design)
    colSums(array(expanded[whole_samples(design)], c(size, 20))) / sum(y) - 1
  }))
  sqrt(mean(errors^2))
}

test_that("a plan with the share that a map explains has the true error", {
  plan <- plan_map(~map, explained = 0.5)
  expect_equal(true_error(real, mapped, plan$n) / 0.01, 1, tolerance = 0.12)
  expect_equal(plan$n_srs, 1 / ((0.01 * mean(real))^2 / var(real) + 1 / 2000), tolerance = 0.06)
  expect_gt(plan_map(~map, explained = 0.5, drift = 0.05)$n, plan$n)
})

test_that("a smooth map alone gets a warning, whose sizes are those of its own calls", {
  said <- gsub("\\s+", " ", capture_warnings(alone <- plan_map(~map)))
  expect_match(said, "nearly determines `map`.*`explained`.*`accuracy`.*`pilot`")
  shown <- as.integer(sub(".*explained = 0.5` gives about n = ([0-9]+).*", "\\1", said))
  expect_equal(shown, plan_map(~map, explained = 0.5)$n, tolerance = 0.15)
  expect_gt(shown, 2 * alone$n)
  expect_silent(plan_map(~real, x = cbind(mapped, real)))
})

test_that("a pilot's plan has the true error, and a range that narrows with its size", {
  plan_from <- function(count) {
    plan_map(~real, pilot = data.frame(.unit = 1:count, real = real[1:count]))
  }
  large <- plan_from(400)
  expect_equal(true_error(real, mapped, large$n) / 0.01, 1, tolerance = 0.15)
  small <- plan_from(40)
  expect_true(small$n_range[1] < small$n && small$n < small$n_range[2])
  expect_gt(diff(log(small$n_range)), 2 * diff(log(large$n_range)))
  expect_output(print(small), "pilot leaves between")
  expect_refusal(
    plan_map(~real, pilot = data.frame(.unit = c(1:20, 1), real = 1:21)), "more than once"
  )
})

test_that("a class's plan from its accuracy is Neyman's for the true shares", {
  frame <- transform(mapped, loss = rank(east) <= 100)
  plan <- plan_map(~loss,
    x = frame, target = 0.1, strata = ~loss, prob = "optimal", accuracy = c(0.8, 0.99)
  )
  sizes <- c(100, 1900)
  spreads <- sqrt(c(0.8 * 0.2, 0.01 * 0.99))
  neyman <- sum(sizes * spreads)^2 / ((0.1 * (80 + 19))^2 + sum(sizes * spreads^2))
  expect_equal(plan$n, neyman, tolerance = 0.01)
  expect_equal(
    sum(plan$prob[frame$loss]) / plan$n, proportions(sizes * spreads)[1], tolerance = 0.02
  )
  expect_warned(plan_map(~loss, x = frame, target = 0.1, strata = ~loss), "accuracy = c\\(0.9, ")
})

test_that("a plan's probabilities tell the design the sizes of its certainty units", {
  frame <- transform(mapped[1:300, ], size = seeded(rlnorm(300, 0, 2)))
  plan <- plan_map(~size, x = frame, target = 0.03, prob = ~size, response = 0.8, drift = 0.1)
  by_size <- dbd(frame, plan$n, ~east, prob = ~size, support = 2, control = unannealed)
  by_plan <- dbd(frame, plan$n, ~east, prob = plan$prob, support = 2, control = unannealed)
  expect_gt(length(by_size$certain_sizes), 0)
  expect_equal(by_plan$certain_sizes, by_size$certain_sizes)
})

test_that("a gap in a proxy is an average unit", {
  frame <- data.frame(last = c(NA, 1:9), zone = c("a", "b"))
  expect_said(optimal_prob(frame, 3, ~last), "missing for 1 unit")
  expect_equal(quietly(optimal_prob(frame, 3, ~last)), 3 * proportions(c(5, 1:9)^0.75))
  expect_equal(sum(quietly(optimal_prob(frame, 5, ~last, strata = ~zone))), 5)
  expect_refusal(optimal_prob(data.frame(last = c(NA, NA, 1)), 1, ~last), "missing for most")
})

test_that("a class may be in hectares, and a pilot without an error does not rule errors out", {
  map <- data.frame(east = mapped$east, north = mapped$north, loss = rep(1:0, c(200, 1800)))
  plan <- function(y, ...) {
    plan_map(y, ..., x = map, target = 0.1, strata = ~loss, prob = "optimal")
  }
  needed <- plan(~loss, accuracy = c(0.98, 0.98))$n
  expect_equal(plan(~ I(0.09 * loss), accuracy = c(0.98, 0.98))$n, needed, tolerance = 0.02)
  expect_refusal(plan(~ I(0.09 * loss), explained = 0.7), "mapped class.*`accuracy`")
  # A map of that accuracy has no error at these 50 units in over a third of all pilots.
  agreeing <- plan(~seen, pilot = data.frame(.unit = 176:225, seen = rep(1:0, each = 25)))
  expect_true(agreeing$n_range[1] < needed && needed < agreeing$n_range[2])
})

test_that("no size in the warning is below the plan's, and a frame of too few points is told", {
  said <- capture_warnings(plan <- plan_map(~map, prob = ~map))
  shown <- regmatches(said, gregexpr("about\\s+n\\s+=\\s+\\K[0-9]+", said, perl = TRUE))[[1]]
  expect_identical(as.integer(shown) >= plan$n, c(TRUE, TRUE))
  points <- cbind(mapped[1:200, ], .measure = 4)
  expect_warned(plan_map(~map, explained = 0.2, x = points), "of the frame's 200 points")
})
