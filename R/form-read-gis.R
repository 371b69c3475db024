read_gis_form <- function(file, sheet, format, rules) {
  check_installed("sf", "to read a GIS file")
  layers <- reading(sf::st_layers(file), file)
  # GDAL would take text such as 1-2-3 for a date.
  options <- if (format == "geojson") "DATE_AS_STRING=YES"
  read_layer <- function(layer) {
    at <- match(layer, layers$name)
    check_form_size(max(layers$features[at], 0, na.rm = TRUE), layers$fields[at])
    form <- with_all_digits(function(...) reading(read_features(file, layer, options, ...), file))
    table <- new_table(Filter(function(values) !inherits(values, "sfc"), as.list(form)), nrow(form))
    names(table) <- restored_names(names(table))
    geometry <- utils::tail(make.unique(c(names(table), "geometry")), 1)
    if (inherits(form, "sf")) table[[geometry]] <- sf::st_geometry(form)
    table
  }
  layer <- choose_sheet(layers$name, sheet, function(one, key) key %in% names(read_layer(one)))
  table <- without_repeated_names(read_layer(layer))
  # KoboToolbox writes every answer as text, the unit number too.
  is_text <- vapply(table, is.character, TRUE)
  is_untyped <- format == "geojson" &&
    (is.character(table[[".unit"]]) || all(is_text | vapply(table, is.list, TRUE)))
  if (!is_untyped) is_text[is_text] <- has_json_numbers(file, names(table)[is_text], format)
  table[is_text] <- untyped_columns(table[is_text], c(rules, list(is_of_app = TRUE)))
  table[!is_text] <- with_reading_rules(table[!is_text], rules)
  if (format == "geojson") table[] <- Map(with_iso_dates, table, names(table))
  table <- with_form_types(table)
  if (any(vapply(table, inherits, TRUE, "sfc"))) sf::st_sf(table) else table
}

# Older versions of sf cannot read a layer in which only some geometries have a height.
read_features <- function(file, layer, options, ...) {
  read <- function(source, ...) sf::st_read(source, quiet = TRUE, optional = TRUE, ...)
  tryCatch(read(file, layer = layer, options = options, ...), error = function(cause) {
    if (!grepl("^[zm] error", conditionMessage(cause))) stop(cause)
    flat <- tempfile(fileext = ".gpkg")
    on.exit(unlink(flat))
    sf::gdal_utils("vectortranslate", file, flat, c(
      "-f", "GPKG", "-dim", "XY", "-unsetFid", "-lco", "FID=dbd_fid",
      "-lco", "GEOMETRY_NAME=dbd_shape",
      rbind(rep("-oo", length(options)), options), layer
    ))
    read(flat, ...)
  })
}

# GDAL makes a column text if one of its numbers is a word, such as "n/a". This tells which of some
# `columns` have numbers in a GeoJSON file.
has_json_numbers <- function(file, columns, format) {
  if (format != "geojson") {
    return(logical(length(columns)))
  }
  text <- as_utf8(rawToChar(file_bytes(file)))
  keys <- regmatches(
    text, gregexpr("[{,]\\s*\"\\K[^\"]*(?=\"\\s*:\\s*-?[0-9])", text, perl = TRUE, useBytes = TRUE)
  )
  keys <- as_utf8(`Encoding<-`(unique(keys[[1]]), "unknown"))
  columns %in% gsub("\\/", "/", keys, fixed = TRUE)
}

# `read` gives 64-bit integers as doubles. A column of those that would lose digits becomes text.
with_all_digits <- function(read) {
  form <- withCallingHandlers(read(), warning = function(cause) {
    if (grepl("Integer64 values", conditionMessage(cause))) invokeRestart("muffleWarning")
  })
  is_long <- function(values) is.double(values) && any(abs(unclass(values)) >= 2^53, na.rm = TRUE)
  long <- which(vapply(as.list(form), is_long, TRUE))
  exact <- if (length(long) > 0) read(int64_as_string = TRUE)
  for (column in long) form[[column]] <- exact[[column]]
  form
}

# Columns of text get their types as they would in a CSV file.
untyped_columns <- function(table, rules) {
  columns <- Map(function(text, name) {
    with_readings(list(text = text, is_text = FALSE, is_number = FALSE), name, rules)
  }, table, names(table))
  typed_columns(columns, NULL, seq_len(nrow(table)))
}

# JSON has no type for dates and times.
with_iso_dates <- function(values, name) {
  if (!is.character(values) || !takes_rules(name)) {
    return(values)
  }
  text <- trim_text(values)
  as_iso_dates(text) %||% as_iso_times(text) %||% values
}
