# The auxiliary variables of some `rows` in their own units, by name.
plotted_values <- function(design, vars, most, rows = seq_along(design$prob)) {
  values <- do.call(c, lapply(seq_along(design$auxiliary$variables), function(index) {
    variable <- design$auxiliary$variables[[index]]
    if (variable$kind == "location") {
      `names<-`(map_coordinates(design$frame, rows), c("Map x", "Map y"))
    } else {
      values <- decode_variable(design$auxiliary, index, rows)
      values[stratum_of(design, rows) %in% variable$absent] <- NA
      `names<-`(list(values), variable$label)
    }
  }))
  if (is.null(vars)) {
    if (length(values) > most) {
      inform("Showing {most} of {length(values)} variables.", "Choose others with {.arg vars}.")
    }
    return(utils::head(values, most))
  }
  if (!is.character(vars) || length(vars) == 0) {
    abort("{.arg vars} must be names of auxiliary variables, not {describe(vars)}.")
  }
  check_columns(vars, names(values), "vars")
  values[vars]
}

# The rows of the `sites` in `y`, each once, with the `colours` of their panels. A site that is in
# all panels is white.
plotted_sites <- function(y, frame) {
  if (is.data.frame(y) && ".panel" %in% names(y)) {
    is_site <- is.na(replaces_column(y))
    rows <- rows_of(frame, unit_column(y, "y")[is_site], "y")
    panel <- y$.panel[is_site]
  } else {
    rows <- as_samples(y, frame, "y")
    panel <- col(rows)
  }
  panels <- sorted_distinct(as.vector(panel))
  colours <- series_colours(length(panels))[match(panel, panels)]
  if (is.data.frame(y)) colours[rows %in% rows[panel != panel[match(rows, rows)]]] <- "white"
  is_kept <- !duplicated(as.vector(rows)) | !is.data.frame(y)
  list(
    rows = as.vector(rows)[is_kept], colours = colours[is_kept], panels = panels,
    shapes = rep(update_shapes[["Kept"]], sum(is_kept)), is_update = FALSE
  )
}

update_shapes <- c(Kept = 21, New = 24, Dropped = 4)

# Adds the `earlier` rows that are dropped, and gives each kind of site its shape.
with_update_marks <- function(sites, earlier) {
  dropped <- setdiff(earlier, sites$rows)
  is_new <- !sites$rows %in% earlier
  if (length(sites$panels) == 1) sites$colours <- series_colours(2)[1 + is_new]
  sites$shapes <- unname(update_shapes[c(1 + is_new, rep(3, length(dropped)))])
  sites$colours <- c(sites$colours, rep(NA, length(dropped)))
  sites$rows <- c(sites$rows, dropped)
  sites$is_update <- TRUE
  sites
}

# Pale, so that the sites stand out. Neighbours in the order of the strata differ most.
stratum_colours <- function(design) {
  if (is.null(design$strata)) {
    return(population_colour)
  }
  golden_angle <- 137.5
  grDevices::hcl(40 + golden_angle * seq_len(nlevels(design$strata)), c = 40, l = 80)
}

unit_colours <- function(design, rows) {
  stratum_colours(design)[stratum_of(design, rows)]
}

site_legend <- function(design, sites) {
  count <- length(sites$panels)
  if (nlevels(design$strata) %in% 2:12) {
    shown <- list(
      "bottom",
      legend = c("Stratum", levels(design$strata)), pch = 15, col = c(NA, stratum_colours(design)),
      horiz = TRUE, bty = "n", xpd = NA, text.width = NA,
      inset = 1 + 0.06 * (sites$is_update + (count > 1))
    )
    width <- do.call(graphics::legend, c(shown, plot = FALSE))$rect$w
    room <- diff(graphics::par("usr")[1:2]) / width
    do.call(graphics::legend, c(shown, cex = min(abs(room), 1), pt.cex = 1.6))
  }
  if (sites$is_update) {
    graphics::legend("bottom",
      legend = names(update_shapes), pch = update_shapes, horiz = TRUE, bty = "n", xpd = NA,
      pt.bg = if (count == 1) series_colours(2) else "white", inset = 1 + 0.06 * (count > 1)
    )
  }
  if (count %in% 2:12) {
    graphics::legend("bottom",
      legend = c("Panel", as.character(sites$panels)), pch = c(NA, rep(21, count)), horiz = TRUE,
      pt.bg = c(NA, series_colours(count)), bty = "n", inset = 1, xpd = NA, text.width = NA
    )
  }
}

plot_map <- function(design, sites, overrides) {
  frame <- design$frame
  if (frame$kind == "raster") {
    rows <- pictured_cells(frame, seq_len(frame_size(frame)))
    colours <- replace(rows, !is.na(rows), unit_colours(design, rows[!is.na(rows)]))
    plot_grid(frame$grid, colours, overrides)
    graphics::points(cell_centres(frame, sites$rows), pch = sites$shapes, bg = sites$colours)
    return(site_legend(design, sites))
  }
  check_installed("sf", "to plot an sf frame")
  geometry <- frame$data[[frame$geometry]]
  rows <- thinned_rows(length(geometry))
  plot_with(plot, overrides, list(
    x = plain_geometry(geometry[rows]), col = unit_colours(design, rows),
    border = "white", pch = 16, cex = 0.6, axes = TRUE
  ))
  colours <- sites$colours
  is_point <- inherits(geometry, "sfc_POINT")
  plot(plain_geometry(geometry[sites$rows]),
    col = if (is_point) "black" else colours, bg = colours, pch = sites$shapes, add = TRUE
  )
  if (sites$is_update && !is_point) {
    graphics::points(map_coordinates(frame, sites$rows), pch = sites$shapes, bg = colours)
  }
  site_legend(design, sites)
}

# The `values` of a raster's units as a matrix, with no more pixels than a device shows.
pictured_cells <- function(frame, values) {
  most_pixels <- 600
  grid <- frame$grid
  firsts <- (thinned_rows(grid$rows, most_pixels) - 1) * grid$columns
  cells <- outer(firsts, thinned_rows(grid$columns, most_pixels), `+`)
  rows <- pmax(findInterval(cells, frame$cells), 1)
  array(replace(values[rows], frame$cells[rows] != cells, NA), dim(cells))
}

plot_grid <- function(grid, colours, overrides) {
  extent <- grid$extent
  plot_with(graphics::plot.default, overrides, list(
    x = extent[1:2], y = extent[3:4], type = "n",
    asp = if (grid$on_globe) 1 / cospi(mean(extent[3:4]) / 180) else 1,
    xlab = if (grid$on_globe) "Longitude" else "x", ylab = if (grid$on_globe) "Latitude" else "y"
  ))
  picture <- grDevices::as.raster(replace(colours, is.na(colours), "white"))
  graphics::rasterImage(picture, extent[1], extent[3], extent[2], extent[4], interpolate = FALSE)
}

plot_space <- function(design, sites, vars, overrides) {
  samples <- sites$rows
  # Several panels share the points that a device draws in good time.
  count <- if (is.null(vars)) min(ncol(design$auxiliary$matrix), 5) else length(vars)
  others <- thinned_rows(length(design$prob), 30000 %/% max(count * (count - 1), 2))
  shown <- plotted_values(design, vars, 5, c(others, samples))
  if (length(shown) == 1) shown <- c(list(Row = c(others, samples)), shown)
  marks <- list(
    col = c(unit_colours(design, others), rep("black", length(samples))),
    bg = c(unit_colours(design, others), sites$colours),
    cex = rep(c(0.4, 1.1), c(length(others), length(samples))),
    pch = c(rep(15, length(others)), sites$shapes)
  )
  if (length(shown) > 2) {
    return(plot_pairs(shown, marks, overrides))
  }
  plot_with(graphics::plot.default, overrides, c(marks, list(
    x = as.double(shown[[1]]), y = as.double(shown[[2]]), xlab = names(shown)[1],
    ylab = names(shown)[2], axes = FALSE, frame.plot = TRUE
  )))
  for (side in 1:2) variable_axis(shown[[side]], side)
  site_legend(design, sites)
}

# Categories and dates are shown as such.
variable_axis <- function(values, side, ...) {
  if (is.factor(values)) {
    graphics::axis(side, seq_len(nlevels(values)), levels(values), ...)
  } else {
    graphics::Axis(values, side = side, ...)
  }
}

# pairs() knows only numbers, so the panels along its edges draw the axes.
plot_pairs <- function(shown, marks, overrides) {
  count <- length(shown)
  with_axes <- function(draw) {
    function(x, ...) {
      draw(x, ...)
      at <- graphics::par("mfg")
      if (at[1] == count) variable_axis(shown[[at[2]]], 1, xpd = NA)
      if (at[2] == 1) variable_axis(shown[[at[1]]], 2, xpd = NA)
    }
  }
  plot_with(graphics::pairs, overrides, c(marks, list(
    x = data.matrix(new_table(shown)), panel = with_axes(graphics::points),
    diag.panel = with_axes(function(...) NULL), label.pos = 0.5, xaxt = "n", yaxt = "n"
  )))
}

plot_distributions <- function(design, rows, vars, overrides) {
  if (any(design$prob[rows] == 0)) {
    abort("{.arg y} holds units with probability 0.", "Give a sample from {.fn draw_sample}.")
  }
  population <- which(design$prob > 0)
  population <- population[thinned_rows(length(population))]
  values <- plotted_values(design, vars, 12, c(rows, population))
  previous <- graphics::par(
    mfrow = grDevices::n2mfrow(length(values), asp = 1.3), mar = c(3.5, 3.5, 1.5, 0.8),
    mgp = c(2.2, 0.7, 0)
  )
  on.exit(graphics::par(previous))
  for (index in seq_along(values)) {
    column <- values[[index]]
    draw <- if (is.factor(column)) plot_shares else plot_cumulative
    known <- which(!is.na(column[seq_along(rows)]))
    everyone <- column[-seq_along(rows)]
    weights <- proportions(1 / design$prob[rows[known]])
    draw(everyone[!is.na(everyone)], column[known], weights, names(values)[index], overrides)
    if (index == 1) {
      graphics::legend(if (is.factor(column)) "top" else "bottomright", c("Population", "Sample"),
        fill = c(population_colour, sample_colour), border = NA, bty = "n"
      )
    }
  }
}

plot_shares <- function(population, sample, weights, label, overrides) {
  shares <- rbind(proportions(table(population)), tapply(weights, sample, sum, default = 0))
  plot_with(graphics::barplot, overrides, list(
    height = shares, beside = TRUE, col = c(population_colour, sample_colour), border = NA,
    xlab = label, ylab = "Share", ylim = c(0, 1.3 * max(shares))
  ))
}

plot_cumulative <- function(population, sample, weights, label, overrides) {
  shown <- c(thinned_rows(length(population), 1000), length(population))
  plot_with(graphics::plot.default, overrides, list(
    x = sort(population)[c(1, shown)], y = c(0, shown / length(population)), type = "s", lwd = 4,
    col = population_colour, xlab = label, ylab = "Cumulative share"
  ))
  ranked <- order(sample)
  graphics::lines(c(min(population), sample[ranked], max(population)),
    c(0, cumsum(weights[ranked]), 1),
    type = "s", col = sample_colour, lwd = 1.5
  )
}
