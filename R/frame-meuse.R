#' The Meuse population
#'
#' Topsoil measurements at 162 places in the flood plain of the river Meuse, near Stein in the
#' Netherlands: the population of the paper's example.
#'
#' @returns A data frame with 162 rows:
#'   * `sample`: the number of the original sample.
#'   * `x`, `y`: coordinates in metres (EPSG:28992).
#'   * `cadmium`, `copper`, `lead`, `zinc`: concentrations in mg/kg.
#'   * `elev`: the elevation above the river bed, in metres.
#'   * `dist.m`: the distance to the river, in metres.
#'   * `om`: organic matter in per cent, which the paper calls "org".
#'   * `ffreq`, `soil`, `lime`: numeric codes for flooding frequency, soil type and lime.
#'   * `landuse`: a factor, missing for one place.
#'   * `in.pit`, `in.meuse155`, `in.BMcD`: whether the place is in a pit, and in two published
#'     subsets.
#' @source The table `meuse.all` of the package gstat (GPL >= 2), less the two rows without `om`.
#'   The data were collected by M. G. J. Rikken and R. P. G. van Rijn.
#' @examples
#' meuse <- meuse_population()
#' plot(y ~ x, meuse, cex = sqrt(zinc) / 15, asp = 1)
#' @export
meuse_population <- function() {
  path <- system.file("extdata", "meuse.csv", package = "dbdtc", mustWork = TRUE)
  utils::read.csv(path, stringsAsFactors = TRUE)
}
