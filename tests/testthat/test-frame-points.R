skip_if_not_installed("sf")
skip_if_not_installed("terra")

wkt <- function(text, crs) sf::st_as_sfc(text, crs = crs)

# Within four standard errors, and the precision of the truth.
expect_unbiased <- function(total, truth, runs = 25, slack = 1e-6) {
  set.seed(1)
  totals <- replicate(runs, total())
  expect_lt(abs(mean(totals) - truth), 4 * sd(totals) / sqrt(runs) + slack * truth)
}

test_that("areas and totals are unbiased, with holes, parts and any map unit", {
  text <- "MULTIPOLYGON(((0 0, 900 0, 900 700, 0 0), (500 100, 800 100, 800 300, 500 100)),
    ((5000 5000, 5100 5000, 5100 5100, 5000 5100, 5000 5000)))"
  area <- 900 * 700 / 2 - 300 * 200 / 2 + 1e4
  expect_unbiased(function() sum(point_frame(wkt(text, NA), 100)$.measure), area, 100)
  expect_unbiased(
    function() sum(point_frame(wkt(text, 2264), 300)$.measure), area * 0.3048006^2, 10
  )
  # The total of x is the area times the centroid's x.
  expect_unbiased(runs = 100, truth = 315000 * 600 - 3e4 * 700 + 1e4 * 5050, function() {
    points <- point_frame(wkt(text, NA), 100)
    sum(points$.measure * sf::st_coordinates(points)[, 1])
  })
  corridor <- wkt("POLYGON((0 0, 1 0, 10001 10000, 10000 10000, 0 0))", NA)
  expect_equal(nrow(point_frame(corridor, 500)), 500, tolerance = 0.05)
})

test_that("areas on the globe are those of the ellipsoid, across the date line and at a pole", {
  skip_on_cran()
  shapes <- c(
    "POLYGON((178 60, -177 60, -177 64, 178 64, 178 60), (179 61, 179 62, -179 62, 179 61))",
    "POLYGON((0 85, 90 85, 180 85, -90 85, 0 85))"
  )
  truth <- function(ring) terra::expanse(terra::vect(ring, crs = "EPSG:4326"))
  areas <- c(
    truth("POLYGON((8 60, 13 60, 13 64, 8 64, 8 60), (9 61, 9 62, 11 62, 9 61))"),
    4 * truth("POLYGON((0 85, 90 85, 0 90, 0 85))")
  )
  for (index in 1:2) {
    total <- function() sum(quietly(point_frame(wkt(shapes[index], 4326), 2000))$.measure)
    expect_unbiased(total, areas[index], 8, slack = 1e-4)
  }
})

test_that("a network gives shares of its length", {
  streams <- sf::st_sf(kind = c("main", "side"), geometry = wkt(crs = 32633, c(
    "LINESTRING(500000 0, 503000 4000, 503000 5200)",
    "MULTILINESTRING((500000 0, 500000 1800), (501000 0, 503000 0))"
  )))
  for (x in list(streams, terra::vect(streams), sf::st_transform(streams, 4326))) {
    points <- point_frame(x, 1000)
    expect_equal(sum(points$.measure), 10000, tolerance = 1e-3)
    expect_equal(mean(points$kind == "main"), 0.62, tolerance = 2e-3)
    gaps <- sf::st_distance(
      sf::st_transform(points[c(1, 500, 999), ], 32633), sf::st_union(streams)
    )
    expect_lt(max(as.double(gaps)), 0.05)
  }
  design <- dbd(points, 50, control = quick)
  expect_said(total <- estimate_total(design, draw_sample(design), ~ I(kind != "")), "times metres")
  expect_equal(total$estimate, sum(points$.measure))
  across <- point_frame(wkt("LINESTRING(179 0, -179 0)", 4326), 10)
  expect_equal(sum(across$.measure), 2 * pi * 6378137 / 180, tolerance = 1e-5)
  expect_true(all(abs(sf::st_coordinates(across)[, 1]) >= 179))
})

test_that("small strata get denser points, and the design and the estimates allow for it", {
  set.seed(1)
  owners <- sf::st_sf(owner = c("state", "church"), geometry = wkt(crs = NA, c(
    "POLYGON((0 0, 99 0, 99 100, 0 100, 0 0))", "POLYGON((99 0, 100 0, 100 100, 99 100, 99 0))"
  )))
  total <- function() {
    with(point_frame(owners, 400, strata = ~owner), sum(.measure[owner == "church"]))
  }
  expect_unbiased(total, 100, 100)
  points <- point_frame(owners, 2000, strata = ~owner)
  expect_gt(sum(points$owner == "church"), 200)
  design <- quietly(dbd(points, 20, control = quick))
  expect_identical(summary(design)$variables, c("owner", "geometry"))
  expect_equal(inclusion_prob(design), 20 * proportions(points$.measure))
  design <- quietly(dbd(points, c(state = 9, church = 6), strata = ~owner, control = quick))
  sites <- transform(draw_sample(design), holy = owner == "church")
  share <- weighted.mean(points$owner == "church", points$.measure)
  expect_equal(quietly(estimate_population(design, sites, ~holy))$estimate[1], share)
  expect_equal(quietly(estimate_mean(design, sites, ~holy))$estimate, share)
  expect_refusal(dbd(points, 20, ~.measure), "size measure, not a variable")
})

globe <- function() {
  grid <- terra::rast(nrows = 40, ncols = 30, extent = c(0, 30, 0, 80), crs = "EPSG:4326")
  setNames(terra::init(grid, "y") > 60, "cold")
}

test_that("a raster in longitude and latitude gives means by area", {
  set.seed(1)
  areas <- terra::values(terra::cellSize(globe()))
  truth <- weighted.mean(terra::values(globe()), areas)
  expect_unbiased(slack = 1e-3, truth = truth * sum(areas), function() {
    with(point_frame(globe(), 500), sum(.measure[cold]))
  })
  census <- dbd(globe(), 1200, ~geometry)
  found <- quietly(estimate_population(census, draw_sample(census), ~cold))
  expect_equal(found$estimate / c(1, sum(areas)), rep(truth, 2), tolerance = 1e-3)
  expect_warning(estimate_mean(census, draw_sample(census), ~cold), "unequal size")
})

test_that("a raster's gaps, categories and small strata are kept apart", {
  cover <- terra::rast(nrows = 50, ncols = 50, extent = c(0, 50, 0, 50), crs = "local")
  terra::values(cover) <- rep(c(NA, 1, 7), c(1250, 1200, 50))
  levels(cover) <- data.frame(id = 1, cover = "forest")
  path <- withr::local_tempfile(fileext = ".tif")
  filed <- terra::writeRaster(cover, path)
  points <- seeded(point_frame(filed, 2000, strata = ~cover))
  expect_identical(levels(points$cover), c("forest", "7"))
  expect_gt(sum(points$cover == "7"), 200)
  expect_equal(as.vector(tapply(points$.measure, points$cover, sum)), c(1200, 50), tolerance = 0.05)
})

test_that("covariates come from another system, and gaps and overlaps are reported", {
  set.seed(1)
  area <- wkt("POLYGON((4e5 66e5, 6e5 66e5, 6e5 67e5, 4e5 67e5, 4e5 66e5))", 32633)
  points <- point_frame(area, 300, covariates = globe())
  expect_identical(points$cold, sf::st_coordinates(sf::st_transform(points, 4326))[, 2] > 60,
    ignore_attr = TRUE
  )
  north <- terra::crop(globe(), c(0, 30, 60, 80))
  expect_warning(kept <- point_frame(area, 300, covariates = north), "missing a value of `cold`")
  expect_equal(sum(kept$.measure), 2e10, tolerance = 0.15)
  expect_said(twice <- point_frame(c(area, area), 300), "overlap on 100%")
  expect_equal(sum(twice$.measure), 2e10, tolerance = 0.2)
})

test_that("what is not an area is refused, and an area points to point_frame()", {
  area <- sf::st_buffer(wkt("POINT(0 0)", 32633), 500)
  expect_refusal(dbd(area, 30), "point_frame")
  expect_refusal(dbd(terra::rast(nrows = 1e5, ncols = 1e5), 10), "point_frame")
  expect_refusal(point_frame(sf::st_centroid(area)), "only polygons or only lines")
  expect_refusal(point_frame(trees), "polygons, lines or a raster")
  expect_refusal(point_frame(area, 1e8), "`size`")
  expect_refusal(point_frame(area, covariates = trees), "`covariates`")
})

test_that("a file's cells are read as terra reads them, if scaled, flagged or beyond 2^31", {
  skip_if_not_installed("terra")
  written <- function(values, ...) {
    file <- withr::local_tempfile(fileext = ".tif", .local_envir = parent.frame())
    terra::writeRaster(terra::rast(nrows = 2, ncols = 3, vals = values), file, ...)
  }
  scaled <- written(c(1, 2.5, -5, 3, -5, 4), datatype = "INT2S", scale = 0.5)
  terra::NAflag(scaled) <- -5
  expect_identical(raster_columns(scaled, c(6, 2, 3, 5))[[1]], c(4, 2.5, NA, NA))
  wide <- written(c(5, 3e9, 1:4), datatype = "INT4U")
  expect_identical(raster_columns(wide, c(2, 6, 1))[[1]], c(3e9, 4, 5))
})

test_that("integer coordinates are as good as others", {
  skip_if_not_installed("sf")
  corners <- cbind(c(0L, 50000L, 50000L, 0L, 0L), 6600000L + c(0L, 0L, 50000L, 50000L, 0L))
  for (shape in list(sf::st_linestring, function(ring) sf::st_multipolygon(list(list(ring))))) {
    frame <- function(ring) seeded(point_frame(sf::st_sfc(shape(ring), crs = 32633), 200))
    expect_identical(frame(corners), frame(corners + 0))
  }
})
