#' Frames: the kinds of data that a design takes
#'
#' The argument `x` of [dbd()] and its relatives lists the population. A unit is identified by its
#' row number in `x`, or by its cell number in a raster.
#'
#' @section Kinds of frame:
#' * A numeric or logical vector or matrix. A vector is the column `x`; the columns of a matrix
#'   without names are `V1`, `V2` and so on.
#' * A data frame, tibble or data.table. Read a database or Arrow table into R first, with
#'   `dplyr::collect()`.
#' * An `sf` object or a `terra::SpatVector`. Each feature is a unit, and lines and polygons are
#'   located at their centroids. Z and M coordinates are not used, curves are straightened, and an
#'   empty geometry is an error.
#' * A `terra::SpatRaster`. The units are the cells with a value in every layer that `vars` uses, or
#'   in all layers if it uses none. Other cells that have some value are left out with a warning. A
#'   categorical layer is a factor, in which a code without a label is named by its number. A vector
#'   with a value per unit, such as `prob` or `strata`, has a value per cell. The design keeps the
#'   values and not the raster, so it survives [saveRDS()]. In longitude and latitude, or where a
#'   projection is off by more than 2%, [estimate_population()] weighs cells by their true areas.
#'
#' To sample places within polygons, along lines or in a raster too large for memory, make the frame
#' with [point_frame()]. Its column `.measure` is the default size measure, and never a variable.
#'
#' A design that is saved with [saveRDS()] keeps the types of the frame's columns, including 64-bit
#' integers, value labels and units. It loads the packages that define them when it is used.
#'
#' @section Choosing variables:
#' `vars` is a one-sided formula such as `~ log(size) + region` or `~ . - id`, or column names.
#' `NULL` takes all columns. Put names with spaces in backticks in a formula.
#'
#' In `sf` and raster frames the location is a column like any other. It is called `geometry`, and
#' also answers to the name of the `sf` geometry column. So `NULL`, `~ .` and `~ elev + geometry`
#' include the location, while `~ elev` and `~ . - geometry` omit it.
#'
#' @section How variables count:
#' | Column | Treatment with `scale = TRUE` | With `scale = FALSE` |
#' | --- | --- | --- |
#' | Numeric, logical, date, time, `units` | Standardised | As it is |
#' | Ordered factor | The rank of the level, standardised | The rank |
#' | Factor, text | Indicators with a total variance of 1 | Categories are 1 apart |
#' | Labelled (haven) | A factor if all values have labels, else numeric | Likewise |
#' | Location | A total variance of 2, with one scale for all axes | Map units, or metres |
#'
#' A categorical variable thus weighs as much as one numeric variable, however many levels it has,
#' and unused levels change nothing. A variable with more than 15 levels is stored as one column of
#' codes in place of indicators, so it takes no more time or memory than a numeric variable. The
#' level `NA` of a factor, as from [addNA()], is a category with the name `<NA>`. A constant column
#' has no effect.
#'
#' Longitude and latitude become points on the WGS 84 ellipsoid, so distances are right across the
#' date line and near the poles. The distance between two such points is the chord through the
#' earth, which at 1,000 km is 0.1% shorter than the distance along the surface.
#'
#' Text may be in any encoding. Categories that differ only in letter case or spaces stay apart,
#' with a message.
#'
#' @section Missing values:
#' The auxiliary variables of a table or an `sf` frame may have gaps: `NA`, blank text, or values
#' that haven declares missing. No unit is dropped, no probability changes, and one message gives
#' the counts. For the balance, a missing number, date or rank is filled with the variable's mean,
#' and a further variable such as `is.na(turnover)` marks those units. A missing category is a
#' category of its own. The drawn sample keeps its `NA`s. A variable that is missing throughout a
#' stratum is left out of that stratum.
#'
#' A missing location, size, cost or stratum is an error, and so is a gap in `assist`.
#'
#' @section What is refused:
#' These give an error in a column that `vars` uses:
#' * Infinite values, or no values at all.
#' * Text that holds numbers (`"1,5"`, `"<0.2"`) or dates. To use numeric codes as categories, wrap
#'   them in [factor()].
#' * Columns that look like identifiers: those whose categories are all different, and those with
#'   more than 20 categories and fewer than two units in each on average.
#' @name frames
#' @examples
#' dbd(iris, n = 15, vars = ~ log(Petal.Length) + Species, control = dbd_control(effort = 0.1))
NULL

# Every kind of frame as plain data: `data` has a row per unit, and `geometry` names the location.
# A raster also has a `grid`, and the `cells` with values in the layers of `vars`, which the user
# gave as `vars_arg`.
as_frame <- function(x, vars = NULL, arg = "x", strata = NULL, vars_arg = "vars") {
  frame <- if (inherits(x, "SpatRaster")) {
    raster_frame(x, vars, arg, strata, vars_arg)
  } else if (is_features(x)) {
    sf_frame(x)
  } else {
    list(kind = "table", data = as_table(x, arg))
  }
  load_column_packages(frame$data)
  if (frame_size(frame) == 0) {
    abort("{.arg {arg}} is empty: it has no rows.", "Give a frame with a row for each unit.")
  }
  frame
}

# A frame for a design to keep. data.table changes the columns of any data frame in place, which
# would reach into the design, so it gets copies. Those of a matrix or a raster are copies already.
kept_frame <- function(x, vars = NULL, strata = NULL) {
  frame <- as_frame(x, vars, strata = strata)
  if (!is.matrix(x) && frame$kind != "raster") {
    columns <- lapply(
      frame$data, function(values) rlang::duplicate(values, shallow = is.list(values))
    )
    attributes(columns) <- rlang::duplicate(attributes(frame$data))
    frame$data <- columns
  }
  frame
}

as_table <- function(x, arg) {
  if (is.data.frame(x)) {
    return(as.data.frame(x))
  }
  is_numbers <- (is.numeric(x) || is.logical(x)) && length(dim(x)) <= 2
  if (!is_numbers) {
    check_not_lazy(x, arg)
    abort(
      "{.arg {arg}} must be a frame, not {describe(x)}.",
      "Give a numeric vector or matrix, a data frame, an {.cls sf} object or a {.cls SpatRaster}.
       If it is another kind of table, convert it with {.fn as.data.frame}."
    )
  }
  if (!is.matrix(x)) {
    return(new_table(list(x = as.vector(x)), length(x)))
  }
  new_table(cpp_columns(x, dimnames(x)[[2]]), dim(x)[1])
}

# A table in a database or an Arrow file is not read unasked, since it may not fit in memory.
check_not_lazy <- function(x, arg) {
  lazy <- c("ArrowTabular", "Dataset", "arrow_dplyr_query", "tbl_lazy", "dtplyr_step")
  if (inherits(x, lazy)) {
    abort(
      "{.arg {arg}} is {describe(x)}, whose rows have not been read into R.",
      "Read them with {.code dplyr::collect({arg})} or {.code as.data.frame({arg})}."
    )
  }
}

# The given rows, with `extra` columns after the frame's own.
frame_rows <- function(frame, rows, extra) {
  if (frame$kind != "table") check_installed("sf", "to return sites from a spatial frame")
  data <- frame$data[rows, , drop = FALSE]
  for (j in which(vapply(frame$data, is.object, TRUE) & !vapply(data, is.object, TRUE))) {
    data[[j]] <- with_class_of(data[[j]], frame$data[[j]])
  }
  data[names(extra)] <- extra
  row.names(data) <- NULL
  if (frame$kind == "table") {
    return(data)
  }
  if (frame$kind == "raster") data[[frame$geometry]] <- cell_points(frame, rows)
  # write.csv() splits a point at its comma, and read.csv() then misnames every column before it.
  data <- data[order(names(data) != frame$geometry)]
  sf::st_sf(data, sf_column_name = frame$geometry, sfc_last = FALSE)
}

check_sample_columns <- function(frame, columns = sample_columns, owner = "`x`") {
  taken <- columns[columns %in% names(frame$data)]
  if (length(taken) > 0) {
    abort(
      "{owner} already has the column{cli::qty(taken)}{?s} {.var {taken}}, which a drawn sample
       would overwrite.",
      "Rename or remove {cli::qty(taken)}{?it/them}."
    )
  }
}
