# Sizes on the ground, whatever the map.

skip_if_not_installed("sf")
skip_if_not_installed("terra")

wkt <- function(text, crs = NA) sf::st_as_sfc(text, crs = crs)
box <- function(west, south, east, north, crs = 4326) {
  sf::st_as_sfc(sf::st_bbox(c(xmin = west, ymin = south, xmax = east, ymax = north), crs = crs))
}
dense <- function(x, step = 0.1) {
  sf::st_set_crs(sf::st_segmentize(sf::st_set_crs(x, NA), step), 4326)
}
extent <- function(x, size = 3000) sum(seeded(quietly(point_frame(x, size)))$.measure)
true_area <- function(x) terra::expanse(terra::vect(x))

test_that("areas and lengths are the ellipsoid's in any projection, up to 70 degrees", {
  systems <- list(
    3857, 6933, "+proj=moll +datum=WGS84", "+proj=laea +lat_0=52 +lon_0=10 +datum=WGS84", 32632,
    "+proj=utm +zone=32 +units=ft +vunits=m +datum=WGS84"
  )
  for (latitude in c(0, 25, 50, 69.5)) {
    area <- dense(box(10, latitude, 11, latitude + 0.5))
    lines <- lapply(list(c(1, 0), c(0, 0.5), c(1, 0.5)), function(step) {
      dense(sf::st_sfc(sf::st_linestring(rbind(c(10, latitude), c(10, latitude) + step))))
    })
    truth <- c(true_area(area), vapply(lines, function(line) terra::perim(terra::vect(line)), 1))
    for (crs in systems) {
      found <- vapply(c(list(area), lines), function(x) extent(sf::st_transform(x, crs)), 1)
      expect_lt(max(abs(found / truth - 1)), 0.02)
    }
  }
})

test_that("a map is used as it is where it is true in what is measured", {
  area <- sf::st_transform(box(10, 60, 11, 61), 6933)
  expect_true(is_constant(expect_silent(point_frame(area, 50))$.measure))
  expect_said(point_frame(sf::st_boundary(area), 50), "scales lengths by 0.5.* to 1.7")
  expect_said(point_frame(sf::st_transform(area, 3857), 50), "scales areas by 3.9.* to 4.2")
  on_mars <- box(0, 0, 1e5, 1e5, "+proj=merc +R=3396190")
  expect_equal(extent(on_mars), 1e10, tolerance = 0.01)
})

test_that("a raster in Web Mercator gives shares and totals of the ground", {
  grid <- terra::rast(nrows = 30, ncols = 10, extent = c(0, 1e6, 0, 15e6), crs = "EPSG:3857")
  north <- setNames(terra::init(grid, "y") > 8.5e6, "north")
  corners <- sf::sf_project("EPSG:3857", "OGC:CRS84", cbind(1e6, c(8.5e6, 15e6)))
  part <- function(south) true_area(dense(box(0, south, corners[1], corners[4])))
  truth <- part(corners[3]) * c(1 / part(0), 1)
  expect_said(census <- dbd(north, 300, ~geometry), "those on the ground are used")
  saved_before <- census
  saved_before$frame$grid$is_true_to_area <- NULL
  for (design in list(census, saved_before)) {
    found <- quietly(estimate_population(design, draw_sample(design), ~north))
    expect_equal(found$estimate / truth, c(1, 1), tolerance = 2e-3)
  }
  points <- seeded(quietly(point_frame(north, 20000)))
  expect_equal(sum(points$.measure[points$north]) / truth[2], 1, tolerance = 0.02)
  expect_warning(estimate_mean(census, draw_sample(census), ~north), "unequal size")
})

test_that("a distance with a unit is kept on the ground, and a bare one on the map", {
  points <- seeded(point_frame(box(10, 60, 10.2, 60.1), 600))["geometry"]
  projected <- cbind(sf::st_transform(points, 3857), u = sin(seq_len(nrow(points))))
  closest <- function(units) min(as.dist(unclass(sf::st_distance(points[units, ]))))
  build <- function(distance) {
    seeded(dbd(projected, 25, ~u, min_distance = distance, control = quick))
  }
  expect_said(design <- build(units::set_units(1, "km")), "scales distances")
  for (kept in list(design, refine_design(design, quick))) {
    expect_gte(min(apply(as.matrix(kept), 2, closest)), 1000)
  }
  drawn <- draw_sample(design, reserves = 1)
  expect_gte(closest(drawn$.unit[2:26]), 1000)
  expect_lt(min(apply(as.matrix(quietly(build(1000))), 2, closest)), 800)
})

test_that("overlapping parts and holes count once", {
  for (crs in list(32633, 4326)) {
    unit <- if (crs == 4326) 1e-3 else 100
    squares <- lapply(c(0, 0.5), function(west) box(west * unit, 0, (west + 1) * unit, unit, crs))
    expect_said(point_frame(sf::st_combine(do.call(c, squares)), 5e3), "overlap on 3[2-5]%")
    found <- extent(sf::st_combine(do.call(c, squares)), 2e4) / extent(squares[[1]], 2e4)
    expect_equal(found, 1.5, tolerance = 0.02)
  }
  holes <- "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 5 1, 5 5, 1 5, 1 1),
    (3 3, 7 3, 7 7, 3 7, 3 3))"
  expect_equal(extent(wkt(holes)), 81 - 28, tolerance = 0.02)
  island <- "MULTIPOLYGON(((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 8 1, 8 8, 1 8, 1 1)),
    ((3 3, 6 3, 6 6, 3 6, 3 3)))"
  expect_equal(extent(wkt(island)), 81 - 49 + 9, tolerance = 0.02)
})

test_that("lines count once where they overlap, and twice where they only meet", {
  lengths <- c(
    "MULTILINESTRING((0 0, 30 40), (30 40, 0 0))" = 50, "LINESTRING(0 0, 30 40, 15 20)" = 50,
    "MULTILINESTRING((0 0, 60 0), (20 0, 40 0, 100 0))" = 100,
    "MULTILINESTRING((0 0, 50 0), (50 0, 100 0), (50 -5, 50 5), (0 1, 10 1))" = 120
  )
  for (text in names(lengths)) expect_equal(extent(wkt(text)), lengths[[text]], tolerance = 2e-3)
  twice <- sf::st_sf(
    name = c("first", "second"), geometry = wkt(rep("LINESTRING(9 60, 10 61)", 2), 4326)
  )
  expect_said(points <- point_frame(twice, 100), "Lines overlap on 100%")
  expect_setequal(points$name, "first")
  expect_silent(point_frame(wkt(names(lengths)[4]), 500))
  withr::local_options(dbdtc.max_memory = 1e6)
  expect_refusal(point_frame(twice, 1e5), "Lower `size`")
})

test_that("great circles that leave a box get a warning, whose remedy gives the box", {
  for (corners in list(c(-125, 25, -66, 49), c(-100, -10, 100, 10), c(-170, -60, 170, 60))) {
    area <- do.call(box, as.list(corners))
    expect_warned(point_frame(area, 100), "great circles.*st_segmentize")
    points <- seeded(expect_silent(point_frame(dense(area), 2e4)))
    expect_equal(as.vector(sf::st_bbox(points)), corners, tolerance = 0.03)
    slice <- true_area(dense(box(0, corners[2], 1, corners[4]), 0.01))
    expect_equal(sum(points$.measure) / slice, corners[3] - corners[1], tolerance = 0.02)
  }
  expect_equal(extent(box(-180, -90, 180, 90), 2e4), 5.10066e14, tolerance = 0.01)
  expect_silent(point_frame(box(10, 60, 10.5, 60.3), 100))
  triangle <- wkt("POLYGON((0 0, 90 0, 0 90, 0 0))", 4326)
  expect_equal(extent(triangle, 2e4), 5.10066e14 / 8, tolerance = 0.015)
})

test_that("a raster's values are never truncated", {
  grid <- terra::rast(
    nrows = 20, ncols = 20, crs = "local", vals = rep(c(1L, NA), 200), names = "v"
  )
  stored <- terra::writeRaster(grid, withr::local_tempfile(fileext = ".tif"), datatype = "INT2S")
  terra::scoff(stored) <- cbind(0.25, 0.5)
  expect_identical(unique(quietly(point_frame(stored, 100))$v), 0.75)
  grid[is.na(grid)] <- 0.9
  expect_setequal(point_frame(grid, 500)$v, c(1, 0.9))
  expect_setequal(draw_sample(dbd(grid, 400))$v, c(1, 0.9))
})

test_that("the place to visit lies on its line or in its polygon", {
  shapes <- wkt(crs = 4326, c(
    "LINESTRING(10 60, 10 60.1, 10.2 60.1, 10.2 60)", "LINESTRING(0 50, 60 50)",
    "POLYGON((0 0, 3 0, 3 3, 2.9 3, 2.9 0.1, 0.1 0.1, 0.1 3, 0 3, 0 0))",
    "POLYGON((179 0, -179 0, -179 1, 179 1, 179 0), (179.1 0.1, -179.1 0.1, -179.1 0.9, 179.1 0.9,
      179.1 0.1))",
    "POLYGON((0 60, 60 60, 60 60.5, 0 60.5, 0 60))", "MULTIPOINT(1 1, 2 2)"
  ))
  path <- write_sites(sf::st_sf(.unit = 1:6, shapes), withr::local_tempfile(fileext = ".csv"))
  places <- sf::st_as_sf(read_sites(path), coords = c(".longitude", ".latitude"), crs = 4326)
  expect_lt(max(as.double(sf::st_distance(places, shapes, by_element = TRUE))), 0.02)
})
