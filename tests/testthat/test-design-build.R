n <- c(setosa = 2, versicolor = 10, virginica = 5)
design <- seeded(dbd(iris, n, ~ . - Species, strata = ~Species, joint = TRUE, control = quick))
samples <- as.matrix(design)

test_that("every sample has each stratum's size, and every unit its count", {
  expect_configuration(samples, 17, rep(unname(n), each = 50))
  expect_true(all(apply(samples, 2, function(s) table(iris$Species[s]) == n)))
  expect_identical(as.matrix(design, stratum = "versicolor"), samples[3:12, ])
  expect_equal(inclusion_prob(design), rep(unname(n) / 50, each = 50))
  expect_output(print(design), "3 strata, balanced together")
})

test_that("the energy is that of the whole weighted sample", {
  distances <- as.matrix(dist(scale(iris[1:4])))
  energies <- apply(samples, 2, function(s) {
    gap <- replace(numeric(150), s, 1 / inclusion_prob(design)[s]) - 1
    -drop(gap %*% distances %*% gap) / 150^2
  })
  expect_equal(energy_of(design), mean(energies))
  trace <- combined_trace(design)
  expect_equal(trace$mean[nrow(trace) - 1], energy_of(design), tolerance = 1e-3)
  refined <- refine_design(design, dbd_control(effort = 0.1))
  expect_lte(energy_of(refined), energy_of(design))
  expect_true(all(apply(as.matrix(refined), 2, function(s) table(iris$Species[s]) == n)))
  withr::local_pdf(NULL)
  expect_silent(plot(refined))
})

test_that("the strata are drawn together", {
  drawn <- draw_sample(design, reserves = 1)
  expect_true(any(apply(samples, 2, setequal, drawn$.unit[1:17])))
  expect_identical(drawn$Species[18:34], drawn$Species[1:17])
  incidence <- apply(samples, 2, tabulate, 150)
  expect_equal(unname(joint_inclusion_prob(design, 1:150)), tcrossprod(incidence) / 50)
  mixed <- rbind(draw_sample(design, which = 1)[1:2, ], draw_sample(design, which = 2)[3:17, ])
  expect_refusal(estimate_total(design, mixed, ~Petal.Width), "not a sample")
  expect_refusal(draw_sample(design, which = n), "share their samples")
  disjoint <- dbd(iris, n, strata = ~Species, joint = TRUE, support = 5, control = quick)
  expect_false(anyDuplicated(draw_sample(disjoint, panels = 3)$.unit) > 0)
  expect_refusal(
    dbd(iris, n, strata = ~Species, joint = TRUE, control = dbd_control(algorithm = "single")),
    "sweep"
  )
})

test_that("small strata gain from it, the print says so, and the estimators know", {
  set.seed(1)
  frame <- data.frame(x = runif(600), zone = rep(1:20, 30))
  frame$y <- 10 * frame$x + rnorm(600, sd = 0.3)
  build <- function(joint) dbd(frame, 40, ~x, strata = ~zone, joint = joint, control = quick)
  expect_output(print(apart <- build(FALSE)), "joint = TRUE")
  together <- build(TRUE)
  expect_lt(design_errors(together, cbind(frame$y)), design_errors(apart, cbind(frame$y)) / 3)
  for (variance in c("adaptive", "local_mean", "variogram")) {
    found <- sapply(every_sample(together), function(sites) {
      quietly(estimate_total(together, sites, ~y, variance = variance))$se^2
    })
    # The noise alone sets the true variance.
    expect_equal(mean(found) / (600^2 * 0.09 * (1 / 40 - 1 / 600)), 1.25, tolerance = 0.4)
  }
})

rebuilt <- function(runs, ...) {
  lapply(seq_len(runs), function(run) {
    draw_sample(quietly(dbd(..., control = dbd_control(effort = 0.001))))$.unit
  })
}

test_that("rebuilt joint designs have the stated frequencies", {
  skip_on_cran()
  set.seed(1)
  frame <- data.frame(
    x = runif(24), size = c(100, runif(23, 1, 4)), zone = rep(c("a", "b", "c"), 8)
  )
  sizes <- c(a = 3, b = 1, c = 4)
  prob <- inclusion_prob(
    quietly(dbd(frame, sizes, ~x, prob = ~size, strata = ~zone, control = quick))
  )
  expect_identical(prob[1], 1)
  draws <- rebuilt(600, frame, sizes, ~x, prob = ~size, strata = ~zone, joint = TRUE, support = 5)
  expect_frequencies(draws, prob)
})

skip_if_not_installed("sf")

places <- sf::st_as_sf(meuse, coords = c("x", "y"), crs = 28992)
closest <- function(rows) min(dist(meuse[rows, c("x", "y")]))
spaced <- function(distance, x = places, ...) {
  seeded(
    dbd(x, 18, ~ elev + om, ..., min_distance = distance, control = dbd_control(effort = 0.05))
  )
}

test_that("sites and reserves keep the distance, across strata, without the location in vars", {
  design <- expect_silent(spaced(200, strata = ~lime))
  expect_gte(min(apply(as.matrix(design), 2, closest)), 200)
  expect_lt(min(apply(as.matrix(spaced(NULL)), 2, closest)), 200)
  expect_output(print(design), "Minimum distance: +200, kept in every sample")
  expect_gte(min(apply(as.matrix(refine_design(design, quick)), 2, closest)), 200)
  drawn <- draw_sample(design, reserves = 1)
  for (site in 1:18) {
    expect_gte(closest(replace(drawn$.unit[1:18], site, drawn$.unit[18 + site])), 200)
  }
  expect_refusal(draw_sample(quietly(spaced(500)), reserves = 5), "too few `reserves`")
})

test_that("the distance may have a unit, and is in metres on the globe", {
  skip_if_not_installed("units")
  expect_identical(spaced(units::set_units(0.2, "km")), spaced(200))
  feet <- sf::st_set_crs(sf::st_set_crs(places, NA), 2264)
  converted <- spaced(units::set_units(30.48006, "m"), feet)
  expect_equal(summary(converted)$spacing$distance, 100, tolerance = 1e-6)
  globe <- sf::st_transform(places, 4326)
  apart <- as.matrix(as.dist(unclass(sf::st_distance(globe))))
  expect_gte(
    min(apply(as.matrix(spaced(200, globe)), 2, function(s) min(as.dist(apart[s, s])))), 200
  )
  expect_refusal(spaced(units::set_units(1, "kg")), "must be a length")
  expect_refusal(spaced(-1), "`min_distance`")
  expect_refusal(spaced(100, meuse), "needs a frame with a location.*st_as_sf")
})

test_that("cells may be exactly the distance apart", {
  skip_if_not_installed("terra")
  grid <- terra::rast(nrows = 8, ncols = 8, extent = c(0, 240, 0, 240), crs = "local", vals = 1:64)
  design <- seeded(dbd(grid, 16, ~geometry, min_distance = 60))
  expect_identical(summary(design)$spacing[c("broken", "closest")], list(broken = 0, closest = 60))
})

test_that("a distance that cannot be met is reported, with the certain units' neighbours", {
  expect_warning(design <- spaced(450), "broken in .*% of the samples")
  apart <- apply(as.matrix(design), 2, closest)
  record <- summary(design)$spacing
  expect_equal(c(record$broken, record$closest), c(mean(apart < 450), min(apart)))
  expect_equal(closest(record$pair), min(apart))
  expect_output(print(design), "450, broken in")
  warnings <- capture_warnings(spaced(100, prob = c(1, rep(17 / 161, 161)), support = 161))
  expect_match(gsub("\\s+", " ", warnings[1]), "certainty unit 1: unit 2\\.")
})

test_that("rebuilt designs have the stated frequencies, whether or not the distance is met", {
  skip_on_cran()
  set.seed(2)
  few <- places[1:20, ]
  prob <- 4 * proportions(few$copper)
  for (distance in c(100, 2000)) {
    draws <- rebuilt(400, few, 4, ~elev, prob = ~copper, support = 3, min_distance = distance)
    expect_frequencies(draws, prob)
  }
})
