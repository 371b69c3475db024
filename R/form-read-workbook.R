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
  has_form <- function(sheet, key) {
    !is.na(header_row(sheet_cells(file, sheet, header_reach)$text, key))
  }
  sheet <- choose_sheet(sheets, sheet, has_form)
  check_sheet_extent(file, match(sheet, sheets))
  cells <- sheet_cells(file, sheet)
  notes <- if (notes_sheet %in% sheets) sheet_cells(file, notes_sheet, most_columns)$text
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
  for (own in split(which(is_time), column[is_time])) text[own] <- time_text(unlist(cells[own]))
  list(text = matrix(text, length(rows)), is_number = matrix(is_number, length(rows)), rows = rows)
}

# The digits that were typed: 15 are enough for any such number, and 17 for any double.
number_text <- function(numbers) {
  short <- sprintf("%.15g", numbers)
  is_enough <- as.double(short) == numbers & abs(numbers) < spreadsheet_limit
  ifelse(is_enough, short, sprintf("%.17g", numbers))
}

# The times of one column. A time of day is stored as a time on the day before the calendar starts.
time_text <- function(seconds) {
  text <- clock_text(.POSIXct(seconds, "UTC"))
  sub("^1899-12-3[01] ", "", sub("^(1899-12-3[01])$", "\\1 00:00:00", text))
}

# readxl fills in every blank up to the last cell, however far away. So the cells' addresses are
# read first. The older format is small by its own limits.
check_sheet_extent <- function(file, position) {
  if (!identical(readxl::format_from_signature(file), "xlsx")) {
    return(invisible())
  }
  entries <- utils::unzip(file, list = TRUE)
  found <- function(pattern, text) regmatches(text, gregexpr(pattern, text, perl = TRUE))[[1]]
  text_of <- function(name) {
    at <- which(endsWith(entries$Name, name))[1]
    text <- if (is.na(at)) "" else rawToChar(zipped_bytes(file, entries[at, ]))
    `Encoding<-`(text, "bytes")
  }
  id <- found("<(\\w+:)?sheet [^>]*:id=\\K\"[^\"]*\"", text_of("xl/workbook.xml"))[position]
  links <- found("<(\\w+:)?Relationship [^>]*", text_of("xl/_rels/workbook.xml.rels"))
  link <- links[grepl(paste0("Id=", id), links, fixed = TRUE)][1]
  part <- sub(".*Target=\"/?([^\"]*)\".*", "\\1", link)
  addresses <- found("<(\\w+:)?c [^>]*?\\br=\"\\K[A-Z]+[0-9]+(?=\"([^>]*[^/])?>)", text_of(part))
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
