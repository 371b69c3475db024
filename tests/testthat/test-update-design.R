frames <- county_frames()
vars <- ~ east + north + median_age_1970
build <- function(n, ..., x = frames$old) quietly(dbd(x, n, vars, ..., control = quick))
update <- function(first, ..., control = quick) {
  quietly(update_design(first$design, first$sites, ..., control = control))
}
overlap_of <- function(design) unlist(summary(design)$earlier[c("expected", "bound")])

test_that("a larger sample keeps every site, and a smaller one adds none", {
  set.seed(1)
  for (prob in list(NULL, ~ log(people_1970))) {
    first <- drawn_from(build(30, prob = prob, strata = ~region))
    for (control in list(unannealed, quick)) {
      larger <- draw_sample(update(first, n = 50, control = control))
      expect_setequal(larger$.unit[larger$.kept], first$sites$.unit)
      expect_true(all(draw_sample(update(first, n = 15, control = control))$.kept))
    }
  }
  expect_output(print(update(first, n = 50)), "30 of the 30 earlier sites .the most possible is 30")
})

test_that("an update that changes nothing keeps the sites of strata that have only one", {
  set.seed(1)
  frame <- transform(frames$old, cell = seq_len(600) %% 30)
  expect_true(all(draw_sample(update(drawn_from(build(30, strata = ~cell, x = frame))))$.kept))
})

test_that("an update has the probabilities and nearly the balance of a new design", {
  set.seed(1)
  first <- drawn_from(build(30, prob = ~ log(people_1970), strata = ~region, joint = TRUE))
  later <- update(first, frames$new, 60, id = ~id, control = dbd_control(effort = 0.05))
  direct <- build(60, prob = ~ log(people_1970), strata = ~region, joint = TRUE, x = frames$new)
  expect_identical(inclusion_prob(later), inclusion_prob(direct))
  expect_lt(energy_of(later), 1.3 * energy_of(direct))
  before <- inclusion_prob(first$design)[match(frames$new$id, frames$old$id)]
  bound <- sum(pmin(before, inclusion_prob(direct)), na.rm = TRUE)
  expect_equal(overlap_of(later), c(expected = bound, bound = bound), tolerance = 0.02)
  sites <- draw_sample(later, reserves = 1)
  expect_identical(sites$.kept, sites$id %in% first$sites$id)
})

test_that("the least overlap is what the probabilities force", {
  set.seed(1)
  first <- drawn_from(build(400))
  expect_false(any(draw_sample(update(first, n = 100, overlap = "least"))$.kept))
  expect_equal(sum(draw_sample(update(first, n = 300, overlap = "least"))$.kept), 100)
})

test_that("a kept site stays in its panel, and the minimum distance holds", {
  skip_if_not_installed("sf")
  set.seed(1)
  map <- lapply(frames, sf::st_as_sf, coords = c("east", "north"), remove = FALSE)
  first <- drawn_from(build(32, panels = 4, min_distance = 100, x = map$old))
  for (n in c(20, 48)) {
    later <- update(first, map$new, n, id = ~id, control = dbd_control(effort = 0.05))
    sites <- draw_sample(later)
    kept <- sites[sites$.kept, ]
    expect_identical(kept$.panel, first$sites$.panel[match(kept$id, first$sites$id)])
    expect_lte(diff(range(table(sites$.panel))), 2)
    expect_gte(min(dist(cbind(sites$east, sites$north))), 100)
    part <- transform(sites[sites$.panel <= 2, ], one = 1)
    found <- quietly(estimate_population(later, part, ~one, statistics = "total"))
    expect_equal(found$estimate, 600)
  }
  withr::local_pdf(NULL)
  expect_silent(plot(later, sites))
  expect_refusal(update(first, frames$new, id = ~id), "minimum distance.*same coordinate")
})

test_that("arguments carry over, or are asked for", {
  set.seed(1)
  first <- drawn_from(build(c(east = 10, west = 20), strata = ~region))
  sites <- draw_sample(update(first, frames$new, id = ~id))
  expect_equal(c(table(sites$region)), c(east = 10, west = 20))
  expect_said(update_design(first$design, first$sites, n = 40, control = quick), "in proportion")
  legacy <- c(1, rep(19 / 599, 599))
  first <- drawn_from(build(20, prob = legacy))
  expect_equal(inclusion_prob(update(first, n = 40)), c(1, rep(39 / 599, 599)))
  expect_refusal(update(first, frames$new, id = ~id), "`prob` cannot be carried.*Give `prob`")
  first <- drawn_from(build(20))
  expect_refusal(update(first, frames$new[c("id", "east")], id = ~id), "`vars` cannot be carried")
})

test_that("keys, frames and sites that do not fit are refused", {
  first <- seeded(drawn_from(build(20)))
  with_key <- function(key) update(first, transform(frames$new, id = key), id = ~id)
  keys <- frames$new$id
  expect_refusal(update(first, frames$new), "`id` is missing")
  expect_refusal(with_key(replace(keys, 3, NA)), "missing in row 3 of `x`")
  expect_refusal(with_key(replace(keys, 3, keys[9])), "repeated in `x`, as in rows 3 and 9")
  expect_refusal(with_key(1:600), "text in the earlier frame, and numeric in `x`")
  expect_refusal(with_key(paste0("x", keys)), "no unit in common")
  expect_s3_class(with_key(factor(keys)), "dbd")
  respelt <- transform(frames$new, id = replace(id, 1, toupper(id[1])))
  expect_warned(
    update_design(first$design, first$sites, respelt, id = ~id, control = quick), "letter case"
  )
  cleaned <- frames$old[-first$sites$.unit[1:8], ]
  expect_warned(
    update_design(first$design, first$sites, cleaned, id = ~id, control = quick), "found them dead"
  )
  expect_refusal(update_design(first$design, first$sites[-1, ]), "`sites` is not a sample")
  later <- update(first)
  expect_refusal(refine_design(later), "is an update")
  expect_refusal(draw_sample(later, panels = 2), "one sample")
})

test_that("a form with reserves and statuses stands for its sample", {
  set.seed(1)
  design <- build(20)
  file <- withr::local_tempfile(fileext = ".csv")
  write_sites(draw_sample(design, reserves = 1), file)
  form <- transform(read_sites(file), .status = "nonresponse")
  sites <- draw_sample(update(list(design = design, sites = form[40:2, ]), n = 30))
  expect_setequal(sites$.unit[sites$.kept], form$.unit[1:20])
  write_sites(sites, file, overwrite = TRUE)
  expect_identical(read_sites(file)$.kept, sites$.kept)
})

test_that("a seed gives one update on any threads and instruction set", {
  first <- seeded(drawn_from(build(60, panels = 3)))
  samples <- function(threads) {
    control <- dbd_control(effort = 0.02, threads = threads)
    as.matrix(seeded(update(first, frames$new, 45, id = ~id, control = control)))
  }
  expected <- samples(2)
  for (kernel in cpp_kernels()) {
    expect_identical(withr::with_options(list(dbdtc.kernel = kernel), samples(1)), expected)
  }
})

test_that("rasters are matched by their cells, on one grid", {
  skip_if_not_installed("sf")
  skip_if_not_installed("terra")
  set.seed(1)
  raster <- function(east, crs = "EPSG:32633") {
    terra::rast(xmin = east, xmax = 20, ymin = 0, ymax = 10, resolution = 1, crs = crs, vals = 1)
  }
  first <- drawn_from(dbd(raster(5), 10, ~geometry, control = quick))
  sites <- draw_sample(update(first, raster(0), 20))
  places <- function(sites) sf::st_as_text(sf::st_geometry(sites))
  expect_setequal(places(sites[sites$.kept, ]), places(first$sites))
  expect_refusal(update(first, raster(5, "EPSG:32634")), "not on the grid")
})
