frame <- seeded(data.frame(
  east = runif(3000), size = rlnorm(3000, sdlog = 0.5), before = rnorm(3000, 50, 10),
  kind = sample(c("a", "b"), 3000, replace = TRUE), luck = runif(3000)
))
designs <- seeded(list(
  equal = dbd(frame, 600, ~east, control = quick),
  unequal = dbd(frame, 600, ~east, prob = ~size, support = 10, control = quick)
))
visits_to <- function(design) {
  visits <- merge(seeded(draw_sample(design)), data.frame(year = 1:2))
  transform(visits, y = ifelse(year == 1, before, 30 + before / 2), .status = "measured")
}
change <- function(design, data, ...) {
  statistics <- c("mean", "total")
  quietly(estimate_change(design, data, ~y, ~year, statistics = statistics, ...))
}
losing <- function(data, is_lost) {
  data[is_lost, c("y", ".status")] <- list(NA, "nonresponse")
  data
}

test_that("a linear relation gives back the complete estimates, by domain and with any sizes", {
  for (design in designs) {
    data <- visits_to(design)
    is_lost <- with(data, year == 2 & luck < ifelse(kind == "b", 0.7, 0.2) & before > 45)
    # The gaps are at other sites, since a site needs one value.
    data$y[data$year == 1 & data$luck > 0.9] <- NA
    found <- change(design, losing(data, is_lost), by = ~kind, missing = "nonresponse")
    complete <- change(design, visits_to(design), by = ~kind)
    expect_equal(found$estimate, complete$estimate, tolerance = 1e-4)
    expect_equal(found$se, complete$se, tolerance = 0.02)
  }
})

test_that("a gap's weight stays in the domain that its site has moved to", {
  data <- transform(visits_to(designs$equal), y = 7)
  data$kind[data$year == 2 & data$luck < 0.3] <- "b"
  complete <- change(designs$equal, data, by = ~kind)
  data$y[data$year == 2 & data$.unit %% 3 == 0] <- NA
  found <- change(designs$equal, data, by = ~kind, missing = "nonresponse")
  expect_equal(found$estimate, complete$estimate)
})

test_that("lost visits are predicted from sites that were like them at the other visit", {
  skip_on_cran()
  visits <- visits_to(designs$equal)
  # The largest mean error beside the complete estimates, in standard errors. It is known to 0.2.
  bias <- function(altered, chance, gap_chance = 0, by = NULL) {
    errors <- seeded(replicate(15, {
      data <- altered(transform(visits, luck = runif(3000)[.unit]))
      complete <- change(designs$equal, data, by = by)
      data$y[data$year == 1 & runif(1200) < gap_chance] <- NA
      data <- losing(data, data$year == 2 & runif(1200) < chance)
      found <- change(designs$equal, data, by = by, missing = "nonresponse")
      (found$estimate - complete$estimate) / found$se
    }))
    max(abs(rowMeans(errors)))
  }
  with_births <- function(data) {
    data[data$year == 1 & data$luck < 0.2, c("y", ".status")] <- list(NA, "out_of_scope")
    transform(data, y = ifelse(luck < 0.2, y / 5, y))
  }
  with_movers <- function(data) transform(data, kind = ifelse(year == 2 & luck < 0.7, "b", kind))
  expect_lt(bias(identity, 0.5, gap_chance = 0.5, by = ~kind), 0.6)
  expect_lt(bias(with_births, 0.5), 0.6)
  expect_lt(bias(with_movers, 0.7 * (visits$before > 50), by = ~kind), 0.6)
})

test_that("sites that never respond bring no change, when others drop out selectively", {
  for (design in designs) {
    data <- transform(visits_to(design), y = before)
    is_lost <- data$luck < 0.25 | (data$year == 2 & data$luck > 0.6 & data$before > 50)
    found <- change(design, losing(data, is_lost), by = ~kind)
    levels <- found[found$quantity == "level", ]
    expect_equal(levels$estimate[levels$to == 2], levels$estimate[levels$to == 1])
    expect_lt(max(found$se[found$quantity == "change"] / levels$se[levels$to == 1]), 1e-3)
  }
})

test_that("dropout from one class leaves the shares of the classes right, also with `assist`", {
  data <- visits_to(designs$equal)
  class <- cut(data$before, c(-Inf, 45, 55, Inf), labels = FALSE)
  data$y <- letters[1 + (class + data$year) %% 3]
  lost <- losing(data, data$year == 2 & class == 1 & data$luck < 0.6)
  for (assist in list(NULL, ~before)) {
    expect_equal(
      change(designs$equal, lost, by = ~kind, assist = assist)$estimate,
      change(designs$equal, data, by = ~kind, assist = assist)$estimate
    )
  }
})

test_that("a stratum that lost nothing is left alone, and one that lost everything is flagged", {
  design <- seeded(dbd(frame, 60, ~east, strata = ~kind, control = quick))
  data <- transform(visits_to(design), y = y + year * luck)
  is_lost <- with(data, year == 2 & kind == "a" & luck < 0.3)
  found <- change(design, losing(data, is_lost), by = ~kind)
  complete <- change(design, data, by = ~kind)
  expect_equal(found[found$kind == "b", ], complete[complete$kind == "b", ])
  lost <- losing(data, data$year == 2 & data$kind == "a")
  expect_warned(found <- estimate_change(design, lost, ~y, ~year), "predicted from their other")
  expect_match(describe_methods(design, lost, found), "changed as the\\s+others did")
  expect_false(grepl("took its\\s+weight", describe_methods(design, lost, found)))
})

test_that("a domain that changes more than the others keeps that change where it lost sites", {
  data <- transform(visits_to(designs$equal), y = before + 20 * (year == 2 & kind == "b"))
  found <- change(designs$equal, losing(data, data$year == 2 & data$luck < 0.4), by = ~kind)
  changes <- found[found$quantity == "change" & found$statistic == "mean", ]
  # The prediction for the whole population alone would give 4 and 16.
  expect_lt(max(abs(changes$estimate - c(0, 20))), 1.5)
})

test_that("a domain whose sites all miss a visit has their predicted total, and domains add up", {
  frame <- seeded(data.frame(x = runif(900), y = rnorm(900, 50, 10)))
  design <- seeded(dbd(frame, 60, ~x, control = quick))
  first <- transform(seeded(draw_sample(design)), year = 1, .status = "measured")
  is_lost <- first$x < 0.1
  second <- transform(first, year = 2, y = ifelse(is_lost, NA, y + 2))
  second$.status[is_lost] <- "nonresponse"
  totals <- function(...) {
    estimate_change(design, rbind(first, second), ~y, ~year, statistics = "total", ...)
  }
  expect_warned(totals(by = ~ I(x < 0.1)), "No site was measured in a domain")
  found <- quietly(totals(by = ~ I(x < 0.1), details = TRUE))
  expect_equal(found$estimate[6], 2 * 15 * sum(is_lost))
  expect_equal(found$estimate[1:3] + found$estimate[4:6], quietly(totals())$estimate)
  expect_match(found$flag[5], "domain only predicted")
})

test_that("a design effect counts the visits that were made", {
  frame <- seeded(data.frame(x = runif(900), y = rnorm(900, 50, 10), later = rnorm(900, 50, 10)))
  design <- seeded(dbd(frame, 90, ~x, control = quick))
  first <- transform(seeded(draw_sample(design)), year = 1, .status = "measured")
  second <- transform(first, year = 2, y = later, .status = c("measured", rep("nonresponse", 2)))
  found <- quietly(estimate_change(design, rbind(first, second), ~y, ~year, details = TRUE))
  seen <- second$y[second$.status == "measured"]
  expect_equal(found$se[2]^2 / found$deff[2], (1 - 30 / 900) * var(seen) / 30)
})

test_that("each layer of a lost site is predicted from that layer's own earlier value", {
  top <- transform(visits_to(designs$equal), layer = "top")
  deep <- transform(top, layer = "deep", y = ifelse(year == 1, 100 * luck, 30 + 50 * luck))
  data <- rbind(top, deep)
  is_lost <- with(data, year == 2 & before > 50 & luck < 0.5)
  by_layer <- function(data) change(designs$equal, data, by = ~layer, within = ~1)$estimate
  expect_equal(by_layer(losing(data, is_lost)), by_layer(data))
})
