term_columns <- function(terms) {
  unique(unlist(lapply(terms, all.vars), use.names = FALSE))
}

is_location_alias <- function(names, frame) {
  names == "geometry" & !is.null(frame$geometry) & !"geometry" %in% names(frame$data)
}

check_columns <- function(wanted, columns, arg) {
  unknown <- unique(wanted[!wanted %in% columns | wanted == ""])
  if (length(unknown) > 0) {
    abort(
      "{.arg {arg}} names the unknown column{cli::qty(unknown)}{?s} {.var {unknown}}.",
      "The columns are {enumerate(setdiff(columns, '.'), 20)}."
    )
  }
}
