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
