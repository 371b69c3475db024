# Frames are read once, on entry, whatever asks for their values.

strata_of <- function(x, n, strata, ...) {
  summary(dbd(x, n, ~a, strata = strata, control = unannealed, ...))$strata[c("stratum", "n")]
}

test_that("text gives the same strata in any encoding and locale", {
  names <- c("\u00d6rebro", "Lund", "\u00e5re")
  latin <- iconv(names, "UTF-8", "latin1")
  spellings <- c(
    names, latin, `Encoding<-`(latin, "unknown"), `Encoding<-`(names, "unknown"),
    "O\u0308rebro", "Lund", "a\u030are"
  )
  frame <- data.frame(a = 1:15, region = spellings)
  for (locale in c("C", Sys.getlocale("LC_CTYPE"))) {
    withr::with_locale(c(LC_CTYPE = locale), {
      found <- strata_of(frame, setNames(1:3, spellings[10:12]), ~region)
      expect_length(unique(distances_of(frame, ~region)), 2)
    })
    expect_identical(found, data.frame(stratum = names[c(2, 1, 3)], n = c(2L, 1L, 3L)))
  }
})

test_that("round codes and labels name strata, and the bare codes still do", {
  frame <- data.frame(a = 1:8, code = c(100000, 2e6))
  expected <- data.frame(stratum = c("100000", "2000000"), n = 1:2)
  expect_identical(strata_of(frame, c(`100000` = 1, `2000000` = 2), ~code), expected)
  expect_identical(strata_of(frame, c(`1e+05` = 1, `2e+06` = 2), ~code), expected)
  skip_if_not_installed("haven")
  skip_if_not_installed("bit64")
  frame$big <- bit64::as.integer64(c("9007199254740993", "9007199254740992"))
  expect_identical(strata_of(frame, 4, ~big)$stratum, c("9007199254740992", "9007199254740993"))
  frame$zone <- haven::labelled(rep(1:2, 4), c(north = 1L, east = 2L))
  expect_identical(strata_of(frame, c(east = 2, north = 1), ~zone)$n, 1:2)
  design <- dbd(frame, c(`1` = 1, `2` = 2), ~a, strata = ~zone)
  expect_identical(as.matrix(design, stratum = 2), as.matrix(design, stratum = "east"))
  frame$zone <- haven::labelled_spss(c(rep(1, 7), 9), na_range = c(8, 9))
  expect_refusal(strata_of(frame, 2, ~zone), "`strata` has 1 missing value \\(row 8\\)")
  expect_refusal(dbd(frame, 2, ~a, prob = ~ sqrt(zone)), "`prob` has 1 missing")
  expect_said(dbd(frame, 2, ~ log(zone)), "missing values: 1 in")
})

test_that("categories that differ only in case or spaces are named", {
  frame <- data.frame(a = 1:12, zone = c("A", " a ", rep(c("a", "b"), 5)))
  expect_said(dbd(frame, 3, control = quick), "\"A\", \" a \" and \"a\"")
  expect_said(dbd(frame, 12, ~a, strata = ~zone), "only in letter case or spaces")
})

test_that("a variable that is missing throughout a stratum is left out there", {
  frame <- transform(iris, Sepal.Width = replace(Sepal.Width, 1:50, NA))
  frame$kind <- replace(rep(c("u", "v"), 75), 101:150, NA)
  expect_said(
    design <- dbd(
      frame, 15, ~ Sepal.Length + Sepal.Width + kind, strata = ~Species, control = quick
    ),
    "`Sepal.Width` is missing throughout stratum \"setosa\""
  )
  scaled <- scale(frame[1:2])
  expect_equal(summary(design)$strata$energy[1], mean(brute_energies(
    cbind(scaled[1:50, 1], scale(frame$kind == "u")[1:50]), as.matrix(design, stratum = "setosa")
  )))
  withr::local_pdf(NULL)
  expect_silent(plot(design, draw_sample(design), type = "distribution"))
  frame$Sepal.Width[51] <- NA
  expect_said(
    dbd(frame, 15, ~Sepal.Width, strata = ~Species, control = quick), "values: 1 in `Sepal.Width`"
  )
})

test_that("sites chosen elsewhere are asked for by row number", {
  expect_refusal(sample_balance(trees, trees[1:5, ]), "row numbers in the frame")
})

skip_if_not_installed("sf")
skip_if_not_installed("terra")

test_that("Z, M, curves and SpatVector give the plain location", {
  flat <- distances_of(sf::st_as_sf(trees, coords = 1:2), ~geometry)
  for (dim in c("XYZ", "XYM")) {
    points <- sf::st_as_sf(trees, coords = 1:3, dim = dim)
    expect_equal(distances_of(points), flat)
  }
  expect_equal(distances_of(terra::vect(trees, c("Girth", "Height")), ~geometry), flat)
  shapes <- sf::st_as_sfc(c(
    "CURVEPOLYGON(CIRCULARSTRING(-1 0, 1 0, -1 0))",
    "MULTISURFACE(CURVEPOLYGON(CIRCULARSTRING(2 4, 4 4, 2 4)))",
    "COMPOUNDCURVE((5 0, 7 0))", "MULTICURVE((-1 8, 1 8))"
  ))
  centres <- cbind(c(0, 3, 6, 0), c(0, 4, 0, 8))
  expect_equal(distances_of(shapes, scale = FALSE), as.vector(dist(centres)), tolerance = 1e-3)
  expect_equal(sum(seeded(point_frame(shapes[1:2], 5000))$.measure), 2 * pi, tolerance = 0.01)
  lines <- sf::st_as_sfc(c("LINESTRING M (0 0 5, 2 0 6)", "LINESTRING M (0 3 1, 2 3 1)"))
  expect_equal(distances_of(lines, scale = FALSE), 3)
})

test_that("raster categories are read from their codes", {
  tiles <- terra::rast(
    nrows = 4, ncols = 4, extent = c(0, 4, 0, 4), crs = "local", vals = 1:16 %% 4
  )
  numbered <- draw_sample(dbd(terra::as.factor(tiles), 16))[[2]]
  expect_identical(numbered, factor(1:16 %% 4))
  levels(tiles) <- data.frame(id = 0:2, cover = c("forest", "crop", "water"))
  expect_identical(levels(draw_sample(dbd(tiles, 16))$cover), c("forest", "crop", "water", "3"))
})

test_that("the warning about a raster's gaps is true", {
  grid <- terra::rast(nrows = 4, ncols = 4, extent = c(0, 4, 0, 4), crs = "local", vals = 1:16)
  layers <- setNames(c(grid, terra::ifel(grid > 8, grid, NA), grid > 8), c("a", "b", "zone"))
  expect_warning(dbd(layers, 2, ~geometry), "8 cells.*left out")
  expect_equal(summary(expect_silent(dbd(layers, 2, ~a)))$N, 16)
  expect_said(design <- dbd(layers, 4, ~ a + b, strata = ~zone), "left out there")
  expect_equal(summary(design)$N, 16)
})

test_that("a mean over polygons of unequal size gets a warning", {
  counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  design <- dbd(counties, 10, ~geometry, control = quick)
  sites <- draw_sample(design)
  expect_warning(estimate_mean(design, sites, ~BIR74), "unequal size")
  by_area <- quietly(estimate_population(design, sites, ~BIR74, measure = ~ sf::st_area(geometry)))
  expect_equal(by_area$estimate[1], weighted.mean(sites$BIR74, as.double(sf::st_area(sites))))
})
