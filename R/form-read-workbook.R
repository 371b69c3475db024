# A cell takes about this many times more bytes in the XML of a workbook than in a CSV file.
xml_overhead <- 5

# From a workbook to its cells. See form_from_cells().
workbook_cells <- function(file, sheet) {
  check_installed("readxl", "to read a workbook")
  sheets <- reading(readxl::excel_sheets(file), file)
  if (identical(readxl::format_from_signature(file), "xlsx")) {
    unpacked <- reading(sum(utils::unzip(file, list = TRUE)$Length), file)
    check_form_size(bytes = unpacked / xml_overhead)
  }
  parts <- sheet_parts(file, sheets)
  # A chart on a tab of its own is listed as a sheet, and has no cells.
  is_chart <- grepl("(chart|dialog|macro)sheets/", parts)
  has_form <- function(sheet, key) {
    !is_chart[[match(sheet, sheets)]] &&
      !is.na(header_row(sheet_cells(file, sheet, header_reach)$text, key))
  }
  sheet <- choose_sheet(sheets, sheet, has_form)
  if (is_chart[[match(sheet, sheets)]]) {
    abort("{.arg sheet} {quoted(sheet)} is a chart.", "Choose the sheet that has the form.")
  }
  check_sheet_extent(file, parts[[match(sheet, sheets)]])
  cells <- sheet_cells(file, sheet)
  notes <- if (notes_sheet %in% sheets[!is_chart]) sheet_cells(file, notes_sheet, most_columns)$text
  if (NCOL(notes) == 2) {
    cells$text_columns <- trim_text(sub("^Column ", "", notes[notes[, 2] == text_note, 1]))
  }
  cells
}

# The rows that hold anything, up to the `last`.
sheet_cells <- function(file, sheet, last = NA) {
  read <- reading(file = file, readxl::read_excel(
    file, sheet,
    range = readxl::cell_limits(c(1, 1), c(last, NA)), col_names = FALSE, col_types = "list",
    trim_ws = FALSE, .name_repair = "minimal", progress = FALSE
  ))
  rows <- which(Reduce(`|`, lapply(read, Negate(is.na)), logical(nrow(read))))
  cells <- unlist(lapply(unname(as.list(read)), `[`, rows), recursive = FALSE)
  is_number <- vapply(cells, is.numeric, TRUE)
  is_text <- vapply(cells, is.character, TRUE)
  text <- character(length(cells))
  text[is_number] <- number_text(as.double(unlist(cells[is_number])))
  text[is_text] <- as.character(unlist(cells[is_text]))
  is_time <- vapply(cells, inherits, TRUE, "POSIXct") & !is.na(cells)
  others <- which(!is_number & !is_text & !is_time & !is.na(cells))
  text[others] <- vapply(cells[others], as.character, "")
  column <- rep(seq_along(read), each = length(rows))
  start <- if (any(is_time)) first_day(file)
  for (own in split(which(is_time), column[is_time])) {
    text[own] <- time_text(unlist(cells[own]), start)
  }
  list(text = matrix(text, length(rows)), is_number = matrix(is_number, length(rows)), rows = rows)
}

# The digits that were typed: 15 are enough for any such number, and 17 for any double.
number_text <- function(numbers) {
  short <- sprintf("%.15g", numbers)
  is_enough <- as.double(short) == numbers & abs(numbers) < spreadsheet_limit
  ifelse(is_enough, short, sprintf("%.17g", numbers))
}

# The times of one column. A time of day or a duration is stored as days from the start of the
# calendar, so that 36:00 looks like a day in 1900. No survey has dates in that year alone.
time_text <- function(seconds, start) {
  day <- 24 * 3600
  elapsed <- seconds - as.double(start) * day
  # The calendar that starts in 1900 has a 29 February in that year.
  elapsed <- elapsed + day * (start < first_workbook_day & elapsed >= 60 * day)
  is_duration <- elapsed >= 0 & elapsed < if (all(elapsed < 366 * day)) Inf else day
  text <- character(length(seconds))
  text[!is_duration] <- clock_text(.POSIXct(seconds[!is_duration], "UTC"))
  milliseconds <- round(1000 * elapsed[is_duration])
  text[is_duration] <- paste0(
    sprintf(
      "%02.0f:%02.0f:%02.0f", milliseconds %/% 3.6e6, milliseconds %/% 6e4 %% 60,
      milliseconds %/% 1000 %% 60
    ),
    if (any(milliseconds %% 1000 != 0)) sprintf(".%03.0f", milliseconds %% 1000)
  )
  text
}

# The day that a workbook counts from, as readxl gives it.
first_day <- function(file) {
  is_xlsx <- identical(readxl::format_from_signature(file), "xlsx")
  is_mac <- is_xlsx && grepl("date1904=\"(1|true)\"", part_text(file, "xl/workbook.xml"))
  as.Date(if (is_mac) "1904-01-01" else "1899-12-31")
}

# The text of the file in a workbook's archive whose name ends so, or "".
part_text <- function(file, name) {
  entries <- utils::unzip(file, list = TRUE)
  at <- which(endsWith(entries$Name, name))[1]
  `Encoding<-`(if (is.na(at)) "" else rawToChar(zipped_bytes(file, entries[at, ])), "bytes")
}

all_matches <- function(pattern, text) {
  regmatches(text, gregexpr(pattern, text, perl = TRUE))[[1]]
}

# The file in the archive that holds each of the `sheets`. The older format has none.
sheet_parts <- function(file, sheets) {
  if (!identical(readxl::format_from_signature(file), "xlsx")) {
    return(rep(NA_character_, length(sheets)))
  }
  ids <- all_matches("<(\\w+:)?sheet [^>]*:id=\\K\"[^\"]*\"", part_text(file, "xl/workbook.xml"))
  links <- all_matches("<(\\w+:)?Relationship [^>]*", part_text(file, "xl/_rels/workbook.xml.rels"))
  vapply(ids[seq_along(sheets)], function(id) {
    sub(".*Target=\"/?([^\"]*)\".*", "\\1", links[grepl(paste0("Id=", id), links, fixed = TRUE)][1])
  }, "", USE.NAMES = FALSE)
}

# readxl fills in every blank up to the last cell, however far away. So the cells' addresses are
# read first. The older format is small by its own limits.
check_sheet_extent <- function(file, part) {
  cells <- "<(\\w+:)?c [^>]*?\\br=\"\\K[A-Z]+[0-9]+(?=\"([^>]*[^/])?>)"
  addresses <- if (!is.na(part)) all_matches(cells, part_text(file, part))
  if (length(addresses) == 0) {
    return(invisible())
  }
  rows <- as.double(sub("^[A-Z]+", "", addresses))
  letters <- sub("[0-9]+$", "", addresses)
  widest <- order(nchar(letters), letters, decreasing = TRUE, method = "radix")[1]
  digits <- match(strsplit(letters[widest], "")[[1]], LETTERS)
  columns <- Reduce(function(sum, digit) length(LETTERS) * sum + digit, digits)
  check_form_size(max(rows), columns, farthest = unique(addresses[c(which.max(rows), widest)]))
}
