awkward <- c("=1+1", "007", "+46", "@a", "'=x", "NA", "TRUE", "1e5", "a \"b\", c;\nd", "\u00d6re")
frame <- data.frame(
  meuse[c("x", "y", "zinc", "elev")],
  note = rep_len(awkward, 162), code = as.character(rep(11:12, 81)), day = .Date(20000 + 1:162),
  zone = rep(c("a", "b"), each = 81)
)
design <- seeded(dbd(frame, 18, ~ x + y, strata = ~zone, control = quick))
sites <- seeded(draw_sample(design, reserves = 2))

for (format in c("csv", "xlsx", "gpkg", "shp", "geojson")) {
  test_that(paste("a form survives a round trip as", format), {
    skip_if_not_installed("sf")
    if (format == "xlsx") for (package in c("readxl", "writexl")) skip_if_not_installed(package)
    mapped <- sf::st_as_sf(sites, coords = c("x", "y"), crs = 28992)
    path <- file.path(withr::local_tempdir(), paste0("form.", format))
    write_sites(mapped, path)
    form <- expect_silent(read_sites(path))
    for (name in c(".unit", ".replaces", "note", "code")) {
      expect_identical(form[[name]], sites[[name]])
    }
    for (name in c("elev", "day", ".prob")) expect_equal(form[[name]], sites[[name]])
    expect_identical(form$.site[c(1, 18, 19, 20)], c("S01", "S18", "S01-R1", "S01-R2"))
    expect_identical(form$.order, c(rep(NA, 18), rep(1:2, 18)))
    expect_identical(form$.status, rep(NA_character_, 54))
    degrees <- sf::st_coordinates(sf::st_transform(mapped, 4326))
    expect_equal(cbind(form$.longitude, form$.latitude), unname(degrees), tolerance = 1e-7)

    form$.status <- rep(c("nonresponse", "measured", "unused"), c(1, 18, 35))
    form$found <- ifelse(form$.status == "measured", form$zinc, NA)
    expect_refusal(write_sites(form, path), "exists.*overwrite = TRUE")
    write_sites(form, path, overwrite = TRUE)
    total <- quietly(estimate_population(design, read_sites(path), ~found, statistics = "total"))
    expect_equal(total$estimate, 9 * sum(sites$zinc[2:19]))
  })
}

test_that("waypoints have the labels and the places", {
  skip_if_not_installed("sf")
  mapped <- sf::st_as_sf(sites, coords = c("x", "y"), crs = 28992)
  for (format in c(".gpx", ".kml")) {
    path <- write_sites(mapped, withr::local_tempfile(fileext = format))
    back <- sf::st_read(path, sf::st_layers(path)$name[1], quiet = TRUE)
    expect_identical(back[[match("name", tolower(names(back)))]][19], "S01-R1")
    expect_equal(sf::st_coordinates(sf::st_transform(back, 28992))[, 1], sites$x,
      tolerance = 1e-6, ignore_attr = TRUE
    )
    expect_refusal(write_sites(sites, tempfile(fileext = format)), "needs longitude and latitude")
  }
  mapped$basal_area_live <- mapped$basal_area_dead <- 1
  expect_warning(write_sites(mapped, file.path(withr::local_tempdir(), "a.shp")), "cannot keep")
})

test_that("a shapefile that sf wrote is read too", {
  skip_if_not_installed("sf")
  path <- file.path(withr::local_tempdir(), "plain.shp")
  suppressWarnings(sf::st_write(sf::st_as_sf(sites, coords = 1:2, crs = 28992), path, quiet = TRUE))
  expect_identical(read_sites(path)$.replaces, sites$.replaces)
  expect_refusal(estimate_total(design, sf::st_read(path, quiet = TRUE), ~zinc), "X_unit")
})

test_that("no cell of a CSV file is a formula", {
  path <- write_sites(cbind(sites, `=name` = 1), withr::local_tempfile(fileext = ".csv"))
  cells <- read.csv(path, header = FALSE, colClasses = "character", encoding = "UTF-8")
  expect_false(any(grepl("^[=+@]", unlist(cells))))
  expect_true("=name" %in% names(read_sites(path)))
})

read_as <- function(lines, saved_as = "UTF-8", end = "\n", ...) {
  path <- withr::local_tempfile(fileext = ".csv")
  writeBin(iconv(paste(lines, collapse = end), "UTF-8", saved_as, toRaw = TRUE)[[1]], path)
  read_sites(path, ...)
}

test_that("a text file is read as people save it", {
  expected <- data.frame(.unit = c(3L, 1200L), v = c(1234.5, NA), who = c("\u00c5sa", "12\" pot"))
  plain <- c(".unit,v,who", "3,1234.5,\u00c5sa", "1200,,12\" pot")
  ways <- list(
    list(plain), list(plain, end = "\r"), list(plain, "UTF-16"), list(plain, "UTF-16BE", "\r\n"),
    list(plain, "CP1252"), list(c(paste0("\ufeff", plain[1]), "", plain[2], ",,", plain[3], " ")),
    list(c("Field form, May", "", plain)), list(c(plain[1], ",kg,", plain[-1], "Total,1234.5,")),
    list(c("sep=;", ".UNIT ;v;who;", "3;1.234,5;\u00c5sa;", "1.200;n/a;\"12\"\" pot\";")),
    list(c(".unit\tv\twho", "3.0\t1\u00a0234,5\t \u00c5sa", "1200\tNA\t12\" pot")),
    list(c("\".unit\", v, who", "3, \"1,234.5\", A\u030asa", "1.2e3, -, 12\" pot"))
  )
  for (way in ways) expect_identical(suppressMessages(do.call(read_as, way)), expected)
  mixed <- withr::local_tempfile(fileext = ".csv")
  writeBin(c(charToRaw(".unit,who\n1,\u00e5\n2,\u00e5"), as.raw(0xe4)), mixed)
  expect_identical(suppressMessages(read_sites(mixed))$who, c("\u00e5", "\u00e5\u00e4"))
  russian <- c(".unit,who", "1,\u0418\u0432\u0430\u043d")
  expect_warning(read_as(russian, "CP1251"), "row 2 is not UTF-8")
  expect_identical(read_as(russian, "CP1251", encoding = "CP1251")$who, "\u0418\u0432\u0430\u043d")
})

test_that("what is ambiguous is named with its row", {
  expect_warning(doubt <- read_as(c(".unit;v", "1;12", "2;1,234")), "1,234.*row 3")
  expect_type(doubt$v, "character")
  expect_warning(read_as(c(".unit,w,v", "1,0.5,12", "2,0.5,\"1,234\"")), "thousands")
  expect_equal(read_as(c(".unit;v", "1;1,5", "2;1,234"))$v, c(1.5, 1.234))
  expect_warning(read_as(c(".unit,v", "1,2", "2,3", "3,<0.2")), "<0.2.*row 4")
  expect_refusal(read_as(c(".unit,v", "1,2", "2,3,5")), "more fields in row 3")
  expect_refusal(read_as(c(".unit,v", "1,2", ",3", "4,5")), "no unit number in row 3")
  expect_refusal(read_as(c(".unit,v,v", "1,2,3")), "more than one column `v`")
  expect_refusal(read_as(c("id,v", "1,2")), "no column `.unit`")
  expect_refusal(read_as(".unit,v"), "no rows")
  expect_refusal(read_sites("form.doc"), "no known extension")
})

test_that("the estimators find a column whose name has changed its case", {
  form <- setNames(sites[1:18, c(".unit", "zinc")], c(".unit", "ZINC"))
  expect_said(total <- estimate_total(design, form, ~zinc), "`ZINC` is read as `zinc`")
  expect_equal(total$estimate, 9 * sum(form$ZINC))
})

test_that("the form is found among a workbook's sheets", {
  for (package in c("readxl", "writexl")) skip_if_not_installed(package)
  path <- withr::local_tempfile(fileext = ".xlsx")
  typed <- data.frame(a = c("Title", ".Unit", "1", "2"), b = c(NA, "v", "1,5", "2"))
  writexl::write_xlsx(list(notes = trees, form = typed), path, col_names = FALSE)
  expect_identical(suppressMessages(read_sites(path)), data.frame(.unit = 1:2, v = c(1.5, 2)))
  writexl::write_xlsx(list(may = sites[1:2, ], june = sites), path)
  expect_refusal(read_sites(path), "\"may\" and \"june\".*`sheet`")
  expect_identical(nrow(read_sites(path, sheet = 2)), 54L)
})

test_that("a long comment is read, and a form that could not be read is not written", {
  file <- withr::local_tempfile(fileext = ".csv")
  sites <- data.frame(.unit = 1:2, note = c(strrep("2026-05-31 wet; ", 90), "2026-05-31"))
  expect_identical(read_sites(write_sites(sites, file))$note, sites$note)
  written <- function(sites) write_sites(sites, file, overwrite = TRUE)
  expect_refusal(written(cbind(sites, as.data.frame(matrix(1, 2, 2100)))), "limits are")
  expect_refusal(written(cbind(sites, " note" = 1)), "more than one column `note`")
})

test_that("a field app's choices are no number with separated thousands", {
  file <- withr::local_tempfile(fileext = ".csv")
  species <- function(header) {
    writeLines(c(header, "1;131 316;a", "2;802;b"), file)
    quietly(read_sites(file))$species
  }
  expect_identical(species(".unit;species;_uuid"), c("131 316", "802"))
  expect_identical(species("visit-dbd_unit;species;KEY"), c("131 316", "802"))
  expect_identical(species(".unit;species;crew"), c(131316, 802))
})

test_that("a workbook may have a chart on a tab, and durations of more than a day", {
  skip_if_not_installed("readxl")
  file <- test_path("fixtures", "chart-and-durations.xlsx")
  form <- read_sites(file)
  expect_identical(form$effort, c("36:00:00", "01:30:00", "1500:00:00"))
  expect_identical(form$day, as.Date("2026-05-01") + 0:2)
  expect_refusal(read_sites(file, sheet = 1), "is a chart")
})
