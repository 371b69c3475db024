sample_colour <- "#009E73"

population_colour <- "grey75"

plot_with <- function(draw, overrides, defaults) {
  if (!rlang::is_named2(overrides)) {
    abort("Graphical parameters in {.arg ...} need names.", "Give {.arg type} by name, too.")
  }
  defaults[names(overrides)] <- overrides
  # Passed by name, so that the data are never deparsed into a label.
  do.call(draw, sapply(names(defaults), as.name, simplify = FALSE), envir = list2env(defaults))
}

series_colours <- function(count) {
  palette <- c(sample_colour, "#D55E00", "#0072B2", "#CC79A7", "#E69F00", "#56B4E9")
  if (count <= length(palette)) palette[seq_len(count)] else grDevices::hcl.colors(count, "Dark 3")
}

finite_range <- function(columns) {
  values <- Filter(is.finite, unlist(columns))
  if (length(values) > 0) range(values) else 0:1
}
