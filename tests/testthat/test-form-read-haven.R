skip_if_not_installed("haven")

design <- seeded(dbd(data.frame(x = 1:40), 4, control = quick))
returned <- data.frame(DBD_UNIT = seeded(draw_sample(design))$.unit, y = c(1, 2, -99, 6))
returned$dbd_status <- haven::labelled(c(1, 1, 2, 1), c(Measured = 1, "Out of scope" = 2))
returned$tenure <- haven::labelled(c(1, 2, NA, 2), c(own = 1, rent = 2))
returned$note <- c("007", "", "", "1")
writers <- list(dta = haven::write_dta, sav = haven::write_sav)

for (format in names(writers)) {
  test_that(paste("a form comes back from", format, "with its statuses and labels"), {
    path <- withr::local_tempfile(fileext = paste0(".", format))
    writers[[format]](returned, path)
    form <- expect_silent(read_sites(path, na = -99))
    expect_identical(form$.unit, returned$DBD_UNIT)
    expect_identical(form$.status, c("Measured", "Measured", "Out of scope", "Measured"))
    expect_identical(form$note, c("007", NA, NA, "1"))
    expect_identical(form$y, c(1, 2, NA, 6))
    for (data in list(form, returned)) {
      found <- quietly(estimate_population(design, data, ~ y + tenure, statistics = "total"))
      expect_equal(found$estimate, c(90, 10, 20))
    }
    expect_identical(is.na(read_sites(path, na = "own")$tenure), c(TRUE, FALSE, TRUE, FALSE))
    expect_refusal(read_sites(path, sheet = 1), "has no `sheet`")
    writeLines("not such a file", path)
    expect_refusal(read_sites(path), "cannot be read")
  })
}

test_that("declared missing values are missing, and Stata's former names are restored", {
  path <- withr::local_tempfile(fileext = ".sav")
  table <- data.frame(unit = structure(1:2, label = ".unit"))
  table$income <- haven::labelled_spss(c(10, 97), c(Refused = 97), na_values = 97)
  haven::write_sav(table, path)
  form <- read_sites(path)
  expect_identical(form$.unit, 1:2)
  expect_identical(as.double(form$income), c(10, NA))
})

test_that("a status that is declared missing still says what happened", {
  expected <- c("measured", "nonresponse", NA)
  table <- data.frame(dbd_unit = 1:3)
  codes <- c(measured = 1, nonresponse = 9)
  table$dbd_status <- haven::labelled_spss(c(1, 9, NA), codes, na_values = 9)
  expect_identical(status_column(check_field_data(table)), expected)
  file <- withr::local_tempfile(fileext = ".sav")
  haven::write_sav(table, file)
  expect_identical(read_sites(file)$.status, expected)

  codes[2] <- haven::tagged_na("r")
  table$dbd_status <- haven::labelled(unname(codes[1:3]), codes)
  file <- withr::local_tempfile(fileext = ".dta")
  haven::write_dta(table, file)
  expect_identical(read_sites(file)$.status, expected)
})

test_that("encoded unit numbers and names that are spelt out are read", {
  table <- data.frame(dbd_replaces = c(NA, 457))
  table$dbd_unit <- haven::labelled(c(2, 1), c("12" = 1, "457" = 2))
  file <- withr::local_tempfile(fileext = ".dta")
  haven::write_dta(table, file)
  form <- read_sites(file)
  expect_identical(form$.unit, c(457L, 12L))
  expect_identical(form$.replaces, c(NA, 457L))
})

test_that("a code for a missing value matches in single precision", {
  skip_if_not_installed("haven")
  single <- readBin(writeBin(c(-99.9, -99.8), raw(), size = 4), "double", 2, size = 4)
  file <- withr::local_tempfile(fileext = ".dta")
  haven::write_dta(data.frame(dbd_unit = 1:2, y = single), file)
  expect_identical(is.na(read_sites(file, na = -99.9)$y), c(TRUE, FALSE))
})
