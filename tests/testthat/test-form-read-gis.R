skip_if_not_installed("sf")

read_features <- function(properties, ...) {
  path <- withr::local_tempfile(fileext = ".geojson")
  point <- '"geometry":{"type":"Point","coordinates":[10,60,0]}'
  features <- sprintf('{"type":"Feature",%s,"properties":{%s}}', point, properties)
  writeLines(sprintf('{"type":"FeatureCollection","features":[%s]}', toString(features)), path)
  read_sites(path, ...)
}

test_that("a GeoJSON file without types gets them as a CSV file does", {
  form <- read_features(na = "-99", c(
    '"g/dbd_unit":"1","height":"12.5","code":"007","day":"2026-05-31","_id":1,"_tags":["a"]',
    '"g/dbd_unit":"2","height":"-99","code":"12","day":"","_id":2,"_tags":["a","b"]',
    '"g/dbd_unit":"3","_id":3'
  ))
  expect_identical(form$.unit, 1:3)
  expect_identical(form$height, c(12.5, NA, NA))
  expect_identical(form$code, c("007", "12", NA))
  expect_identical(form$day, as.Date(c("2026-05-31", NA, NA)))
  expect_warned(read_features(c('"dbd_unit":"1","v":"2"', '"dbd_unit":"2","v":"<1"')), "as text")
})

test_that("a GeoJSON file with types keeps its text", {
  expect_identical(read_features('"dbd_unit":1,"code":"12"')$code, "12")
})

test_that("long identifiers keep their digits, and times the crew's clock", {
  file <- withr::local_tempfile(fileext = ".geojson")
  for (offset in c("+03:00", "-09:30", "Z")) {
    writeLines(paste0(
      '{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": ',
      '{"dbd_unit": 1, "tag": 9007199254740993, "start": "2026-05-01T01:30:00', offset, '"}, ',
      '"geometry": {"type": "Point", "coordinates": [1, 2]}}]}'
    ), file)
    form <- read_sites(file)
    expect_identical(form$tag, "9007199254740993")
    expect_identical(format(form$start, "%F %R"), "2026-05-01 01:30")
  }
})

test_that("a form keeps a geometry without its class, and spares a GeoPackage's other layers", {
  sites <- sf::st_as_sf(data.frame(.unit = 1:2, x = 3:4, y = 5:6), coords = 2:3, crs = 4326)
  file <- withr::local_tempfile(fileext = ".gpkg")
  write_sites(as.data.frame(sites), file)
  expect_equal(read_sites(file)$.longitude, 3:4)
  sf::st_write(sites["geometry"], file, "roads", quiet = TRUE)
  expect_refusal(write_sites(sites, file, overwrite = TRUE), "roads")
  expect_length(sf::st_layers(file)$name, 2)
})

test_that("GeoJSON may mix points with and without a height, and numbers with a missing word", {
  skip_if_not_installed("sf")
  features <- sprintf(
    '{"type":"Feature","geometry":{"type":"Point","coordinates":[%s]},"properties":{%s}}',
    c("10,60,5", "11,60"), c('"dbd_unit":1,"h":0.1,"code":"12"', '"dbd_unit":2,"h":"x","code":"x"')
  )
  file <- withr::local_tempfile(fileext = ".geojson")
  writeLines(sprintf('{"type":"FeatureCollection","features":[%s]}', toString(features)), file)
  form <- read_sites(file, na = "x")
  expect_identical(form$h, c(0.1, NA))
  expect_identical(form$code, c("12", NA))
  expect_identical(cpp_point_coordinates(sf::st_geometry(form))$x, c(10, 11))
})

test_that("GeoJSON's outer rings run counter-clockwise", {
  skip_if_not_installed("sf")
  ring <- cbind(c(0, 0, 1, 1, 0), c(0, 1, 1, 0, 0)) + 0.123456789
  sites <- sf::st_sf(.unit = 1L, geometry = sf::st_sfc(sf::st_polygon(list(ring)), crs = 4326))
  back <- read_sites(write_sites(sites, withr::local_tempfile(fileext = ".geojson")))
  expect_equal(sf::st_geometry(back)[[1]][[1]], ring[5:1, ], tolerance = 1e-12)
})

test_that("a GeoPackage takes a system without an old notation, and one with a raster is kept", {
  skip_if_not_installed("sf")
  skip_if_not_installed("terra")
  sites <- sf::st_as_sf(data.frame(.unit = 1:2, x = 1e6 + 1:2, y = 5e6), coords = 2:3, crs = 8857)
  file <- write_sites(sites, withr::local_tempfile(fileext = ".gpkg"))
  expect_true(sf::st_crs(read_sites(file)) == sf::st_crs(sites))
  write_sites(sites, file, overwrite = TRUE)
  tiff <- withr::local_tempfile(fileext = ".tif")
  terra::writeRaster(terra::rast(nrows = 9, ncols = 9, vals = 1:81 / 2), tiff, NAflag = -1)
  sf::gdal_utils("translate", tiff, file, c("-of", "GPKG", "-co", "APPEND_SUBDATASET=YES"))
  expect_refusal(write_sites(sites, file, overwrite = TRUE), "would be lost")
})
