#' Plot the estimates for small areas
#'
#' `"intervals"` draws each area's estimate and interval, in order of size, and beside it as a cross
#' the direct estimate: the weighted mean of the area's own sites, which for a total is multiplied
#' by the area's size. `"map"` colours the areas by their estimates. It needs a design whose frame
#' is an `sf` object or a raster, and draws a large one from part of its units.
#'
#' @param x A table from [estimate_small_areas()], or some of its rows.
#' @param ... Graphical parameters, such as `main`.
#' @param type `"intervals"` or `"map"`.
#' @returns `x`, invisibly.
#' @examplesIf requireNamespace("sf", quietly = TRUE)
#' quakes$zone <- make_strata(quakes, 12, ~ lat + long)
#' places <- sf::st_as_sf(quakes, coords = c("long", "lat"))
#' design <- dbd(places, n = 50, vars = ~ geometry + mag, control = dbd_control(effort = 0.1))
#' zones <- estimate_small_areas(design, draw_sample(design), ~depth, by = ~zone)
#' plot(zones)
#' plot(zones, type = "map")
#' @export
plot.dbd_small_areas <- function(x, ..., type = "intervals") {
  type <- check_choice(type, "type", c("intervals", "map"))
  record <- if (!is.null(recorded_rows(x))) attr(x, "method")
  if (is.null(record) || !all(estimate_columns %in% names(x)) || nrow(x) == 0) {
    abort(
      "{.arg x} has no rows, has lost columns, or has been edited or joined to another table.",
      "Plot the table from {.fn estimate_small_areas}, or some of its rows."
    )
  }
  table <- as.data.frame(x)
  at <- match(estimate_names(x), record$areas$name)
  if (type == "map") {
    plot_area_maps(table, record$areas$area[at], record$map, list(...))
    return(invisible(x))
  }
  plot_by_variable(table, attr(x, "level"), function(rows, labels, title, caption) {
    ranked <- order(match(table$category[rows], table$category[rows]), -table$estimate[rows])
    titles <- list(main = title, xlab = paste0(caption, "; a cross is the direct estimate"))
    direct <- record$areas$direct[at[rows[ranked]]]
    plot_intervals(table[rows[ranked], ], labels[ranked], titles, list(...), direct)
  })
  invisible(x)
}

#' @export
print.dbd_small_areas <- function(x, ...) {
  NextMethod()
  if (!is.null(recorded_rows(x)) && identical(attr(x, "method")$request$method, "model")) {
    writeLines("The intervals rest on a model. They hold on average over the areas, not for each.")
  }
  invisible(x)
}

# Adds to a `result`'s record what its plots need: for each row its `name`, `area` and `direct`
# estimate, and the `map` of the areas if the frame has a location.
with_area_record <- function(result, table, frame, areas) {
  record <- attr(result, "method")
  record$areas <- list(name = estimate_names(result), area = table$domain, direct = table$direct)
  record$map <- switch(frame$kind,
    raster = list(grid = frame$grid, area = pictured_cells(frame, areas$of_unit)),
    sf = {
      rows <- thinned_rows(frame_size(frame))
      list(geometry = frame$data[[frame$geometry]][rows], area = areas$of_unit[rows])
    }
  )
  `attr<-`(result, "method", record)
}

plot_area_maps <- function(table, area, map, overrides) {
  if (is.null(map)) {
    abort(
      "The design's frame has no location, so there is no map.",
      "Build the design on an {.cls sf} object or a raster, or join the table to your own map."
    )
  }
  titles <- paste0(table$variable, ": ", ifelse(
    is.na(table$category), table$statistic,
    paste(ifelse(table$statistic == "mean", "share of", "total of"), table$category)
  ))
  panels <- shown_panels(titles)
  previous <- graphics::par(c("mfrow", "mar"))
  on.exit(graphics::par(previous))
  graphics::par(mfrow = grDevices::n2mfrow(length(panels), asp = 1.5))
  for (title in names(panels)) {
    rows <- panels[[title]]
    breaks <- pretty(finite_range(table$estimate[rows]), min.n = 1)
    palette <- grDevices::hcl.colors(length(breaks) - 1, "viridis")
    class <- findInterval(table$estimate[rows], breaks, all.inside = TRUE)
    colours <- palette[class[match(map$area, area[rows])]]
    colours[is.na(colours) & !is.na(map$area)] <- population_colour
    shown <- format(breaks, big.mark = ",", trim = TRUE)
    labels <- paste(shown[-length(shown)], "to", shown[-1])
    lines <- max(graphics::strwidth(labels, "inches", cex = 0.8)) / graphics::par("csi")
    graphics::par(mar = c(3, 3, 3, lines + 2.5))
    draw_area_map(map, colours, c(list(main = title, font.main = 1), overrides))
    graphics::legend("topleft", rev(labels),
      fill = rev(palette), border = NA, bty = "n", inset = c(1, 0), xpd = NA, cex = 0.8
    )
  }
}

draw_area_map <- function(map, colours, overrides) {
  if (!is.null(map$grid)) {
    return(plot_grid(map$grid, array(colours, dim(map$area)), overrides))
  }
  check_installed("sf", "to plot an sf frame")
  plot_with(plot, overrides, list(
    x = plain_geometry(map$geometry), col = colours, border = NA, pch = 15, axes = TRUE,
    cex = min(max(50 / sqrt(length(colours)), 0.4), 1)
  ))
}
