frame <- county_frames()$old
vars <- ~ east + north + median_age_1970

test_that("a simple random sample is kept, and its gaps are filled", {
  set.seed(1)
  earlier <- earlier_design(frame, c(east = 10, west = 10), strata = ~region)
  rows <- unlist(lapply(split(1:600, frame$region), sample, 10))
  later <- update_design(earlier, rows, n = c(east = 30, west = 30), vars = vars, control = quick)
  expect_true(all(rows %in% draw_sample(later)$.unit))
  expect_lt(energy_of(later), 0.4 * summary(later)$random_energy)
  expect_output(print(earlier), "simple random sampling")
  expect_refusal(update_design(earlier, rows[-1]), "9 sites in stratum \"east\".*prob = 1")
  expect_refusal(draw_sample(earlier), "update_design")
})

test_that("`redraw` is checked against `n` and `prob`", {
  set.seed(1)
  prob <- 40 * proportions(rank(frame$people_1970))
  by_size <- function() lpm_sample(frame["east"], prob)
  expect_s3_class(earlier_design(frame, 40, prob = prob, redraw = by_size), "dbd_earlier")
  expect_refusal(earlier_design(frame, 40, redraw = by_size), "does not have the probabilities")
  expect_refusal(update_design(earlier_design(frame, 40, prob = prob), by_size()), "Give `redraw`")
  expect_refusal(earlier_design(frame, 30, redraw = by_size), "40 sites, where `n` gives 30")
  expect_refusal(earlier_design(frame, 40, redraw = function() 1:40), "20 of 20 draws.*judgement")
  expect_refusal(earlier_design(frame, 2, redraw = function() c(1, 1)), "more than once")
  expect_refusal(earlier_design(frame, 2, redraw = function(n) n), "`redraw` failed")
})
