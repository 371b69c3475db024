skip_if_not_installed("sf")

as_points <- function(data, crs = 28992) {
  sf::st_as_sf(data, coords = c("x", "y"), crs = crs)
}

test_that("the location counts as two variables and keeps its shape", {
  points <- as_points(meuse[c("x", "y", "elev")])
  sf::st_geometry(points) <- "shape"
  map <- as.vector(dist(meuse[c("x", "y")]))
  located <- map / sqrt(mean(c(var(meuse$x), var(meuse$y))))
  expect_equal(distances_of(points, ~shape), located)
  expect_equal(distances_of(points, "geometry", scale = FALSE), map)
  expect_equal(distances_of(points), sqrt(located^2 + distances_of(meuse$elev)^2))
  expect_equal(distances_of(points, ~ elev + geometry), distances_of(points))
  for (vars in list(~elev, ~ . - geometry, ~ . - shape)) {
    expect_equal(distances_of(points, vars), distances_of(meuse$elev))
  }

  design <- dbd(points, 18, control = quick)
  sites <- draw_sample(design)
  expect_identical(attr(sites, "sf_column"), "shape")
  expect_equal(sf::st_geometry(sites), sf::st_geometry(points)[sites$.unit])
  expect_equal(estimate_mean(design, sites, ~elev)$estimate, mean(sites$elev))
  path <- withr::local_tempfile()
  for (format in list(c(write.csv, read.csv), c(write.csv2, read.csv2))) {
    format[[1]](sites[18:1, ], path)
    expect_equal(estimate_mean(design, format[[2]](path), ~elev)$estimate, mean(sites$elev))
  }
  expect_equal(nrow(sample_balance(points, sites)), 1)
  expect_length(lpm_sample(points, 9), 9)
  expect_length(local_cube_sample(points, 9), 9)
  expect_length(compress_population(points, 9, 2), 18)
  expect_length(make_strata(points, 3), 162)
  expect_s3_class(draw_sample(dbd_circular(points, 9, control = quick)), "sf")
  expect_equal(nrow(compare_designs(points, 9, draws = 5, control = quick)$balance), 5)
})

test_that("longitude and latitude give true distances across the date line", {
  points <- as_points(data.frame(x = c(179.9, -179.9, 179.5, -179), y = c(60, 60, 60.3, 59)), 4326)
  true <- as.vector(as.dist(unclass(sf::st_distance(points))))
  # The reference is a sphere, which differs from the ellipsoid by up to 0.5%.
  expect_equal(distances_of(points, scale = FALSE) / true, rep(1, 6), tolerance = 0.005)
  squares <- sf::st_as_sfc(crs = 4326, c(
    "POLYGON((179 -1, -179 -1, -179 1, 179 1, 179 -1))",
    "POLYGON((177 -1, 179 -1, 179 1, 177 1, 177 -1))"
  ))
  previous <- suppressMessages(sf::sf_use_s2(FALSE))
  withr::defer(suppressMessages(sf::sf_use_s2(previous)))
  expect_equal(distances_of(squares, scale = FALSE), 222630, tolerance = 1e-3)
  expect_false(sf::sf_use_s2())
})

test_that("polygons are units, and an empty geometry is refused", {
  counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  design <- dbd(counties, 10, ~ geometry + log(BIR74), control = quick)
  sites <- draw_sample(design)
  expect_identical(sites$NAME, counties$NAME[sites$.unit])
  expect_s3_class(sf::st_geometry(sites), "sfc_MULTIPOLYGON")
  withr::local_pdf(NULL)
  expect_silent(plot(design, sites))
  sf::st_geometry(counties)[[4]] <- sf::st_multipolygon()
  expect_refusal(dbd(counties, 10, ~AREA), "1 empty geometry \\(row 4\\)")
})

skip_if_not_installed("terra")

small_raster <- function() {
  height <- terra::rast(nrows = 8, ncols = 12, extent = c(0, 120, 0, 40), crs = "EPSG:28992")
  cover <- height
  terra::values(height) <- c(rep(NA, 6), sqrt(1:90))
  terra::values(cover) <- c(rep(NA, 6), rep(c(10, 20, 30), 30))
  levels(cover) <- data.frame(id = c(10, 20, 30, 40), cover = c("bog", "heath", "wood", "ice"))
  stats::setNames(c(height, cover), c("height", "land cover"))
}

test_that("a raster's units are its cells with values", {
  raster <- small_raster()
  cells <- terra::as.data.frame(raster, xy = TRUE)
  expect_equal(distances_of(raster), distances_of(as_points(cells)))

  path <- withr::local_tempfile()
  saveRDS(dbd(raster, 9, control = quick), path)
  design <- readRDS(path)
  expect_setequal(as.matrix(design), 7:96)
  expect_equal(inclusion_prob(design), rep(c(0, 0.1), c(6, 90)))
  sites <- draw_sample(design, reserves = 1)
  expect_equal(unname(sf::st_coordinates(sites)), unname(terra::xyFromCell(raster, sites$.unit)))
  expect_true(sf::st_crs(sites) == sf::st_crs(28992))
  expect_identical(sites$`land cover`, raster[sites$.unit][[2]])
  expect_equal(estimate_mean(design, sites[1:9, ], ~height)$estimate, mean(sites$height[1:9]))
  expect_equal(mean(sample_balance(raster, as.matrix(design))$energy), energy_of(design))
  expect_refusal(sample_balance(raster, 5:8), "not units of the frame: 5 and 6")
  expect_true(all(c(lpm_sample(raster, inclusion_prob(design)), local_cube_sample(raster, 80)) > 6))
  expect_setequal(compress_population(raster, 9, 10), 7:96)
  blocks <- make_strata(raster, 3)
  sites <- draw_sample(dbd(raster, 9, strata = blocks, control = quick))
  expect_identical(sites$.stratum, blocks[sites$.unit])
  withr::local_pdf(NULL)
  expect_silent(plot(design, sites))
})

test_that("cells missing in some layers are reported, and a huge raster is refused", {
  raster <- small_raster()
  raster[[1]][c(20, 30)] <- NA
  expect_warning(design <- dbd(raster, 8, control = quick), "cells 20 and 30")
  expect_equal(summary(design)$N, 88)
  expect_equal(summary(dbd(raster, 9, ~`land cover`, control = quick))$N, 90)
  expect_refusal(dbd(terra::rast(nrows = 1e5, ncols = 1e5), 10), "memory.*aggregate")
})

test_that("a raster in longitude and latitude has true distances", {
  raster <- terra::rast(nrows = 1, ncols = 4, extent = c(-180, 180, -1, 1), vals = 1)
  expect_equal(distances_of(raster, scale = FALSE)[c(1, 3)], rep(6378137 * sqrt(2), 2))
})
