# Areas and lengths in unknown and angular units, across datum shifts, and on the whole earth.

skip_if_not_installed("sf")
skip_if_not_installed("terra")

measures <- function(x, size = 3000) seeded(quietly(point_frame(x, size)))$.measure
degree_cells <- function(west, east, south, north) {
  grid <- terra::rast(nrows = 200, ncols = 200, extent = c(west, east, south, north), vals = 1)
  sum(terra::values(terra::cellSize(grid)))
}

test_that("an unknown unit is a map unit", {
  shapes <- c("POLYGON((0 0, 100 0, 100 100, 0 100, 0 0))" = 1e4, "LINESTRING(0 0, 30 40)" = 50)
  for (shape in names(shapes)) {
    path <- withr::local_tempfile(fileext = ".gpkg")
    quietly(sf::st_write(sf::st_as_sfc(shape), path, quiet = TRUE))
    saved <- sf::st_read(path, quiet = TRUE)
    expect_equal(sum(measures(saved)), shapes[[shape]], tolerance = 0.02)
    cover <- terra::rast(extent = c(0, 100, 0, 100), crs = "", vals = 7, names = "v")
    expect_setequal(point_frame(saved, 20, covariates = cover)$v, 7)
  }
})

test_that("grads are 0.9 degrees in rasters, polygons and lines", {
  grid <- terra::rast(
    nrows = 10, ncols = 10, extent = c(0, 2, 96, 98), crs = "EPSG:4807", vals = 1, names = "one"
  )
  truth <- degree_cells(0, 1.8, 86.4, 88.2)
  expect_equal(sum(measures(grid)) / truth, 1, tolerance = 0.02)
  census <- dbd(grid, 100, ~geometry)
  total <- quietly(estimate_population(census, draw_sample(census), ~one, statistics = "total"))
  expect_equal(total$estimate / truth, 1, tolerance = 1e-3)
  square <- sf::st_as_sfc("POLYGON((0 50, 1 50, 1 51, 0 51, 0 50))", crs = 4807)
  expect_equal(sum(measures(square)) / degree_cells(0, 0.9, 45, 45.9), 1, tolerance = 0.02)
  equator <- sf::st_as_sfc("LINESTRING(0 0, 10 0)", crs = 4807)
  expect_equal(sum(measures(equator)), 9 * 111319.49, tolerance = 1e-3)
})

test_that("the edge of a datum shift's region is no change of scale", {
  centre <- sf::st_transform(sf::st_sfc(sf::st_point(c(33.9, -3)), crs = 4326), 21036)
  square <- sf::st_as_sfc(sf::st_bbox(sf::st_buffer(centre, 2500)))
  expect_true(is_constant(measures(square, 5000)))
  expect_equal(sum(measures(sf::st_boundary(square))), 2e4, tolerance = 1e-3)
})

test_that("a projection's scale needs no datum grid, and a failure to unproject is an error", {
  square <- "POLYGON((0 8399738, 1000 8399738, 1000 8400738, 0 8400738, 0 8399738))"
  crs <- "+proj=merc +a=6378137 +b=6378137 +nadgrids=absent.gsb"
  at_60_degrees <- suppressWarnings(sf::st_as_sfc(square, crs = crs))
  expect_equal(sum(measures(at_60_degrees)), 1e6 / 4, tolerance = 0.02)
  off_the_earth <- sf::st_as_sfc(square, crs = "+proj=ortho +datum=WGS84")
  expect_refusal(point_frame(off_the_earth, 20), "cannot be transformed.*outside")
})

test_that("the whole earth and its longest lines have their true sizes", {
  world <- sf::st_bbox(c(xmin = -180, ymin = -90, xmax = 180, ymax = 90), crs = 4326)
  for (earth in list(sf::st_as_sfc(world), terra::rast(vals = 1))) {
    expect_equal(sum(measures(earth, 1e4)), 5.10066e14, tolerance = 0.01)
  }
  lengths <- c(
    "LINESTRING(10 -90, 10 90)" = 20003931, "LINESTRING(0 0, 179 0)" = 179 * 111319.49,
    "LINESTRING(0 0, 120 0, -120 0, 0 0)" = 40075017, "LINESTRING(0 0, 50 90)" = 10001966
  )
  for (line in names(lengths)) {
    expect_equal(sum(measures(sf::st_as_sfc(line, crs = 4326))), lengths[[line]], tolerance = 1e-4)
  }
  expect_refusal(point_frame(sf::st_as_sfc("LINESTRING(0 0, 180 0)", crs = 4326)), "opposite")
})

test_that("a world raster has the area of the earth, whatever its corners hold", {
  skip_if_not_installed("sf")
  skip_if_not_installed("terra")
  set.seed(1)
  for (name in c("moll", "sinu", "eqearth", "robin")) {
    world <- terra::rast(
      nrows = 100, ncols = 200, extent = c(-2.1e7, 2.1e7, -1.05e7, 1.05e7), vals = 1,
      crs = paste0("+proj=", name, " +datum=WGS84")
    )
    expect_equal(sum(quietly(point_frame(world, 5000))$.measure), 5.1006e14, tolerance = 0.02)
    design <- quietly(dbd(world, 5, vars = ~geometry, control = dbd_control(effort = 0.01)))
    areas <- frame_measure(design$frame) %||% rep(2.1e5^2, frame_size(design$frame))
    expect_equal(sum(areas), 5.1006e14, tolerance = 0.02)
  }
  pacific <- terra::rast(
    nrows = 10, ncols = 10, extent = c(1.9e7, 2.1e7, -1e5, 1e5), vals = 1, crs = "EPSG:3857"
  )
  expect_equal(sum(point_frame(pacific, 2000)$.measure), 4e11, tolerance = 0.03)
})

test_that("sizes are right for a box of nearly the whole world, on Mars and without a system", {
  skip_if_not_installed("sf")
  skip_if_not_installed("terra")
  set.seed(1)
  box <- function(east, north, crs) {
    sf::st_as_sfc(sf::st_bbox(c(xmin = -east, ymin = -north, xmax = east, ymax = north), crs = crs))
  }
  area <- function(x) sum(point_frame(x, 4000)$.measure)
  for (east in c(179.9999, 180.004)) {
    expect_equal(area(box(east, 90, 4326)), 5.1006e14, tolerance = 0.02)
  }
  mars <- sf::st_crs("+proj=longlat +R=3389500")
  expect_equal(area(box(180, 90, mars)), 4 * pi * 3389500^2, tolerance = 0.02)
  file <- withr::local_tempfile(fileext = ".gpkg")
  suppressWarnings(terra::writeVector(terra::vect(box(20, 10, sf::NA_crs_)), file))
  expect_equal(area(sf::st_read(file, quiet = TRUE)), 800, tolerance = 0.02)
})
