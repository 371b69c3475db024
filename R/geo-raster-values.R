# A raster's values as columns, for all cells or the given ones. The cell NA is outside the raster.
raster_columns <- function(x, cells = NULL) {
  tables <- terra::levels(x)
  is_categorical <- terra::is.factor(x)
  types <- ifelse(terra::is.bool(x), "logical", ifelse(terra::is.int(x), "integer", "double"))
  codes <- if (is.null(cells)) all_codes(x) else cell_codes(x, cells)
  columns <- lapply(seq_along(types), function(layer) {
    values <- as.vector(codes[, layer])
    if (anyNA(values)) values[is.na(values)] <- NA
    if (is_categorical[layer]) {
      return(labelled_codes(values, tables[[layer]]))
    }
    # A layer keeps its type when it is given values that the type cannot hold.
    typed <- suppressWarnings(as.vector(values, types[layer]))
    if (identical(as.double(typed), as.double(values))) typed else values
  })
  `names<-`(columns, names(x))
}

# A matrix with a column for each layer. A layer in memory keeps its type of integer or logical when
# it is given fractions, and current terra then truncates them, unless another layer has decimals.
all_codes <- function(x) {
  is_typed <- all(terra::is.int(x)) || all(terra::is.bool(x))
  if (!is_typed || !any(terra::inMemory(x))) {
    return(terra::values(x, mat = TRUE))
  }
  decimals <- terra::rast(x, nlyrs = 1, vals = 0.5)
  terra::values(c(x, decimals), mat = TRUE)[, seq_len(terra::nlyr(x)), drop = FALSE]
}

# Enough for a row of blocks of a large raster, since the cells are read in order.
gdal_cache_mb <- 128

cell_codes <- function(x, cells) {
  # GDAL would keep every block that it reads, up to a share of the machine's memory.
  cache <- terra::gdalCache()
  terra::gdalCache(min(cache, gdal_cache_mb))
  on.exit(terra::gdalCache(cache))
  wanted <- sort(unique(cells))
  codes <- matrix(NA_real_, length(wanted), terra::nlyr(x))
  for (layer in seq_len(if (length(wanted) > 0) ncol(codes) else 0)) {
    one <- x[[layer]]
    if (terra::is.factor(one)) levels(one) <- NULL
    codes[, layer] <- layer_values(one, wanted)
  }
  codes[match(cells, wanted), , drop = FALSE]
}

# extract() passes a layer of integers through R's. That truncates fractions that were put into it
# in memory, or that a file's scale and offset make, and in older terra it loses values above 2^31.
layer_values <- function(layer, cells) {
  if (terra::inMemory(layer)) {
    return(all_codes(layer)[cells])
  }
  is_wide <- terra::datatype(layer) %in% c("INT4U", "INT8S", "INT8U")
  if (!is_wide && all(terra::scoff(layer) == c(1, 0))) {
    return(as.double(terra::extract(layer, cells)[[1]]))
  }
  terra::readStart(layer)
  on.exit(terra::readStop(layer))
  row <- (cells - 1) %/% ncol(layer) + 1
  column <- cells - (row - 1) * ncol(layer)
  unlist(use.names = FALSE, lapply(split(seq_along(cells), renumbered(row)), function(at) {
    own <- column[at] - column[at[1]] + 1
    terra::readValues(layer, row[at[1]], 1, column[at[1]], max(own))[own]
  }))
}

# A code without a label is a category too, named by its number.
labelled_codes <- function(codes, table) {
  known <- sort(unique(c(as.double(table[[1]]), codes)))
  labels <- table[[ncol(table)]][match(known, table[[1]])]
  labels <- read_text(code_names(labels))
  is_bare <- is.na(labels)
  is_kept <- !is_bare | known %in% codes
  bare <- code_names(known[is_bare])
  labels[is_bare] <- ifelse(bare %in% labels, paste("code", bare), bare)
  factor(codes, known[is_kept], labels[is_kept])
}

is_raster_on_globe <- function(x) {
  wkt <- terra::crs(x)
  nzchar(wkt) && !is_placeholder(wkt) && isTRUE(terra::is.lonlat(x, warn = FALSE))
}

check_raster <- function(x, arg) {
  check_installed("terra", "to read a raster")
  if (!terra::hasValues(x)) abort("{.arg {arg}} is a raster without values.", "Give it a layer.")
}

# The cell under each point, or NA. A raster may count its longitudes from 0 to 360.
cells_under <- function(raster, x, y) {
  if (is_raster_on_globe(raster)) {
    west <- terra::xmin(raster)
    x <- west + (x - west) %% (360 / degrees_per_unit(terra::crs(raster)))
  }
  cells <- terra::cellFromXY(raster, cbind(x, y))
  replace(cells, is.na(cells), NA)
}
