# No file is lost, and no cell changes in silence.

read_lines <- function(..., options = list()) {
  path <- withr::local_tempfile(fileext = ".csv")
  writeLines(enc2utf8(c(...)), path, useBytes = TRUE)
  do.call(read_sites, c(path, options))
}
mapped <- function(table) {
  sf::st_as_sf(cbind(table, east = seq_len(nrow(table)) / 99, north = 1),
    coords = c("east", "north"), crs = 4326
  )
}
formats <- c("csv", "xlsx", "gpkg", "shp", "geojson")
skip_without_formats <- function() {
  for (package in c("sf", "readxl", "writexl")) skip_if_not_installed(package)
}

test_that("a full disk gives an error, and leaves the old files whole", {
  skip_without_formats()
  skip_on_cran()
  skip_if(Sys.which("prlimit") == "")
  folder <- withr::local_tempdir()
  script <- withr::local_tempfile()
  saveRDS(mapped(data.frame(.unit = 1:200, value = sqrt(1:200))), paste0(script, ".rds"))
  writeLines(con = script, deparse(bquote({
    sites <- readRDS(.(paste0(script, ".rds")))
    limit <- function(n) system2("prlimit", c("--pid", Sys.getpid(), paste0("--fsize=", n, ":")))
    state <- function() {
      tools::md5sum(dir(.(folder), all.files = TRUE, no.. = TRUE, full.names = TRUE))
    }
    for (file in file.path(.(folder), paste0("form.", c(.(formats), "kml", "gpx")))) {
      dbdtc::write_sites(sites, file)
      before <- state()
      largest <- max(file.size(Sys.glob(sub("shp$", "[sd][hb][pf]", file))))
      for (bytes in c(100, 4096, largest - 60)) {
        limit(bytes)
        result <- try(suppressWarnings(dbdtc::write_sites(sites, file, overwrite = TRUE)), TRUE)
        limit("unlimited")
        cat(
          "\nsafe",
          inherits(attr(result, "condition"), "dbdtc_error") && identical(state(), before), "\n"
        )
      }
    }
  })))
  command <- paste("trap '' XFSZ;", shQuote(file.path(R.home("bin"), "Rscript")), shQuote(script))
  output <- system2("bash", c("-c", shQuote(command)), stdout = TRUE, stderr = FALSE)
  expect_identical(grep("^safe", output, value = TRUE), rep("safe TRUE ", 21))
})

test_that("a failed rename or an interrupt leaves every old part in place", {
  folder <- withr::local_tempdir()
  old <- file.path(folder, c("form.shp", "form.dbf"))
  for (file in old) writeLines("old", file)
  drafts <- c(withr::local_tempfile(lines = "new"), file.path(folder, "absent"))
  expect_false(swap_in(drafts, old, old, withr::local_tempdir()))
  interrupted <- function(draft) {
    writeLines("half", draft)
    signalCondition(structure(list(), class = c("interrupt", "condition")))
  }
  expect_null(
    tryCatch(write_safely(old[1], ".dbf", TRUE, interrupted), interrupt = function(c) NULL)
  )
  expect_setequal(dir(folder, all.files = TRUE, no.. = TRUE), basename(old))
  expect_identical(unname(sapply(old, readLines)), c("old", "old"))
})

test_that("the exports of field apps are read, and their own columns left alone", {
  exports <- list(
    kobo = c(
      "start;site/dbd_unit;visit/dbd_status;_id;_uuid;_status;_weight", "a;7;measured;1;b;c;2"
    ),
    odk = c(
      "SubmissionDate,site-dbd_unit,site-dbd_status,meta-instanceID,Status", "a,7,measured,b,c"
    ),
    survey123 = c("ObjectID,GlobalID,DBD_UNIT,dbd_status,x,y,x_weight", "1,a,7,measured,2,3,4"),
    qfield = c("fid,sites_dbd_unit,sites_dbd_status,old_dbd_status", "1,7,measured,a"),
    own = c(".unit,.status,_status,x_status,old_dbd_unit,last/dbd_unit", "7,measured,a,b,1,2")
  )
  for (lines in exports) {
    form <- expect_silent(read_lines(lines))
    expect_identical(form[c(".unit", ".status")], data.frame(.unit = 7L, .status = "measured"))
    expect_length(
      intersect(names(form), strsplit(lines[1], "[,;]")[[1]]),
      ncol(form) - 2 * !grepl("^[.]", lines[1])
    )
  }
  expect_refusal(read_lines("a/dbd_unit,b/dbd_unit", "1,2"), "more than one column `.unit`")
})

test_that("a laboratory's file joins the form by the label", {
  path <- withr::local_tempfile(fileext = ".csv")
  form <- read_sites(write_sites(data.frame(.unit = c(5, 9, 12)), path))
  lab <- quietly(read_lines("Report", ".site,nitrate", ",mg/l", "S3,4", "S1,2", "Mean,3"))
  expect_identical(merge(form, lab, by = ".site", all.x = TRUE)$nitrate, c(2, NA, 4))
  expect_refusal(read_lines(".site,v", "S1,2", ",3", "S2,4"), "no label in row 3")
})

test_that("codes for missing values and detection limits are read as told, in every format", {
  skip_without_formats()
  table <- data.frame(
    .unit = c(99, 2, 3), depth = c(-9999, 99, 5), nitrate = c("<0.2", "1.5", "lost"),
    class = c("<10", "10-20", "lost")
  )
  for (format in formats) {
    path <- write_sites(mapped(table), file.path(withr::local_tempdir(), paste0("a.", format)))
    expect_said(
      form <- read_sites(path, na = c("-9999.0", "99", "lost"), below_limit = 0.5), "1 value"
    )
    expect_equal(as.list(form)[names(table)], list(
      .unit = table$.unit, depth = c(NA, NA, 5), nitrate = c(0.1, 1.5, NA),
      class = c("<10", "10-20", NA)
    ))
    expect_identical(read_sites(path)$nitrate, table$nitrate)
  }
  typed <- c(".unit;v", "1;< 0,2", "2;\u22640,4", "3;-9999,0")
  expect_identical(
    quietly(read_lines(typed, options = list(na = -9999, below_limit = 1)))$v, c(0.2, 0.4, NA)
  )
  expect_refusal(read_lines(typed, options = list(below_limit = 2)), "`below_limit`")
  expect_refusal(read_lines(typed, options = list(na = list(1))), "`na`")
})

test_that("no cell becomes another number", {
  for (cell in c("10\u00b3", "2\u00bd", "\u2460", "1e999", "1.250")) {
    expect_warning(form <- read_lines(".unit;v", "1;2,5", paste0("2;", cell)), "read as text")
    expect_identical(form$v[2], cell)
  }
  expect_identical(read_lines(".unit;v", "1;1.000,5", "2;1.250")$v, c(1000.5, 1250))
})

test_that("no row with a unit is dropped", {
  dittos <- read_lines(".unit,note,y", "1,wet,5", "2,\",6", "3,\",7", "4,\",\",8", "5,\",9")
  expect_identical(dittos$note, c("wet", "\"", "\"", ",", "\""))
  # Two ditto marks in one column make a valid file, in which they enclose one value.
  expect_warned(read_lines(".unit,note,y", "1,wet,5", "2,\",6", "3,\",7"), "row 3 runs.*as above")
  expect_warned(
    read_lines(".unit,note,y", "1,\"wet,5", "2,dry\",6"), "row 2 runs over several lines"
  )
  expect_identical(
    expect_silent(read_lines("vigour,.unit", "good,1", "poor,2", "average,3"))$.unit, 1:3
  )
  rows <- c("name,.unit", "a,1", "b,2", "c,4", "d,5")
  expect_said(read_lines(rows, "Total,12"), "Skipped row 6")
  expect_identical(nrow(read_lines(rows, "Total,11")), 5L)
  expect_named(read_lines("\"zinc", "(mg/kg)\",.unit", "4,1"), c("zinc\n(mg/kg)", ".unit"))
})

test_that("wide encodings are recognised in any script", {
  note <- strrep("\u0431", 60)
  path <- withr::local_tempfile(fileext = ".txt")
  for (encoding in c("UTF-16LE", "UTF-16BE", "UTF-32LE")) {
    for (mark in c("\ufeff", "")) {
      text <- paste0(mark, ".unit\tnote\r\n1\t", note, "\r\n")
      writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], path)
      expect_identical(read_sites(path)$note, note)
    }
  }
})

test_that("text and times survive a round trip", {
  skip_without_formats()
  table <- data.frame(
    .unit = 1, plot = "1-2-3", code = "1'000", clock = "10:30", wide = "\uff11\uff12",
    at = as.POSIXct("2026-05-31 00:30", tz = "Europe/Stockholm")
  )
  for (format in formats) {
    path <- file.path(withr::local_tempdir(), paste0("a.", format))
    form <- read_sites(quietly(write_sites(mapped(table), path)))
    expect_identical(as.list(form)[names(table)[2:5]], as.list(table[2:5]))
    shown <- if (is.character(form$at)) form$at else format(form$at, tz = "Europe/Stockholm")
    expect_identical(shown, if (format == "shp") "2026-05-31" else "2026-05-31 00:30:00")
  }
})

test_that("a stray cell is named, and a file past the limits is refused", {
  skip_without_formats()
  path <- withr::local_tempfile(fileext = ".xlsx")
  stray <- function(rows) {
    writexl::write_xlsx(data.frame(.unit = c(1, rep(NA, rows)), v = c(rep(NA, rows), 8)), path)
  }
  expect_refusal(read_sites(stray(3000)), "no unit number in row 3002.*\"8\"")
  expect_refusal(read_sites(stray(5e5)), "reaches 500,002 rows.*B500002")
  expect_refusal(read_lines(".unit,v", paste0("1", strrep(",", 2000))), "2,001 columns")
  expect_refusal(read_lines(".unit", rep("1", 5e5)), "limits are 500,000 rows")
  writexl::write_xlsx(list(a = data.frame(.unit = 1), b = data.frame(.unit = 1)), path)
  expect_refusal(read_sites(path), "^`file` has a form in \"a\" and \"b\"")
})

test_that("the journals and indexes of the old file go with it", {
  skip_without_formats()
  left_over <- list(
    a.gpkg = c("a.gpkg-journal", "a.gpkg-wal"), b.GPKG = "b.GPKG-journal", c.shp = "c.QIX"
  )
  for (name in names(left_over)) {
    folder <- withr::local_tempdir()
    path <- write_sites(mapped(data.frame(.unit = 1:9)), file.path(folder, name))
    for (file in file.path(folder, left_over[[name]])) writeLines("old", file)
    write_sites(mapped(data.frame(.unit = 1:2)), path, overwrite = TRUE)
    expect_false(any(left_over[[name]] %in% dir(folder)))
    expect_identical(read_sites(path)$.unit, 1:2)
  }
})

test_that("a file is read-only if it cannot be opened for writing", {
  path <- withr::local_tempfile(fileext = ".csv", lines = "old")
  expect_true(can_write(path))
  expect_identical(readLines(path), "old")
  Sys.chmod(path, "444")
  withr::defer(Sys.chmod(path, "644"))
  write <- function() write_sites(data.frame(.unit = 5), path, overwrite = TRUE)
  # An administrator may write to any file.
  if (suppressWarnings(file.append(path, withr::local_tempfile(lines = "more")))) {
    expect_identical(read_sites(write())$.unit, 5L)
  } else {
    expect_refusal(write(), "read-only")
  }
})

test_that("a workbook's numbers and midnights keep their form in a column of text", {
  skip_without_formats()
  times <- as.POSIXct("2026-05-31", tz = "UTC") + c(0, 3600)
  table <- data.frame(.site = c(1.1, 100000), at = times)
  form <- read_sites(writexl::write_xlsx(table, withr::local_tempfile(fileext = ".xlsx")))
  expect_identical(form$.site, c("1.1", "100000"))
  expect_identical(form$at, c("2026-05-31 00:00:00", "2026-05-31 01:00:00"))
})

test_that("a workbook keeps dates before 1900, and text that looks like its own escapes", {
  skip_without_formats()
  table <- data.frame(
    .unit = 1:3, planted = as.Date(c("1850-01-01", NA, "1990-05-31")),
    code = c("_x0041_", "a_x005F_x0041_", "_x")
  )
  form <- read_sites(write_sites(table, withr::local_tempfile(fileext = ".xlsx")))
  expect_identical(form[names(table)], table)
})
