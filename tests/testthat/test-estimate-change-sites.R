frames <- county_frames()
vars <- ~ east + north + median_age_1970
visit <- function(sites, time, y) {
  data.frame(sites[intersect(c(".unit", ".rank"), names(sites))], time, y = sites[[y]])
}
change_of <- function(design, visits) {
  quietly(estimate_change(design, visits, ~y, ~time))[3, ]
}

test_that("an update that keeps every site gives the change of the same sites", {
  set.seed(1)
  first <- drawn_from(dbd(frames$old, 40, vars, control = quick))
  later <- drawn_from(update_design(first$design, first$sites, control = quick))
  visits <- rbind(visit(first$sites, 1, "divorced_1980"), visit(later$sites, 2, "divorced_1990"))
  both <- list("1" = first$design, "2" = later$design)
  expect_equal(change_of(both, visits), change_of(first$design, visits), tolerance = 0.01)
  expect_identical(change_of(both, visits)$n, 40L)
  expect_match(describe_methods(later$design), "update of an earlier sample of 40 sites")
})

# With 150 surveys the ratio is known to 12%. Taken as independent, the samples give one above 2.5.
expect_true_variance <- function(survey, truth) {
  set.seed(1)
  found <- do.call(rbind, quietly(replicate(150, survey(), simplify = FALSE)))
  ratio <- mean(found$se^2) / mean((found$estimate - truth)^2)
  expect_gt(ratio, 0.7)
  expect_lt(ratio, 1.6)
}

test_that("the variance of a change across an update is near the true one", {
  truth <- mean(frames$new$median_age_1990) - mean(frames$old$median_age_1980)
  simple <- earlier_design(frames$old, 50)
  for (is_simple in c(FALSE, TRUE)) {
    expect_true_variance(truth = truth, function() {
      earlier <- if (is_simple) simple else dbd(frames$old, 50, vars, control = hasty)
      rows <- if (is_simple) sample(600, 50) else draw_sample(earlier)$.unit
      later <- update_design(earlier, rows, frames$new, 55, id = ~id, vars = vars, control = hasty)
      visits <- rbind(
        visit(cbind(frames$old[rows, ], .unit = rows), 1, "median_age_1980"),
        visit(draw_sample(later), 2, "median_age_1990")
      )
      change_of(list("1" = earlier, "2" = later), visits)
    })
  }
})

test_that("so is that between two beginnings of an ordered sample", {
  truth <- mean(frames$old$median_age_1990 - frames$old$median_age_1980)
  expect_true_variance(truth = truth, function() {
    design <- dbd(frames$old, 50, vars, control = hasty)
    sites <- draw_sample(design, ordered = TRUE)
    change_of(design, rbind(
      visit(sites[1:35, ], 1, "median_age_1980"), visit(sites[1:42, ], 2, "median_age_1990")
    ))
  })
})

test_that("a few births and deaths count even in a sample that has none", {
  set.seed(1)
  frame <- transform(frames$old, later = unemployment_1980 + rnorm(600, 0.2, 0.3))
  old <- frame[1:580, ]
  new <- frame[21:600, ]
  surveys <- replicate(120, simplify = FALSE, {
    first <- drawn_from(dbd(old, 58, vars, control = hasty))
    later <- quietly(update_design(first$design, first$sites, new, id = ~id, control = hasty))
    later <- drawn_from(later)
    list(
      designs = list("1" = first$design, "2" = later$design),
      visits = rbind(visit(first$sites, 1, "unemployment_1980"), visit(later$sites, 2, "later"))
    )
  })
  found <- do.call(rbind, lapply(surveys, function(one) change_of(one$designs, one$visits)))
  truth <- mean(new$later) - mean(old$unemployment_1980)
  expect_gte(mean(found$lower < truth & truth < found$upper), 0.93)
  fewest <- surveys[[which.min(found$n)]]
  expect_warned(
    estimate_change(fewest$designs, fewest$visits, ~y, ~time), "0 of the 20 units that joined"
  )
})

test_that("an update that adds strata leaves the change with the earlier level's error", {
  frame <- seeded(data.frame(x = runif(2000), zone = c("a", "b"), noise = rnorm(2000)))
  frame$y <- 10 * (frame$zone == "a") + frame$noise
  expect_true_variance(truth = 0, function() {
    first <- drawn_from(dbd(frame, 60, ~x, support = 10, control = hasty))
    later <- drawn_from(update_design(first$design, first$sites, strata = ~zone, control = hasty))
    visits <- rbind(visit(first$sites, 1, "y"), visit(later$sites, 2, "y"))
    change_of(list("1" = first$design, "2" = later$design), visits)
  })
})

test_that("a region that joins or leaves the frame is a change, and no error", {
  frame <- seeded(data.frame(id = 1:900, x = runif(900), noise = rnorm(900)))
  frame$y <- 10 * frame$x + frame$noise
  frames <- list(frame[frame$x < 0.8, ], frame[frame$x > 0.2, ])
  expect_true_variance(truth = mean(frames[[2]]$y) - mean(frames[[1]]$y), function() {
    first <- drawn_from(dbd(frames[[1]], 60, ~x, support = 10, control = hasty))
    later <- update_design(first$design, first$sites, frames[[2]], id = ~id, control = hasty)
    later <- drawn_from(later)
    visits <- rbind(visit(first$sites, 1, "y"), visit(later$sites, 2, "y"))
    change_of(list("1" = first$design, "2" = later$design), visits)
  })
})

test_that("a missed visit is predicted across an update", {
  set.seed(1)
  frame <- transform(frames$old, y = people_1980, later = 1.1 * people_1980)
  first <- drawn_from(dbd(frame, 60, vars, prob = ~people_1970, support = 10, control = hasty))
  later <- drawn_from(quietly(update_design(first$design, first$sites, n = 62, control = hasty)))
  designs <- list("1" = first$design, "2" = later$design)
  visits <- rbind(visit(first$sites, 1, "y"), visit(later$sites, 2, "later"))
  total <- function(data) quietly(estimate_change(designs, data, ~y, ~time, statistics = "total"))
  is_lost <- visits$time == 2 & visits$y == max(visits$y)
  lost <- transform(visits, .status = ifelse(is_lost, "nonresponse", "measured"))
  expect_equal(total(lost)$estimate, total(visits)$estimate)
})
