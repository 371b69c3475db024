# A task for each of `groups`. `sizes`, `supports` and `starts` have an entry for each.
stratum_tasks <- function(matrix, prob, groups, sizes, supports, control, circular = FALSE,
                          starts = NULL) {
  seeds <- new_seeds(length(groups))
  map_strata(groups, function(index, rows) {
    if (sizes[[index]] == 0) {
      return(list(n = 0L, support = supports[[index]], control = control))
    }
    new_task(
      matrix, prob, rows, sizes[[index]], supports[[index]], sizes[[index]] / sum(sizes),
      seeds[index], control, circular, starts[[index]]
    )
  })
}

# Builds independent strata, and numbers their samples by row of the frame.
build_parts <- function(tasks, groups) {
  has_sites <- vapply(tasks, function(task) task$n > 0, TRUE)
  parts <- lapply(tasks, empty_part)
  parts[has_sites] <- Map(function(part, rows) {
    if (length(groups) > 1) part$samples[] <- rows[part$samples]
    part
  }, run_tasks(tasks[has_sites], tasks[[1]]$control), groups[has_sites])
  parts
}

# The part of a stratum without sites.
empty_part <- function(task) {
  listed_part(matrix(0L, 0, task$support), conditional = FALSE)
}

# A part whose `samples` were not annealed, and have no energy.
listed_part <- function(samples, conditional) {
  list(
    samples = samples, conditional = conditional, energy = 0, energy_se = 0, mean_distance = 0,
    trace = cbind(swaps = 0, mean = 0, sd = 0)
  )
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
  first <- tasks[[which(sizes > 0)[1]]]
  starts <- map_strata(groups[sizes > 0], function(position, rows) {
    index <- which(sizes > 0)[position]
    start <- tasks[[index]]$start %||% start_configuration(tasks[[index]], how)
    array(rows[start], dim(start))
  })
  report <- progress_reporter(control$progress, "Annealing")
  joint_task <- new_joint_task(
    matrix, prob, groups[sizes > 0], sizes[sizes > 0], weights[sizes > 0], spacing, control
  )
  joint_task$homes <- homes
  whole <- cpp_optimise(
    joint_task, do.call(rbind, starts), has_random_start(first), first$seed + 2,
    runtime(control$threads, report)
  )
  stratum <- rep(seq_along(groups), sizes)
  parts <- map_strata(groups, function(index, rows) {
    samples <- whole$samples[stratum == index, , drop = FALSE]
    task <- tasks[[index]]
    if (length(groups) == 1) {
      return(c(whole, conditional = !task$exact))
    }
    if (task$n == 0) {
      return(empty_part(task))
    }
    # Without effort a build only measures.
    task$start <- array(match(samples, rows), dim(samples))
    task$control$effort <- 0
    `$<-`(build_part(task, how), "samples", samples)
  })
  list(parts = parts, whole = if (length(groups) > 1) whole[names(whole) != "samples"])
}

tactical_design <- function(population, control, support = "auto", joint = FALSE, panels = 1) {
  groups <- population$groups
  spacing <- population$spacing
  prob <- population$allocation$prob
  sizes <- population$allocation$n
  check_panel_count(panels, sizes, prob)
  joint <- !is.null(spacing) || (joint && length(groups) > 1)
  supports <- stratum_supports(support, prob, groups, sizes, joint, control)
  tasks <- stratum_tasks(population$auxiliary$matrix, prob, groups, sizes, supports, control)
  design <- annealed_design(population, tasks, joint)
  with_nested_panels(with_spacing(design, spacing), panels, control)
}

# Joint strata share one list of samples, and independent ones each have their own.
stratum_supports <- function(support, prob, groups, sizes, joint, control) {
  probs <- by_stratum(prob, groups)
  if (joint) {
    check_sweeps(control)
    return(rep(choose_support(support, probs, sum(sizes), 1, sum(sizes)), length(groups)))
  }
  supports <- map_strata(groups, function(index, rows) {
    n <- sizes[index]
    if (n > 0) {
      choose_support(support, probs[index], n, n / sum(sizes), annealed_size(probs[[index]], n))
    }
  })
  # A stratum without sites must not limit the samples that can be chosen.
  replace(supports, sizes == 0, min(unlist(supports)))
}

check_sweeps <- function(control) {
  if (control$algorithm != "sweep") {
    abort(
      "{.arg joint} and {.arg min_distance} need the \"sweep\" annealer.",
      "Leave {.arg algorithm} in {.fn dbd_control} at its default."
    )
  }
}

# An update has `homes`.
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
  design["specification"] <- list(population$specification)
  if (allocation$hides_sizes) with_extrapolated_sizes(design) else design
}
