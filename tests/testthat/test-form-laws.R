# A form that is written and read gives the same estimates as the sample, for every column type and
# format. A design that is saved gives the same in a new R process.

for (package in c("bit64", "callr", "haven", "readxl", "sf", "units", "writexl")) {
  skip_if_not_installed(package)
}

rounds <- seq_len(as.integer(Sys.getenv("DBDTC_FUZZ_ROUNDS", "1")))
formats <- c("csv", "xlsx", "gpkg", "shp", "geojson")

pieces <- c(
  "a", "b", ",", ",", ";", "\"", "\"", "\n", "\r\n", "\t", "|", "'", " ", "=", "-", ".", "0", "12",
  "1,5", "NA", "true", "[", "]", "{", "}", "sep=", "```", "\\", "\u00e5", "\u6728", "<", "&", "%"
)
awkward_text <- function(count) {
  text <- replicate(count, paste(sample(pieces, sample(4, 1), TRUE), collapse = ""))
  replace(text, trimws(text) == "", "x")
}

random_frame <- function(size = 120) {
  pick <- function(values) sample(rep_len(values, size))
  codes <- c(own = 3, rent = 1, "rent free" = 2)
  start <- as.POSIXct("2026-03-28", tz = "Europe/Stockholm")
  frame <- data.frame(east = runif(size, 10, 11), north = runif(size, 60, 61))
  frame$real <- rnorm(size) * 10^sample(-3:6, 1)
  frame$count <- rpois(size, 4)
  frame$flag <- pick(c(TRUE, FALSE))
  frame$amount <- bit64::as.integer64(round(runif(size, -3e9, 9e12)))
  frame$id <- bit64::as.integer64("9007199254740993") + pick(0:2)
  frame$tenure <- haven::labelled(pick(c(1, 2, 3)), codes)
  frame$letter <- haven::labelled(pick(c("m", "f")), c(Male = "m", Female = "f"))
  frame$score <- haven::labelled(pick(1:5), c(low = 1L, high = 5L))
  frame$income <- haven::labelled_spss(pick(c(10, 20, 35, 97)), c(Refused = 97), na_values = 97)
  frame$answer <- haven::labelled_spss(pick(c(1, 2, 9)), c(y = 1, n = 2), na_range = c(8, 9))
  refused <- haven::tagged_na("a")
  frame$tagged <- haven::labelled(pick(c(1, 4, refused)), c(Refused = refused))
  frame$sector <- addNA(factor(pick(c("a", "NA", NA))))
  frame$class <- factor(pick(c(10, 2, 1)), c(10, 2, 1, 7))
  frame$grade <- ordered(pick(c("low", "mid", "high")), c("low", "mid", "high"))
  frame$band <- cut(runif(size, 0, 30), c(0, 10, 20, 30), include.lowest = TRUE)
  frame$day <- as.Date("2026-05-31") + pick(0:2)
  frame$time <- start + pick(c(0, 3600.25, 2 * 86400))
  frame$wait <- as.difftime(runif(size, 0, 9), units = sample(c("mins", "days"), 1))
  frame$area <- units::set_units(runif(size), "ha", mode = "standard")
  frame$words <- pick(paste0(awkward_text(3), "w", awkward_text(3)))
  frame
}

measured <- ~ real + count + flag + amount + tenure + letter + score + income + answer + tagged +
  sector + class + grade + I(grade > "low") + band + wait + area + words

estimates <- function(design, data) {
  ask <- function(y, by = NULL) {
    found <- suppressWarnings(suppressMessages(dbdtc::estimate_population(
      design, data, y,
      by = by, statistics = "mean", missing = "nonresponse"
    )))
    lapply(as.list(found), function(column) if (is.object(column)) format(column) else column)
  }
  domains <- lapply(c("id", "tenure", "sector", "grade", "day", "time"), stats::reformulate)
  c(list(ask(measured)), lapply(domains, ask, y = ~count))
}

as_points <- function(table) {
  sf::st_as_sf(table, coords = c("east", "north"), crs = 4326)
}

round_trip <- function(sites, format) {
  path <- file.path(withr::local_tempdir(), paste0("form.", format))
  suppressMessages(write_sites(sites, path))
  read_sites(path)
}

for (round in rounds) {
  frame <- seeded(random_frame(), round)
  design <- seeded(dbd(as_points(frame), 30, ~geometry, control = quick), round)
  sites <- seeded(draw_sample(design), round)
  expected <- estimates(design, sites)

  for (format in formats) {
    test_that(paste("every type of column gives the same estimates after", format, round), {
      if (format == "shp") {
        expect_warned(round_trip(sites, format), "keeps only the date of `time`")
        sites$words <- paste0("w", gsub("\\s", "_", sites$words))
        sites$time <- sites$day
        expected <- estimates(design, sites)
      }
      form <- expect_silent(round_trip(sites, format))
      form <- with_frame_types(check_field_data(form), design$frame)
      expect_equal(estimates(design, form), expected, tolerance = 1e-9)
    })
  }

  test_that(paste("a saved design gives the same in a new process", round), {
    plain <- seeded(dbd(frame, 30, ~ east + sector, strata = ~tenure, control = quick), round)
    drawn <- seeded(draw_sample(plain))
    file <- withr::local_tempfile()
    saveRDS(list(design = plain, drawn = drawn), file)
    environment(estimates) <- list2env(list(measured = measured), parent = globalenv())
    environment(environment(estimates)$measured) <- globalenv()
    redrawn <- callr::r(args = list(file), function(file) {
      set.seed(1)
      dbdtc::draw_sample(readRDS(file)$design)
    })
    expect_identical(redrawn, drawn)
    expect_identical(as.character(redrawn$id), as.character(frame$id[drawn$.unit]))
    found <- callr::r(args = list(file, estimates), function(file, estimates) {
      do.call(estimates, unname(readRDS(file)))
    })
    expect_equal(found, estimates(plain, drawn))
  })

  test_that(paste("any text comes back as it was written", round), {
    text <- seeded(matrix(awkward_text(600), 3), round)
    table <- cbind(.unit = 1:3, as.data.frame(text), east = 1, north = 1)
    for (format in setdiff(formats, "shp")) {
      form <- quietly(round_trip(as_points(table), format))
      expect_identical(as.list(form)[paste0("V", 1:200)], as.list(table)[paste0("V", 1:200)])
    }
  })

  test_that(paste("a valid CSV file is split by RFC 4180", round), {
    for (text in seeded(replicate(100, matrix(awkward_text(8), 4), simplify = FALSE), round)) {
      needs_quotes <- grepl("[\",\r\n]", text)
      fields <- ifelse(needs_quotes, paste0("\"", gsub("\"", "\"\"", text), "\""), text)
      lines <- c("a,.unit,b", paste(fields[1:4], 1:4, fields[5:8], sep = ","))
      path <- withr::local_tempfile()
      writeBin(charToRaw(enc2utf8(paste(lines, collapse = "\r\n"))), path)
      expect_identical(text_cells(path, NULL)$text[-1, -2], text)
    }
  })
}

test_that("one message says what a file cannot hold", {
  sites <- cbind(.unit = 1:120, seeded(random_frame()))
  said <- capture_messages(write_sites(sites, withr::local_tempfile(fileext = ".csv")))
  expect_length(said, 1)
  named <- regmatches(said, gregexpr("(?<=in `)[a-z]+", said, perl = TRUE))[[1]]
  expect_setequal(named, c(
    "id", "tenure", "letter", "score", "income", "answer", "sector", "grade", "time", "wait", "area"
  ))
  expect_match(said, "`area`, plain numbers in ha.*`time`, the time on the clock in Europe/Stock")
})

test_that("a form shows labels, whole numbers and empty cells to a person", {
  sites <- data.frame(.unit = 1:2, amount = bit64::as.integer64(c(5e9, NA)), wide = c(2^53 - 1, 1))
  sites$tenure <- haven::labelled_spss(c(2, 9), c(rent = 2, refused = 9), na_values = 9)
  sites$sector <- addNA(factor(c("a", NA)))
  sites$time <- as.POSIXct("2026-05-31", tz = "UTC") + c(0, 90)
  path <- quietly(write_sites(sites, withr::local_tempfile(fileext = ".csv")))
  cells <- read.csv(path, colClasses = "character")
  expect_identical(as.list(cells[c("amount", "tenure", "sector", "time")]), list(
    amount = c("5000000000", ""), tenure = c("rent", ""), sector = c("a", "<NA>"),
    time = c("2026-05-31 00:00:00", "2026-05-31 00:01:30")
  ))
  expect_identical(read_sites(path)$wide, sites$wide)
})

test_that("the level NA is a category, and a blank level is missing", {
  frame <- data.frame(x = 1:12, sector = addNA(factor(rep(c("a", NA, NA), 4))))
  design <- dbd(frame, 6, ~ x + sector, strata = ~sector, control = quick)
  sites <- draw_sample(design)
  expect_identical(c(table(sites$.stratum)), c(a = 2L, "<NA>" = 4L))
  shares <- quietly(estimate_population(design, sites, ~sector, statistics = "mean"))
  expect_equal(shares$estimate, c(1, 2) / 3)
  sites$.status <- addNA(factor(c("measured", rep(NA, 5))))
  expect_equal(quietly(estimate_mean(design, sites, ~x))$estimate, mean(sites$x))
  frame$sector <- addNA(factor(rep(c(" ", NA, NA), 4)))
  expect_said(dbd(frame, 6, ~sector, control = quick), "missing values: 4 in `sector`")
})

test_that("a column keeps its class where its package is not installed", {
  whole <- structure(c(2026, 2026.25), class = "yearqtr")
  expect_identical(with_class_of(2026.25, whole), structure(2026.25, class = "yearqtr"))
})

test_that("a table that has not been read into R is named as such", {
  lazy <- structure(list(), class = c("tbl_sql", "tbl_lazy", "tbl"))
  expect_refusal(dbd(lazy, 2), "collect\\(x\\)")
  expect_refusal(estimate_total(dbd(1:4, 2, control = quick), lazy, ~x), "collect\\(data\\)")
})

test_that("a site has one label, whichever rows are written and in whatever order", {
  labels <- function(sites) {
    form <- as_form(sites)$table
    stats::setNames(form$.site, form$.unit)
  }
  frame <- zoned_frame()
  rotating <- seeded(dbd(frame, 30, ~east, prob = ~size, panels = 3, control = quick))
  sites <- seeded(draw_sample(rotating, reserves = 1))
  expect_true(any(sites$.prob == 1))
  whole <- labels(sites)
  for (panels in list(1:2, 2:3, 3)) {
    year <- labels(`row.names<-`(sites[sites$.panel %in% panels, ], NULL))
    expect_identical(year, whole[names(year)])
  }
  sites <- seeded(draw_sample(dbd(frame, 30, ~east, control = quick), reserves = 2))
  whole <- labels(sites)
  expect_identical(unname(whole[c(1, 30, 31, 32)]), c("S01", "S30", "S01-R1", "S01-R2"))
  kept <- which(!sites$.unit %in% sites$.unit[2:4] & !sites$.replaces %in% sites$.unit[2:4])
  for (rows in list(90:1, kept, seeded(sample(kept)))) {
    expect_identical(labels(sites[rows, ]), whole[rows])
  }
})
