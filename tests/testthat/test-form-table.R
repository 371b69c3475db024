skip_if_not_installed("sf")

located <- function(crs, x = 4e5 + 1:2, y = 2e5) {
  suppressWarnings(sf::st_as_sf(data.frame(.unit = 1:2, x = x, y = y), coords = 2:3, crs = crs))
}

test_that("no form is written with a blank location", {
  path <- withr::local_tempfile(fileext = ".csv")
  no_grid <- located("+proj=tmerc +lat_0=49 +lon_0=-2 +ellps=airy +nadgrids=absent.gsb")
  expect_refusal(suppressWarnings(write_sites(no_grid, path)), "cannot be transformed.*grid")
  beyond <- located("+proj=ortho +datum=WGS84", c(0, 9e6))
  expect_refusal(write_sites(beyond, path), "cannot be transformed in row 2")
  empty <- sf::st_sf(.unit = 1:2, sf::st_as_sfc(c("POINT(1 1)", "POLYGON EMPTY"), crs = 4326))
  expect_refusal(write_sites(empty, path), "no location in row 2")
  table <- data.frame(.unit = 1:2, .longitude = 1, .latitude = c(NA, 1))
  expect_refusal(write_sites(table, path), "no location in row 1")
  expect_refusal(quietly(write_sites(located(4326), path)), "latitudes beyond 90")
  expect_false(file.exists(path))
})

test_that("a map that is not of the earth gives map coordinates, and grads give degrees", {
  for (crs in list(sf::NA_crs_, "+proj=merc +R=3396190", "LOCAL_CS[\"a\",UNIT[\"metre\",1]]")) {
    expect_identical(as_form(located(crs))$table$.x, 4e5 + 1:2)
  }
  # The meridian of Paris is 2.337 degrees east, and a grad is 0.9 degrees.
  form <- as_form(located(4807, 0:1, 50))$table
  expect_equal(c(form$.longitude, form$.latitude), c(2.337, 3.237, 45, 45), tolerance = 1e-3)
})

test_that("a shapefile names the columns that it changes", {
  sites <- cbind(located(3006), tiny = 1.5e-18, long = strrep("a", 300), large = 123456789012.5)
  path <- file.path(withr::local_tempdir(), "a.shp")
  warnings <- capture_warnings(write_sites(sites, path))
  expect_length(warnings, 1)
  expect_match(warnings, "values of `tiny` and `long`[.]")
  expect_identical(read_sites(path)$large, sites$large)
})
