design <- seeded(dbd(meuse, 18, meuse_vars, control = quick))
sites <- draw_sample(design, which = 1)
form <- draw_sample(design, which = 1, reserves = 1)
done <- seq_len(36) %in% c(4:21)
total_of <- function(data, y = ~found) quietly(estimate_total(design, data, y))$estimate
replaced <- 9 * sum(form$zinc[done])

test_that("with sites out of scope the totals average to the truth", {
  is_wet <- meuse$elev < 8.6
  estimates <- vapply(seq_len(9), function(which) {
    data <- draw_sample(design, which = which, reserves = 1)
    data$.status <- ifelse(is_wet[data$.unit], "Measured", "OUT_OF_SCOPE")
    data$found <- ifelse(is_wet[data$.unit], data$zinc, NA)
    both <- quietly(estimate_population(design, data, ~found))
    expect_equal(both$estimate[1], mean(data$found[1:18], na.rm = TRUE))
    expect_equal(quietly(estimate_mean(design, data, ~found))$estimate, both$estimate[1])
    c(both$estimate[2], total_of(data))
  }, c(0, 0))
  expect_equal(rowMeans(estimates), rep(sum(meuse$zinc[is_wet]), 2))
})

test_that("the status decides which rows count", {
  data <- transform(form, found = zinc, .STATUS = ifelse(done, "measured", "unused"))
  data$.STATUS[1:3] <- c("nonresponse", " Non-response ", "NONRESPONSE")
  expect_equal(total_of(data), replaced)
  expect_said(estimate_total(design, data, ~found), "18 sites: 15 measured, 0 out of scope, 3 non")
  expect_said(estimate_total(design, data, ~found), "values in rows 1, 2, 3.*not used")
  blank <- transform(data, found = ifelse(done, zinc, NA), .STATUS = replace(.STATUS, 4:36, ""))
  expect_equal(total_of(blank), replaced)

  data$.STATUS[19] <- "out_of_scope"
  expect_said(estimate_total(design, data, ~found), "adjusted for 1")
  data$.STATUS[5] <- "refused"
  expect_refusal(
    total_of(data), "unknown \"refused\" \\(row 5\\).*\"out_of_scope\", \"nonresponse\""
  )
  data$.STATUS[5] <- "unused"
  expect_refusal(total_of(data), "only a reserve can be unused")
  expect_refusal(
    total_of(transform(sites, found = replace(zinc, 2, NA))),
    "out_of_scope.*counts as 0.*nonresponse"
  )
})

test_that("without a status, gaps of any type show which row was measured", {
  skip_if_not_installed("survey")
  columns <- list(
    ifelse(done, "good", ""), factor(ifelse(done, "good", " ")), ifelse(done, TRUE, NA),
    ifelse(done, 1, NA)
  )
  for (state in columns) {
    data <- cbind(form, state, remark = ifelse(seq_len(36) %in% c(1, 30), "locked gate", ""))
    expect_equal(total_of(data, ~ I(state %in% c("good", "TRUE", "1"))), 162)
    expect_equal(total_of(data, ~zinc), replaced)
    expect_setequal(quietly(as_svydesign(design, data))$variables$.unit, form$.unit[done])
  }
})

test_that("unclear gaps are refused", {
  found <- ifelse(done, form$zinc, NA)
  unclear <- list(
    cbind(form, found = ifelse(done, form$zinc, 0)), cbind(form, found = done),
    cbind(form, found = 1:36, depth = found)
  )
  for (data in unclear) expect_refusal(total_of(data), "do not show.*`.status`")
  split <- cbind(form, found, depth = c(1:18, rep(NA, 18)))
  expect_refusal(total_of(split, ~ found + depth), "do not show")
  expect_equal(total_of(cbind(form, found = form$zinc)), 9 * sum(sites$zinc))
})

test_that("nonresponse weights keep the size and the auxiliary totals of the sample", {
  set.seed(1)
  frame <- data.frame(uniform(2000, 2), zone = rep(c("a", "b"), c(1500, 500)))
  large <- dbd(frame, c(a = 60, b = 40), ~ X1 + X2, strata = ~zone, control = quick)
  data <- transform(draw_sample(large), one = 1, y = 3 * X1 - X2)
  whole <- quietly(estimate_population(large, data, ~ one + y, statistics = "total"))
  data$.status <- ifelse(runif(100) < 0.5 * data$X1, "nonresponse", "measured")
  data$y[data$.status == "nonresponse"] <- NA
  adjusted <- quietly(estimate_population(large, data, ~ one + y, statistics = "total"))
  expect_equal(adjusted[c("estimate", "se")], whole[c("estimate", "se")])
  by_zone <- quietly(estimate_population(large, data, ~one, statistics = "total", by = ~zone))
  expect_equal(by_zone$estimate, c(1500, 500))
  data$.status[-1] <- "nonresponse"
  expect_refusal(quietly(estimate_population(large, data, ~one)), "too few")
})

test_that("the standard error includes nonresponse, even in a census", {
  set.seed(2)
  frame <- data.frame(x = runif(120), y = rnorm(120))
  for (n in c(60, 120)) {
    built <- dbd(frame, n, ~x, control = quick)
    runs <- replicate(150, {
      y <- rnorm(120)
      data <- draw_sample(built)
      data$y <- y[data$.unit]
      data$.status <- ifelse(runif(n) < 0.3, "nonresponse", "measured")
      found <- quietly(estimate_population(built, data, ~y, statistics = "total"))
      c(found$se, found$estimate - sum(y))^2
    })
    # The true variance is known to 12%.
    expect_equal(mean(runs[1, ]) / mean(runs[2, ]), 1, tolerance = 0.3)
  }
})

test_that("arithmetic in a formula is never ignored", {
  for (y in list(~ zinc - lead, ~ zinc^2, ~ zinc - 1, ~ om + (zinc - lead), ~ zinc * zinc)) {
    expect_refusal(estimate_mean(design, sites, y), "not arithmetic.*I\\(")
  }
  expect_refusal(estimate_mean(design, sites, ~ zinc - lead), "I\\(zinc - lead\\)")
  expect_refusal(dbd(meuse, 5, ~x, prob = ~ zinc - lead), "in `prob` is not arithmetic")
  expect_warning(dbd(meuse, 5, ~ x + elev - om, control = quick), "not arithmetic")
  expect_identical(estimate_mean(design, sites, ~ zinc + lead - lead)$variable, "zinc")
  expect_identical(estimate_mean(design, sites[c(".unit", "x", "om")], ~ . - x)$variable, "om")
})

test_that("edited weights get a warning, and rounded ones do not", {
  unequal <- dbd(meuse, 18, meuse_vars, prob = ~copper, support = 5, control = quick)
  data <- draw_sample(unequal)
  estimate <- function(...) estimate_total(unequal, transform(data, ...), ~zinc)
  expect_warning(estimate(.weight = 1.02 * .weight), "`.weight` differs")
  expect_warning(estimate(.prob = replace(.prob, 4, 1)), "`.prob` differs.*row 4")
  expect_silent(estimate(.prob = round(.prob, 2), .weight = round(.weight, 1)))
})

test_that("a declared missing value is missing inside a formula too", {
  skip_if_not_installed("haven")
  sites$income <- haven::labelled_spss(c(1:17, 999), na_values = 999)
  for (y in list(~income, ~ log(income), ~ I(income > 5))) {
    expect_refusal(estimate_mean(design, sites, y), paste("missing for unit", sites$.unit[18]))
  }
})
