#' Anneal a design further
#'
#' Runs the annealer again from the design as it is. The inclusion probabilities do not change, and
#' the energy never rises, unless that leaves fewer samples within `min_distance`. To gain much,
#' give it more `effort` than the design has had.
#'
#' Refine before you draw: the new design has other samples, and estimates need the design that the
#' sample came from. Panels are made anew.
#'
#' @param design A design from [dbd()] or [dbd_circular()].
#' @param control Settings from [dbd_control()]. The design takes the place of `init`.
#' @returns The refined design, whose trace continues the old one.
#' @examples
#' rough <- dbd(quakes, n = 50, control = dbd_control(effort = 0.001))
#' refine_design(rough, dbd_control(effort = 0.1))
#' @export
refine_design <- function(design, control = dbd_control()) {
  check_given()
  design <- check_design(design)
  control <- check_control(control)
  if (is_update(design)) {
    abort(
      "{.arg design} is an update, and annealing it alone would lose its overlap.",
      "Call {.fn update_design} again, with more {.arg effort} in {.arg control}."
    )
  }
  spacing <- design_spacing(design)
  joint <- is_joint(design) || !is.null(spacing)
  if (joint) check_sweeps(control)
  groups <- design_groups(design)
  matrix <- design$auxiliary$matrix
  tasks <- stratum_tasks(
    matrix, design$prob, groups, part_sizes(design), part_supports(design), control,
    design$method == "circular", lapply(design$parts, `[[`, "samples")
  )
  built <- if (joint) {
    build_jointly(tasks, groups, matrix, design$prob, design$weights, spacing)
  } else {
    list(parts = build_parts(tasks, groups))
  }
  samples_of <- function(parts) lapply(parts, `[[`, "samples")
  is_same <- mapply(identical, samples_of(design$parts), samples_of(built$parts))
  if (is_joint(design)) {
    design$joint <- continue_part(design$joint, built$whole, all(is_same))
    design$parts <- built$parts
  } else {
    design$parts <- Map(continue_part, design$parts, built$parts, is_same)
  }
  with_nested_panels(with_spacing(design, spacing), panel_total(design), control)
}

continue_part <- function(old, new, is_same) {
  measured <- c("energy", "energy_se")
  if (is_same) new[measured] <- old[measured]
  # Estimated energies anchor each trace with their own error, so the old one moves to meet the new.
  last <- old$trace[nrow(old$trace), ]
  new$trace[, "mean"] <- new$trace[, "mean"] + (new$energy - new$trace[nrow(new$trace), "mean"])
  old$trace[, "mean"] <- old$trace[, "mean"] + (new$trace[1, "mean"] - last[["mean"]])
  new$trace[, "swaps"] <- new$trace[, "swaps"] + last[["swaps"]]
  new$trace <- rbind(old$trace, new$trace[-1, , drop = FALSE])
  new
}
