# The field form's own columns, in order, with their portable names. GIS files, field apps, Stata
# and SPSS allow no leading dot, and a shapefile allows only ten characters.
form_names <- c(
  .site = "dbd_site", .unit = "dbd_unit", .replaces = "dbd_repl", .order = "dbd_order",
  .panel = "dbd_panel", .stratum = "dbd_strat", .rank = "dbd_rank", .kept = "dbd_kept",
  .longitude = "dbd_lon", .latitude = "dbd_lat", .x = "dbd_x", .y = "dbd_y",
  .status = "dbd_status", .prob = "dbd_prob", .weight = "dbd_weight", .measure = "dbd_size"
)

# The form's own name for each portable one. People also spell out those that are shortened.
portable_spellings <- stats::setNames(
  rep(names(form_names), 2), c(form_names, sub(".", "dbd_", names(form_names), fixed = TRUE))
)

# The columns that identify the site of a row. A laboratory knows only the label, `.site`.
form_keys <- c(".unit", ".site")

# Gives the form's own columns their names back, if the unit number has its portable name.
from_portable_names <- function(names) {
  own <- unname(portable_spellings[ascii_lower(as_utf8(as.character(names)))])
  if (".unit" %in% own) ifelse(is.na(own) | own %in% names, names, own) else names
}

# Gives the form's own columns their names back, in a file. Other programs put the name of a group
# before them, or replace the dot. A prefix that could also be part of a user's own name is removed
# only if the column of unit numbers has the same prefix.
restored_names <- function(names) {
  names <- trim_text(names)
  bare <- ascii_lower(names)
  spellings <- c(stats::setNames(nm = names(form_names)), portable_spellings)
  own <- unname(spellings[bare])
  adding <- function(found) ifelse(is.na(own) & !found %in% own, found, own)
  own <- adding(unname(spellings[sub("^.*[/:.-](?=dbd_)|^.*/(?=[.])", "", bare, perl = TRUE)]))

  # A field app has names of its own with an underscore.
  is_app <- any(c("_uuid", "_submission_time") %in% bare)
  key <- grep(if (is_app) "_dbd_unit$" else "^[x@]?[._]+unit$|_dbd_unit$", bare, value = TRUE)
  if (!".unit" %in% own && length(key) == 1) {
    prefix <- sub("(dbd_)?unit$", "", key)
    rest <- substring(bare, nchar(prefix) + 1)
    # sf shortens the longer names for a shapefile, once any is too long.
    shortened <- c(.replcs = ".replaces", .rplcs = ".replaces", .stats = ".status")
    found <- c(spellings, shortened)[if (endsWith(key, "dbd_unit")) rest else paste0(".", rest)]
    own <- adding(ifelse(startsWith(bare, prefix), unname(found), NA))
  }
  ifelse(is.na(own), names, own)
}

# The sheet of a workbook that explains the form, and tells the reader which columns are text.
notes_sheet <- "Notes"

text_note <- "Text from the frame"

# The start of any text that a spreadsheet or read_sites() might take for another type.
markable <- paste0(
  "'*(?:[\\t\\r]|[\\h\\v]*",
  "(?:[-=+@.,0-9\\p{Nd}\u2212]|(?i:na|n/a|#n/a|nan|null|inf|true|false)[\\h\\v]*$))"
)

statuses <- c("measured", "out_of_scope", "nonresponse", "unknown", "unused")
