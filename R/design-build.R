# A task for each of `groups`. `sizes`, `supports` and `starts` have an entry for each.
stratum_tasks <- function(matrix, prob, groups, sizes, supports, control, circular = FALSE,
                          starts = NULL) {
  seeds <- new_seeds(length(groups))
  map_strata(groups, function(index, rows) {
    new_task(
      matrix, prob, rows, sizes[[index]], supports[[index]], sizes[[index]] / sum(sizes),
      seeds[index], control, circular, starts[[index]]
    )
  })
}

# Builds independent strata, and numbers their samples by row of the frame.
build_parts <- function(tasks, groups) {
  Map(function(part, rows) {
    if (length(groups) > 1) part$samples[] <- rows[part$samples]
    part
  }, run_tasks(tasks, tasks[[1]]$control), groups)
}

# Anneals the strata's starts as one configuration. Returns the `parts`, and the figures of the
# `whole` sample. An update has `homes`.
build_jointly <- function(tasks, groups, matrix, prob, weights, spacing, homes = NULL) {
  control <- tasks[[1]]$control
  sizes <- vapply(tasks, `[[`, 1L, "n", USE.NAMES = FALSE)
  # A slot also holds its weight and up to three map coordinates.
  slot_columns <- ncol(matrix) + 4
  check_configuration_size(sum(sizes), sum(sizes), tasks[[1]]$support, slot_columns)
  how <- runtime(control$threads)
  starts <- map_strata(groups, function(index, rows) {
    start <- tasks[[index]]$start %||% start_configuration(tasks[[index]], how)
    array(rows[start], dim(start))
  })
  report <- progress_reporter(control$progress, "Annealing")
  joint_task <- new_joint_task(matrix, prob, groups, sizes, weights, spacing, control)
  joint_task$homes <- homes
  whole <- cpp_optimise(
    joint_task, do.call(rbind, starts), has_random_start(tasks[[1]]), tasks[[1]]$seed + 2,
    runtime(control$threads, report)
  )
  stratum <- rep(seq_along(groups), sizes)
  parts <- map_strata(groups, function(index, rows) {
    samples <- whole$samples[stratum == index, , drop = FALSE]
    task <- tasks[[index]]
    if (length(groups) == 1) {
      return(c(whole, conditional = !task$exact))
    }
    # Without effort a build only measures.
    task$start <- array(match(samples, rows), dim(samples))
    task$control$effort <- 0
    `$<-`(build_part(task, how), "samples", samples)
  })
  list(parts = parts, whole = if (length(groups) > 1) whole[names(whole) != "samples"])
}

tactical_design <- function(frame, auxiliary, n, control, prob = NULL, strata = NULL,
                            support = "auto", joint = FALSE, spacing = NULL, panels = 1,
                            min_per_stratum = 1) {
  groups <- stratum_rows(strata, frame_size(frame))
  allocation <- allocate(with_stratum_names(n, strata), prob, frame, groups, min_per_stratum)
  prob <- allocation$prob
  sizes <- allocation$n
  check_panel_count(panels, sizes, prob)
  joint <- !is.null(spacing) || (joint && length(groups) > 1)
  supports <- stratum_supports(support, prob, groups, sizes, joint, control)
  tasks <- stratum_tasks(auxiliary$matrix, prob, groups, sizes, supports, control)
  population <- list(
    frame = frame, auxiliary = auxiliary, strata = strata, groups = groups, allocation = allocation,
    spacing = spacing
  )
  design <- annealed_design(population, tasks, joint)
  if (support == "auto" && is_conditional(design)) {
    inform(
      "Compressed to a conditional design of M = {span(part_supports(design))} samples: an exact
       configuration would be too large to optimise well.",
      "The inclusion probabilities are exact for one survey. Build a new design for the next."
    )
  }
  with_nested_panels(with_spacing(design, spacing), panels, control)
}

with_stratum_names <- function(n, strata) {
  if (!is.null(strata) && is.numeric(n) && !is.null(names(n))) {
    names(n) <- stratum_names(names(n), strata)
  }
  n
}

# Joint strata share one list of samples, and independent ones each have their own.
stratum_supports <- function(support, prob, groups, sizes, joint, control) {
  probs <- by_stratum(prob, groups)
  if (joint) {
    check_sweeps(control)
    return(rep(choose_support(support, probs, sum(sizes), 1, sum(sizes)), length(groups)))
  }
  map_strata(groups, function(index, rows) {
    n <- sizes[index]
    choose_support(support, probs[index], n, n / sum(sizes), annealed_size(probs[[index]], n))
  })
}

check_sweeps <- function(control) {
  if (control$algorithm != "sweep") {
    abort(
      "{.arg joint} and {.arg min_distance} need the \"sweep\" annealer.",
      "Leave {.arg algorithm} in {.fn dbd_control} at its default."
    )
  }
}

# `population` has the `frame`, with its `auxiliary` variables, `strata`, `groups`, `allocation` and
# `spacing`. An update has `homes`.
annealed_design <- function(population, tasks, joint, homes = NULL) {
  allocation <- population$allocation
  built <- if (joint) {
    build_jointly(
      tasks, population$groups, population$auxiliary$matrix, allocation$prob, allocation$weights,
      population$spacing, homes
    )
  } else {
    list(parts = build_parts(tasks, population$groups))
  }
  design <- new_design(
    "tactical", population$frame, population$auxiliary, allocation$prob, population$strata,
    allocation$weights, built$parts, built$whole, allocation$certain_sizes
  )
  if (allocation$hides_sizes) with_extrapolated_sizes(design) else design
}
