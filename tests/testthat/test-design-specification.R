updated <- function(design, ...) {
  quietly(update_design(design, quietly(draw_sample(design)), ..., control = hasty))
}

test_that("an update never takes a function or a value of the same name for the design's own", {
  frame <- transform(meuse, id = seq_along(x))
  design <- local({
    shape <- log
    cut_at <- 8
    quietly(
      dbd(
        frame, 20, ~ x + shape(lead), prob = ~ shape(copper), strata = ~ I(elev > cut_at),
        control = hasty
      )
    )
  })
  shape <- sqrt
  cut_at <- 9
  larger <- updated(design, n = 30)
  expected <- quietly(
    dbd(frame, 30, ~x, prob = ~ log(copper), strata = ~ I(elev > 8), control = unannealed)
  )
  expect_identical(inclusion_prob(larger), inclusion_prob(expected))
  expect_identical(larger$auxiliary, design$auxiliary)

  sites <- draw_sample(design)
  moved <- function(...) {
    quietly(update_design(design, sites, frame[-1, ], id = ~id, ..., control = hasty))
  }
  expect_refusal(moved(), "`vars` cannot be carried over: .*no longer gives")
  expect_refusal(moved(vars = ~x), "`strata` cannot be carried over")
  expect_refusal(moved(vars = ~x, strata = ~lime), "`prob` cannot be carried over")
  shape <- log
  cut_at <- 8
  expected <- quietly(
    dbd(frame[-1, ], 20, ~x, prob = ~ log(copper), strata = ~ I(elev > 8), control = unannealed)
  )
  expect_identical(inclusion_prob(moved()), inclusion_prob(expected))
})

test_that("a masked function of base R is passed over, also for a design of format 4", {
  frame <- transform(meuse, id = seq_along(x))
  design <- quietly(dbd(frame, 20, ~ log(lead), prob = ~ log(copper), control = hasty))
  older <- design
  older[c("specification", "departed")] <- NULL
  older$format_version <- 4L
  older$request <- list(n = 20, prob = "~log(copper)", strata = "", min_per_stratum = 1)
  log <- function(values) values^2
  for (one in list(design, older)) {
    later <- quietly(update_design(one, draw_sample(one), frame[-1, ], id = ~id, control = hasty))
    expect_equal(inclusion_prob(later), 20 * proportions(base::log(frame$copper[-1])))
    expect_equal(inclusion_prob(updated(one, n = 25)), 25 * proportions(base::log(frame$copper)))
  }
})

test_that("min_per_stratum outlives an update with n by stratum", {
  frame <- seeded(data.frame(x = runif(500), zone = rep(c("a", "b"), c(480, 20))))
  first <- dbd(frame, 24, ~x, strata = ~zone, min_per_stratum = 5, control = hasty)
  expect_identical(
    part_sizes(updated(updated(first, n = c(a = 20, b = 4)), n = 30)), c(a = 25L, b = 5L)
  )
})

test_that("a labelled key is matched by its labels", {
  skip_if_not_installed("haven")
  encoded <- function(names) haven::labelled(seq_along(names), setNames(seq_along(names), names))
  old <- as_frame(data.frame(farm = encoded(letters[1:5])))
  expect_identical(
    linked_rows(old, as_frame(data.frame(farm = encoded(letters[3:6]))), ~farm), c(NA, NA, 1:3)
  )
  expect_identical(
    linked_rows(old, as_frame(data.frame(farm = c("e", "a"))), ~farm), c(2L, NA, NA, NA, 1L)
  )
})

test_that("changing a frame in place leaves its designs alone", {
  skip_if_not_installed("data.table")
  frame <- data.frame(id = 1:30 + 0, x = seeded(runif(30)))
  designs <- list(
    dbd(frame, 5, ~x, prob = ~id, control = hasty), dbd(frame$x, 5, control = hasty),
    earlier_design(frame, 5), dbd_circular(frame, 5, control = hasty)
  )
  before <- unserialize(serialize(designs, NULL))
  data.table::setorder(frame, x)
  data.table::setnames(frame, "x", "z")
  expect_identical(designs, before)
})

test_that("a stratum without sites is left out of every kind of design and estimate", {
  frame <- transform(zoned_frame(), zone = rep(c("a", "b", "c"), 200))
  rest <- frame[frame$zone != "a", ]
  for (seed in law_seeds(6)) {
    set.seed(seed)
    joint <- seed %% 2 == 0
    build <- function(x, n) {
      dbd(x, n, ~ east + north,
        strata = ~zone, prob = if (seed > 3) ~size, joint = joint, panels = 1 + (seed %% 3 == 0),
        support = 6, control = hasty
      )
    }
    expect_warned(design <- build(frame, c(a = 0, b = 20, c = 24)), "200 units have probability 0")
    expect_equal(
      inclusion_prob(design)[frame$zone != "a"], inclusion_prob(build(rest, c(b = 20, c = 24)))
    )
    expect_output(print(summary(refine_design(design, hasty))), "0 to 24 per stratum")
    sites <- draw_sample(design, reserves = 1, ordered = !is_nested(design))
    sites <- sites[is.na(sites$.replaces) & (sites$.panel %||% 1) == 1, ]
    sites$.status <- replace(rep("measured", nrow(sites)), 2, "nonresponse")
    found <- quietly(
      estimate_population(design, sites, ~east, statistics = "total", assist = ~east)
    )
    expect_equal(found$estimate, sum(rest$east))
    expect_true(all(quietly(estimate_population(design, sites, ~height, by = ~kind))$se > 0))
    expect_identical(
      is.na(quietly(estimate_small_areas(design, sites, ~height, ~zone))$se), 1:3 == 1
    )
    later <- updated(design, n = c(a = 10, b = 0, c = 24))
    expect_identical(
      c(table(unique(draw_sample(later)[c(".unit", "zone")])$zone)), c(a = 10L, c = 24L)
    )
    expect_match(describe_methods(later), "leave out 200 units")
  }
  expect_refusal(dbd(frame, c(a = 0, b = 0, c = 0), ~east, strata = ~zone), "no site at all")
})

test_that("the printed overlap is never beyond its bound", {
  earlier <- list(
    overlap = "most", expected = 20.4, bound = 20, ancestors = list(list(sites = 1:30))
  )
  expect_match(overlap_text(earlier_summary(earlier)), "^20 of the 30")
})

test_that("a new column does not take the place of a value in a formula", {
  power <- 0.5
  frame <- transform(meuse, id = seq_along(x))
  design <- seeded(quietly(dbd(frame, 10, ~x, prob = ~ I(copper^power), control = unannealed)))
  expect_refusal(
    update_design(design, draw_sample(design), cbind(frame, power = 3), id = ~id),
    "`power` was a value of yours.*Give `prob` again"
  )
})
