read_gis_form <- function(file, sheet, format, rules) {
  check_installed("sf", "to read a GIS file")
  layers <- reading(sf::st_layers(file), file)
  # GDAL would take text such as 1-2-3 for a date.
  options <- if (format == "geojson") "DATE_AS_STRING=YES"
  read_layer <- function(layer) {
    at <- match(layer, layers$name)
    check_form_size(max(layers$features[at], 0, na.rm = TRUE), layers$fields[at])
    form <- reading(file = file, sf::st_read(
      file, layer,
      quiet = TRUE, optional = TRUE, options = options
    ))
    table <- check_field_data(form)
    names(table) <- restored_names(names(table))
    geometry <- utils::tail(make.unique(c(names(table), "geometry")), 1)
    if (inherits(form, "sf")) table[[geometry]] <- sf::st_geometry(form)
    table
  }
  layer <- choose_sheet(layers$name, sheet, function(one, key) key %in% names(read_layer(one)))
  table <- without_repeated_names(read_layer(layer))
  for (name in setdiff(names(table), setdiff(names(form_names), ".status"))) {
    table[[name]] <- gis_column(table[[name]], name, rules, has_dates = !is.null(options))
  }
  table <- with_form_types(table)
  if (any(vapply(table, inherits, TRUE, "sfc"))) sf::st_sf(table) else table
}

# A GIS file has types of its own, so its text stays text unless the `rules` make numbers of it.
gis_column <- function(values, name, rules, has_dates) {
  if (is.numeric(values) && !is.object(values)) {
    return(replace(values, values %in% na_numbers(rules), NA))
  }
  if (!is.character(values)) {
    return(values)
  }
  text <- trim_text(values)
  is_gap <- is_declared_missing(text, FALSE, rules)
  text[is_gap] <- ""
  if (has_limits(text, rules)) {
    reading <- number_readings(text, FALSE, rules)
    return(typed_column(text, reading, decimal_marks(list(reading), NULL), name, seq_along(text)))
  }
  (if (has_dates) as_iso_dates(text) %||% as_iso_times(text)) %||% replace(values, is_gap, NA)
}
