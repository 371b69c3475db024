thinned_rows <- function(size, most = 20000) {
  unique(round(seq(1, size, length.out = min(size, most))))
}

# Map coordinates, as the frame has them.
map_coordinates <- function(frame) {
  if (frame$kind == "raster") {
    return(cell_centres(frame))
  }
  check_installed("sf", "to plot an sf frame")
  centre_coordinates(frame$data[[frame$geometry]])
}

# The auxiliary variables in their own units, by name.
plotted_values <- function(design, vars, most) {
  values <- do.call(c, lapply(seq_along(design$auxiliary$variables), function(index) {
    variable <- design$auxiliary$variables[[index]]
    if (variable$kind == "location") {
      `names<-`(map_coordinates(design$frame), c("Map x", "Map y"))
    } else {
      values <- decode_variable(design$auxiliary, index)
      values[as.integer(design$strata) %in% variable$absent] <- NA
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

panel_colours <- function(samples) {
  palette <- c(sample_colour, "#D55E00", "#0072B2", "#CC79A7", "#E69F00", "#56B4E9")
  rep_len(palette, ncol(samples))[col(samples)]
}

plot_map <- function(frame, samples, overrides) {
  if (frame$kind == "raster") {
    plot_cells(frame, overrides)
    graphics::points(cell_centres(frame, samples), pch = 21, bg = panel_colours(samples))
    return(invisible())
  }
  check_installed("sf", "to plot an sf frame")
  geometry <- frame$data[[frame$geometry]]
  plot_with(plot, overrides, list(
    x = plain_geometry(geometry[thinned_rows(length(geometry))]), col = population_colour,
    border = "white", pch = 16, cex = 0.6, axes = TRUE
  ))
  colours <- panel_colours(samples)
  is_point <- inherits(geometry, "sfc_POINT")
  plot(plain_geometry(geometry[as.vector(samples)]),
    col = if (is_point) "black" else colours, bg = colours, pch = 21, add = TRUE
  )
}

plot_cells <- function(frame, overrides) {
  grid <- frame$grid
  extent <- grid$extent
  is_unit <- matrix(by_unit(frame, TRUE, FALSE), grid$rows, byrow = TRUE)
  plot_with(graphics::plot.default, overrides, list(
    x = extent[1:2], y = extent[3:4], type = "n",
    asp = if (grid$on_globe) 1 / cospi(mean(extent[3:4]) / 180) else 1,
    xlab = if (grid$on_globe) "Longitude" else "x", ylab = if (grid$on_globe) "Latitude" else "y"
  ))
  picture <- grDevices::as.raster(ifelse(is_unit, population_colour, "white"))
  graphics::rasterImage(picture, extent[1], extent[3], extent[2], extent[4], interpolate = FALSE)
}

plot_space <- function(values, samples, overrides) {
  others <- thinned_rows(length(values[[1]]))
  rows <- c(others, samples)
  if (length(values) == 1) values <- c(list(Row = seq_along(values[[1]])), values)
  shown <- lapply(values, function(column) column[rows])
  marks <- list(
    col = c(rep(population_colour, length(others)), rep("black", length(samples))),
    bg = c(rep(population_colour, length(others)), panel_colours(samples)),
    cex = rep(c(0.4, 1.1), c(length(others), length(samples))), pch = 21
  )
  if (length(shown) > 2) {
    return(plot_with(graphics::pairs, overrides, c(list(x = data.matrix(new_table(shown))), marks)))
  }
  plot_with(graphics::plot.default, overrides, c(marks, list(
    x = as.double(shown[[1]]), y = as.double(shown[[2]]), xlab = names(shown)[1],
    ylab = names(shown)[2], axes = FALSE, frame.plot = TRUE
  )))
  for (side in 1:2) {
    column <- shown[[side]]
    if (is.factor(column)) {
      graphics::axis(side, seq_len(nlevels(column)), levels(column))
    } else {
      graphics::Axis(column, side = side)
    }
  }
}

plot_distributions <- function(design, rows, values, overrides) {
  if (any(design$prob[rows] == 0)) {
    abort("{.arg y} holds units with probability 0.", "Give a sample from {.fn draw_sample}.")
  }
  previous <- graphics::par(
    mfrow = grDevices::n2mfrow(length(values), asp = 1.3), mar = c(3.5, 3.5, 1.5, 0.8),
    mgp = c(2.2, 0.7, 0)
  )
  on.exit(graphics::par(previous))
  for (index in seq_along(values)) {
    column <- values[[index]]
    draw <- if (is.factor(column)) plot_shares else plot_cumulative
    known <- rows[!is.na(column[rows])]
    weights <- proportions(1 / design$prob[known])
    draw(column[design$prob > 0 & !is.na(column)], column[known], weights, names(values)[index], overrides)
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
  shown <- thinned_rows(length(population))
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
