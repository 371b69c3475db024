# A design is a list that users can edit and files can corrupt, so each use checks all of it.
# Returns it in the current format.
check_design <- function(design, arg = "design") {
  if (inherits(design, "dbd_earlier")) {
    abort(
      "{.arg {arg}} describes another package's design, and has no list of samples.",
      "Give it to an estimator, such as {.fn estimate_population}, or to {.fn update_design}."
    )
  }
  if (!inherits(design, "dbd") || !is.list(design)) {
    abort(
      "{.arg {arg}} must be a design, not {describe(design)}.",
      "Build one with {.fn dbd}."
    )
  }
  version <- design[["format_version"]]
  if (is_count(version) && version > format_version) {
    abort(
      "{.arg {arg}} has format version {version}, and this version of {.pkg dbdtc} reads up to
       {format_version}.",
      "Update {.pkg dbdtc} to open it."
    )
  }
  checks <- c(field_checks, update_field_checks)
  for (field in names(checks)) {
    design <- upgraded_for(field, design)
    check_design_field(design, field, checks[[field]], arg)
  }
  # sf is slow to load, and the functions that use the geometry load it themselves.
  columns <- as.list(design$frame$data)
  load_column_packages(columns[!names(columns) %in% design$frame$geometry])
  design
}

check_design_field <- function(design, field, check, arg) {
  is_sound <- tryCatch(
    isTRUE(check(design[[field]], design)),
    error = function(cause) FALSE, warning = function(cause) FALSE
  )
  if (!is_sound) {
    abort(
      "{.arg {arg}} is damaged: its field {.field {field}} is invalid or at odds with others.",
      "Load it again from a saved copy, or build it again."
    )
  }
}

# The checks run in this order, and each may rely on the fields before it.
field_checks <- list(
  format_version = function(version, design) is_count(version),
  method = function(method, design) is_choice(method, c("tactical", "circular")),
  frame = function(frame, design) is_sound_frame(frame),
  auxiliary = function(auxiliary, design) is_sound_auxiliary(auxiliary, frame_size(design$frame)),
  prob = function(prob, design) is_sound_prob(prob, frame_size(design$frame)),
  strata = function(strata, design) is.null(strata) || is_sound_strata(strata, length(design$prob)),
  parts = function(parts, design) has_sound_parts(design),
  weights = function(weights, design) {
    is_finite_doubles(weights, length(design$parts)) && min(weights) > 0
  },
  joint = function(joint, design) {
    "joint" %in% names(design) &&
      (is.null(joint) || (has_sound_figures(joint) && is_constant(part_supports(design))))
  },
  spacing = function(spacing, design) {
    "spacing" %in% names(design) && (is.null(spacing) || is_sound_spacing(spacing, design))
  },
  certain_sizes = function(sizes, design) {
    count <- if (max(design$prob) < 1) 0 else sum(design$prob == 1)
    is_finite_doubles(sizes, count) && all(sizes > 0)
  },
  sized_reserves = function(flag, design) is_flag(flag),
  panels = function(panels, design) {
    "panels" %in% names(design) && (is.null(panels) || is_sound_panels(panels, design))
  }
)

is_sound_spacing <- function(spacing, design) {
  all(
    design$frame$kind != "table", is_joint(design) || length(design$parts) == 1,
    vapply(spacing[c("distance", "broken")], is_finite_doubles, TRUE, 1), spacing$distance > 0,
    is_number_within(spacing$closest, 0, .Machine$double.xmax), rlang::is_string(spacing$unit),
    length(spacing$pair) == 2, spacing$pair %in% seq_along(design$prob)
  )
}

is_sound_prob <- function(prob, size) {
  is_finite_doubles(prob, size) && is.null(attributes(prob)) && min(prob) >= 0 && max(prob) <= 1
}

is_sound_strata <- function(strata, size) {
  is.factor(strata) && length(strata) == size && sum(tabulate(strata, nlevels(strata))) == size
}

has_sound_parts <- function(design) {
  parts <- design[["parts"]]
  groups <- design_groups(design)
  is_whole <- all(
    length(parts) == length(groups), identical(names(parts), names(groups)),
    vapply(parts, is_sound_part, TRUE), max(design$prob) > 0
  )
  is_whole && has_true_counts(design, groups) && (design$method != "circular" || is_circle(design))
}

is_finite_doubles <- function(values, count = length(values)) {
  is.double(values) && !is.object(values) && length(values) == count && is.finite(sum(values))
}

is_sound_frame <- function(frame) {
  data <- frame[["data"]]
  has_rows <- is.data.frame(data) && nrow(data) > 0 && !any(sample_columns %in% names(data)) &&
    all(vapply(data, NROW, 1) == nrow(data))
  has_rows && is_choice(frame[["kind"]], c("table", "sf", "raster")) && switch(frame$kind,
    table = TRUE,
    sf = is.character(frame$geometry) && inherits(data[[frame$geometry]], "sfc"),
    raster = is_sound_grid(frame$grid) && rlang::is_string(frame$geometry) &&
      is_sound_cells(frame$cells, nrow(data), frame_extent(frame))
  )
}

is_sound_grid <- function(grid) {
  all(
    is_count(grid$rows), is_count(grid$columns), is_finite_doubles(grid$extent, 4),
    diff(grid$extent)[c(1, 3)] > 0, rlang::is_string(grid$crs), is_flag(grid$on_globe)
  )
}

is_sound_cells <- function(cells, count, extent) {
  is.integer(cells) && length(cells) == count && !is.unsorted(cells, strictly = TRUE) &&
    cells[1] >= 1 && cells[count] <= extent
}

# Sums of squares of values up to this size cannot overflow.
largest_coordinate <- 1e100

is_sound_auxiliary <- function(auxiliary, size) {
  matrix <- auxiliary[["matrix"]]
  widths <- vapply(auxiliary$variables, `[[`, 1L, "width", USE.NAMES = FALSE)
  kinds <- vapply(auxiliary$variables, `[[`, "", "kind", USE.NAMES = FALSE)
  width <- sum(widths)
  all(
    identical(dim(matrix), c(size, width)), is_finite_doubles(matrix),
    cpp_magnitude(matrix) <= largest_coordinate, is_flag(auxiliary$scaled),
    is_finite_doubles(auxiliary$centre, width), is_finite_doubles(auxiliary$spread, width),
    vapply(auxiliary$variables, is_sound_variable, TRUE),
    identical(column_caps(matrix) < Inf, rep(kinds == "coded", widths)), column_caps(matrix) > 0,
    column_caps(matrix)[column_caps(matrix) < Inf] <= largest_coordinate,
    is.double(column_caps(matrix))
  )
}

is_sound_variable <- function(variable) {
  rlang::is_string(variable$label) && rlang::is_string(variable$kind) && switch(variable$kind,
    categorical = is_distinct_text(variable$levels, variable$width),
    coded = ,
    ordered = is_distinct_text(variable$levels) && variable$width == 1,
    location = variable$width %in% 2:3,
    variable$kind %in% c("numeric", "date", "time") && variable$width == 1
  )
}

is_distinct_text <- function(text, count = length(text)) {
  is.character(text) && length(text) == count && !anyNA(text) && !anyDuplicated(text)
}

is_sound_part <- function(part) {
  all(
    is.matrix(part$samples), is.integer(part$samples), ncol(part$samples) > 0,
    is_flag(part$conditional), has_sound_figures(part)
  )
}

has_sound_figures <- function(part) {
  figures <- part[c("energy", "energy_se", "mean_distance")]
  trace <- part[["trace"]]
  all(
    vapply(figures, is_finite_doubles, TRUE, 1), unlist(figures) >= 0,
    identical(colnames(trace), c("swaps", "mean", "sd")), nrow(trace) > 0,
    is_finite_doubles(trace[, 1:2]), !is.infinite(trace[, 3]), is.na(trace[, 3]) | trace[, 3] >= 0
  )
}

# A unit with the inclusion probability p must be in M p of the M samples. In a conditional design
# that count is rounded up or down at random. In an update it depends on the earlier samples too.
has_true_counts <- function(design, groups) {
  size <- length(design$prob)
  all(mapply(function(part, rows) {
    samples <- part$samples
    if (length(groups) > 1) samples[] <- match(samples, rows)
    prob <- if (length(rows) == size) design$prob else design$prob[rows]
    if (nrow(samples) == 0) {
      return(max(prob) == 0)
    }
    cpp_first_invalid_sample(samples, length(rows)) == 0 &&
      is_whole_sum(sum(prob), nrow(samples)) &&
      are_true_counts(tabulate(samples, length(rows)), prob, part, is_update(design))
  }, design$parts, groups))
}

are_true_counts <- function(counts, prob, part, is_update) {
  gaps <- abs(counts - ncol(part$samples) * prob)
  if (is_update) {
    return(part$conditional && all(gaps[prob == 0 | prob == 1] == 0))
  }
  part$conditional != cpp_is_exact_support(prob, ncol(part$samples)) &&
    max(gaps) <= if (part$conditional) 1 else 0.5
}

is_circle <- function(design) {
  samples <- design$parts[[1]]$samples
  is.null(design$strata) && ncol(samples) == length(design$prob) && !anyDuplicated(samples[1, ]) &&
    identical(unname(samples), cpp_circular_windows(samples[1, ], nrow(samples)))
}

is_sound_panels <- function(panels, design) {
  count <- panels$count
  is_sound <- function(labels, part) {
    is_shaped <- is.integer(labels) && identical(dim(labels), dim(part$samples)) &&
      all(labels >= 0, labels <= count, (labels == 0) == (design$prob[part$samples] == 1))
    cell <- labels + (count + 1L) * (col(labels) - 1L) + 1L
    sizes <- if (is_shaped) matrix(tabulate(cell, (count + 1) * ncol(labels)), count + 1)
    # The kept sites of an update may make its panels uneven.
    is_shaped && (is_update(design) || all(sizes == sizes[, 1], diff(range(sizes[-1, 1])) <= 1))
  }
  is.integer(count) && is_count(count, 2, sum(random_sizes(design))) &&
    length(panels$labels) == length(design$parts) &&
    all(mapply(is_sound, panels$labels, design$parts))
}
