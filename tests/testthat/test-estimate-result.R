design <- seeded(dbd(meuse, 27, meuse_vars, control = quick))
sites <- draw_sample(design, which = 1)
found <- estimate_population(design, sites, ~ zinc + I(lead > 150), details = TRUE, level = 0.9)

test_that("the details give the interval, and the design effect of the survey package", {
  expect_identical(found$interval, rep(c("Student", "Wilson"), each = 2))
  expect_equal((found$upper - found$estimate)[1:2], (qt(0.95, found$df) * found$se)[1:2])
  expect_equal(found$deff[1:2], rep(found$se[1]^2 / (var(sites$zinc) * (1 / 27 - 1 / 162)), 2))
  expect_identical(found$flag, rep(NA_character_, 4))
  others <- quietly(estimate_population(design, sites, ~zinc,
    statistics = c("mean", "p99"), variance = "local_mean", details = TRUE
  ))
  expect_identical(others$interval, c("normal", "Woodruff"))
  expect_identical(is.na(others$flag), c(TRUE, FALSE))
})

test_that("coef() and confint() name their rows, and refuse another level", {
  expect_identical(coef(found)[["zinc:total"]], found$estimate[2])
  limits <- matrix(limits_of(found[2, ]), 1, dimnames = list("zinc:total", c("5 %", "95 %")))
  expect_identical(confint(found, "zinc:total"), limits)
  expect_identical(confint(found[2, ], level = 0.9), limits)
  expect_refusal(confint(found, level = 0.95), "Estimate again")
  expect_identical(confint(subset(found, statistic == "total"))[1, , drop = FALSE], limits)
  joined <- rbind(found, estimate_population(design, sites, ~om, details = TRUE))
  expect_identical(colnames(confint(joined)), c("lower", "upper"))
  expect_refusal(describe_methods(design, sites, joined), "joined")
  expect_refusal(confint(found, "tin"), "`parm`")
  visits <- transform(merge(sites, data.frame(year = 1:2)), y = zinc * year)
  change <- estimate_change(design, visits, ~y, ~year)
  expect_false(grepl("composite|predicted", describe_methods(design, visits, change)))
  expect_named(coef(change), c("y:mean:level:1", "y:mean:level:2", "y:mean:change:1:2"))
  expect_equal(confint(change)[3, ], limits_of(change[3, ]), ignore_attr = TRUE)
})

test_that("the paragraph says what its arguments show, and no more", {
  expect_match(describe_methods(design), "162 units.*27 units.*0.1667")
  expect_false(grepl("measured|standard error", describe_methods(design)))
  expect_match(describe_methods(design, sites, found), "27 were measured.*90%.*Wilson, E. B.")
  expect_false(grepl("Wilson|regression|nearest", describe_methods(design, sites, found[1:2, ])))
  form <- transform(sites, .status = rep(c("nonresponse", "out_of_scope", "measured"), c(3, 1, 23)))
  assisted <- quietly(estimate_population(design, form, ~zinc, assist = ~dist.m))
  expect_match(
    describe_methods(design, form, assisted),
    "23 were measured, 1 was out of scope and 3 did not.*nearest.*totals of dist.m"
  )
  expect_refusal(describe_methods(design, draw_sample(design, which = 2), found), "this `data`")
  expect_refusal(describe_methods(design, sites, assisted), "not made from this `data`")
  expect_refusal(describe_methods(dbd(trees, 5, control = quick), NULL, found), "this `design`")
  expect_output(print(describe_methods(design)), "References")
})

test_that("the steps of the weights are those that were taken", {
  form <- transform(sites, .status = rep(c("nonresponse", "measured"), c(3, 24)))
  weights <- quietly(site_weights(design, form, assist = ~dist.m, within = ~2))
  steps <- c(".design_weight", ".after_nonresponse", ".after_assist", ".after_within", ".weight")
  expect_named(weights, c(".unit", ".status", steps))
  expect_equal(unname(colSums(weights[steps])), 162 * c(1, 1, 1, 2, 2))
  expect_equal(sum(weights$.after_assist * form$dist.m), sum(meuse$dist.m))
  expect_named(site_weights(design, sites), c(".unit", ".status", ".design_weight", ".weight"))
})

test_that("an interval without width gets a warning, unless the frame fixes the value", {
  by_size <- seeded(dbd(meuse, 20, ~x, prob = ~zinc, support = 9, control = quick))
  audit <- transform(draw_sample(by_size), audited = zinc)
  total <- function(y) estimate_population(by_size, audit, y, statistics = "total")
  expect_warned(total(~audited), "no width")
  expect_silent(total(~zinc))
  audit$zinc <- 2 * audit$zinc
  expect_warned(total(~zinc), "no width")
})
