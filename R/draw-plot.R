#' Plot a design or a sample
#'
#' * `"trace"`: the mean energy distance along the annealing, with a band of two standard deviations
#'   over the samples. The band is left out where the energy is an estimate. Independent strata are
#'   combined by the share of the run. With `min_distance` it includes the penalty for close pairs.
#' * `"map"`: the sample on a map of an `sf` or raster frame. For other frames, the same as
#'   `"space"`.
#' * `"space"`: the sample among the population in the auxiliary variables, pair by pair.
#' * `"distribution"`: each variable's distribution in the population, and as estimated from the
#'   weighted sample.
#'
#' In the map and the space, each stratum has a pale colour of its own. A large population is drawn
#' from up to 20,000 of its rows.
#'
#' @param x A design from [dbd()] or [dbd_circular()].
#' @param y A drawn sample, or unit numbers. Reserves are not shown, and panels differ in colour.
#'   A unit that is in all of them is white. After [update_design()], kept sites are circles, new
#'   ones triangles, and dropped ones crosses, if they are still in the frame.
#' @param ... Graphical parameters, such as `main`.
#' @param type The kind of plot. `NULL` gives `"trace"` without a sample and `"map"` with one.
#' @param vars The names of the auxiliary variables to show. `NULL` shows the first 5 in `"space"`
#'   and the first 12 in `"distribution"`.
#' @returns `x`, invisibly.
#' @examples
#' design <- dbd(iris, n = 15)
#' plot(design)
#' sites <- draw_sample(design)
#' plot(design, sites, vars = c("Petal.Length", "Sepal.Width"))
#' plot(design, sites, type = "distribution")
#' @export
plot.dbd <- function(x, y = NULL, ..., type = NULL, vars = NULL) {
  x <- check_design(x, "x")
  type <- type %||% if (is.null(y)) "trace" else "map"
  type <- check_choice(type, "type", c("trace", "map", "space", "distribution"))
  if (type == "trace") {
    plot_trace(x, list(...))
    return(invisible(x))
  }
  if (is.null(y)) {
    abort(
      "A plot of {.arg type} \"{type}\" needs a sample in {.arg y}.",
      "For example: {.code plot(design, draw_sample(design), type = \"{type}\")}."
    )
  }
  sites <- plotted_sites(y, x$frame)
  if (type == "distribution") {
    plot_distributions(x, sites$rows, vars, list(...))
    return(invisible(x))
  }
  # One colour must not be taken for that of a stratum.
  if (all(!is.null(x$strata), length(sites$panels) == 1)) sites$colours[] <- "black"
  if (is_update(x)) sites <- with_update_marks(sites, earlier_rows(x))
  if (all(type == "map", x$frame$kind != "table", is.null(vars))) {
    plot_map(x, sites, list(...))
  } else {
    plot_space(x, sites, vars, list(...))
  }
  invisible(x)
}
