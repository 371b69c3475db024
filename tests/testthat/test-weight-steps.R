# What must hold for any crossing of the features.

frame <- zoned_frame()
crossings <- expand.grid(
  strata = c("none", "independent", "joint"), by_size = c(FALSE, TRUE),
  field = c("complete", "nonresponse", "reserves"), rows = 1:2, measure = c(FALSE, TRUE),
  assist = c(FALSE, TRUE), stringsAsFactors = FALSE
)
crossings <- crossings[seeded(sample(nrow(crossings), 36)), ]

returned_form <- function(design, field, rows) {
  form <- quietly(draw_sample(design, reserves = 1))
  is_site <- is.na(form$.replaces)
  # One of the take-all stratum, and the largest unit, which is certain by size.
  is_lost <- is_site & field != "complete" & (runif(nrow(form)) < 0.15 | form$.unit %in% c(2, 200))
  is_lost[form$.unit == 1] <- FALSE
  is_tried <- field == "reserves" & form$.replaces %in% form$.unit[is_lost]
  form$.status <- ifelse(is_lost, "nonresponse", ifelse(is_site | is_tried, "measured", "unused"))
  form <- form[rep(seq_len(nrow(form)), each = rows), ]
  transform(form, y = rnorm(nrow(form), 5), wet = runif(nrow(form)) < 0.4)
}

# A design, a form that has come back, and a function that estimates from them.
crossed_survey <- function(crossing) {
  is_zoned <- crossing$strata != "none"
  design <- dbd(frame, if (is_zoned) c(a = 3, b = 8, c = 30) else 40, ~ east + north,
    strata = if (is_zoned) ~zone, prob = if (crossing$by_size) ~size,
    joint = crossing$strata == "joint", support = 10, control = dbd_control(effort = 5e-4)
  )
  form <- returned_form(design, crossing$field, crossing$rows)
  list(form = form, total = function(y, data = form, statistics = "total", ...) {
    quietly(estimate_population(design, data, y,
      statistics = statistics, measure = if (crossing$measure) ~size,
      within = if (crossing$rows == 2) ~0.5, assist = if (crossing$assist) ~height, ...
    ))
  })
}

expect_exact <- function(found, truth) {
  expect_equal(found$estimate, as.vector(truth))
  expect_lt(max(found$se / truth), 1e-8)
}

expect_known_totals <- function(total, crossing) {
  # What the probabilities are in proportion to has no error, in any stratum.
  drawn_by <- if (crossing$by_size) frame$size else frame$one
  if (crossing$by_size || !crossing$measure) {
    y <- if (crossing$by_size && !crossing$measure) ~size else ~one
    expect_exact(total(y), sum(drawn_by))
    if (crossing$strata != "none") expect_exact(total(y, by = ~zone), rowsum(drawn_by, frame$zone))
  }
  if (crossing$assist) {
    expect_exact(total(~height), sum(frame$height * if (crossing$measure) frame$size else 1))
  }
}

for (index in seq_len(nrow(crossings))) {
  crossing <- crossings[index, ]
  test_that(paste("the identities hold with", toString(paste(names(crossing), crossing))), {
    set.seed(index)
    survey <- crossed_survey(crossing)
    form <- survey$form
    total <- survey$total
    expect_known_totals(total, crossing)
    expect_exact(total(~one, statistics = "mean"), 1)

    whole <- total(~y)
    for (by in list(~wet, ~zone, ~ kind + wet)) {
      expect_equal(sum(total(~y, by = by)$estimate), whole$estimate)
    }
    expect_equal(sum(total(~ factor(wet))$estimate), total(~one)$estimate)
    expect_equal(total(~y, form[sample(nrow(form)), ]), whole)
    expect_equal(total(~ I(-3 * y))$se, 3 * whole$se)
    expect_equal(total(~ height + y + wet)[2, ], whole, ignore_attr = TRUE)
    all <- total(~y, statistics = c("mean", "ratio", "per_unit"), per = ~1)
    expect_equal(all$estimate, rep(all$estimate[1], 3))
    expect_equal(all$se, rep(all$se[1], 3))
  })
}

zoned <- seeded(
  dbd(frame, c(a = 3, b = 6, c = 32), ~ east + north, strata = ~zone, control = quick)
)
form <- transform(draw_sample(zoned, which = 1), .status = "measured")
total <- function(data, y = ~one, ..., design = zoned) {
  estimate_population(design, data, y, statistics = "total", ...)
}
losing <- function(rows, data = form) {
  data$.status[rows] <- "nonresponse"
  data
}

test_that("a stratum keeps its weight while it has one respondent", {
  found <- quietly(total(losing(c(1:2, 4:8, 20:25)), by = ~zone))
  expect_equal(found$estimate, c(3, 117, 480))
  untouched <- function(data) quietly(total(data, ~height, by = ~zone))$estimate[1:2]
  expect_equal(untouched(losing(20:25)), untouched(form))
})

test_that("a stratum without respondents is named, and booked to no other", {
  data <- losing(4:9)
  expect_warned(whole <- total(data), "No site responded in stratum \"b\". Similar sites")
  expect_equal(whole$estimate, 600)
  expect_equal(sum(quietly(total(data, by = ~kind))$estimate), 600)
  data$region <- replace(toupper(data$zone), 4:9, NA)
  for (by in list(~zone, ~.stratum, ~region)) {
    expect_warned(found <- total(data, by = by), "stratum \"b\", so it is in none of the domains")
    expect_equal(found$estimate, c(3, 480))
  }
  expect_equal(quietly(total(data, by = ~zone, assist = ~height))$estimate, c(3, 480))
  expect_equal(quietly(total(data, by = ~ I(zone == "a")))$estimate, c(597, 3))
})

test_that("a certain unit takes no weight from others, and no part in a regression", {
  legacy <- seeded(dbd(frame, 41, ~east, prob = c(1, rep(40 / 599, 599)), support = 9))
  data <- losing(2:12, transform(draw_sample(legacy), .status = "measured"))
  for (assist in list(NULL, ~north)) {
    found <- quietly(total(data, ~ height + I(height + 1e3 * (.unit == 1)),
      assist = assist, design = legacy
    ))
    expect_equal(diff(found$estimate), 1000)
    expect_equal(diff(found$se), 0)
  }
  expect_equal(quietly(total(losing(1, data), design = legacy))$estimate, 600)
})

test_that("a large unit that is lost or replaced adds its error, with a warning", {
  frame$east[c(1:3, 200)] <- 0.5
  sized <- seeded(dbd(frame, 40, ~east, prob = ~size, support = 9, control = quick))
  data <- transform(draw_sample(sized, reserves = 1), y = size * (5 + sin(.unit)))
  data$.status <- ifelse(is.na(data$.replaces), "measured", "unused")
  variance <- function(data) quietly(total(data, ~y, variance = "local_mean", design = sized))$se^2
  lost <- losing(data$.unit == 200, data)
  expect_gt(variance(lost), variance(data))
  replaced <- within(lost, .status[.replaces %in% 200] <- "measured")
  expect_warned(total(replaced, ~y, design = sized), "unit 200 is of a quite different size")
  rates <- 5 + sin(c(data$.unit[data$.replaces %in% 200], 1:3))
  # Its three likes are the other large units.
  expected <- 2 * 90^2 * 3 / 4 * (rates[1] - mean(rates[-1]))^2
  # The reserve's bias is judged along a line through the thirty largest that were measured.
  seen <- replaced[replaced$.status == "measured", ]
  gap <- log(90 / seen$size[seen$.replaces %in% 200])
  seen <- seen[order(-seen$size)[1:30], ]
  centred <- log(seen$size) - mean(log(seen$size))
  slope <- sum(centred * seen$y / seen$size) / (sum(centred^2) + 0.01 + gap^2 / 16)
  expect_equal(variance(replaced) - variance(data), expected + (90 * gap * slope)^2)
})

test_that("a domain made of whole panels has its own weights", {
  design <- seeded(dbd(frame, 30, ~ east + north, control = quick))
  data <- transform(draw_sample(design, panels = 3), year = 2020 + (.panel > 1))
  data$.status <- rep(c("measured", "nonresponse"), c(8, 1))
  expect_equal(quietly(total(data, by = ~year, design = design))$estimate, c(600, 600))
  found <- quietly(total(data, ~height, by = ~ year + kind, assist = ~north, design = design))
  apart <- lapply(split(data, data$year), function(one) {
    quietly(total(one, ~height, by = ~kind, assist = ~north, design = design))
  })
  expect_equal(found[-1], do.call(rbind, apart), ignore_attr = TRUE)
})

test_that("a measure that the form has corrected counts as found there", {
  data <- transform(form, size = 2 * size)
  expect_equal(quietly(total(data, measure = ~size))$estimate, sum(data$size * data$.weight))
})
