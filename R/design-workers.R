# Builds the strata, on the user's future::plan() if there is one. Each task carries its own seed,
# so the place where it runs changes nothing.
run_tasks <- function(tasks, control) {
  if (length(tasks) > 1 && has_future_plan()) {
    return(keeping_random_state(run_on_workers(tasks, control)))
  }
  report <- progress_reporter(control$progress, "Annealing")
  done <- 0
  for (index in seq_along(tasks)) {
    share <- tasks[[index]]$share
    how <- runtime(control$threads, report_part(report, done, share))
    tasks[[index]] <- in_stratum(names(tasks)[index], build_part(tasks[[index]], how))
    done <- done + share
    if (!is.null(report)) report(done)
  }
  tasks
}

has_future_plan <- function() {
  may_have_plan <- isNamespaceLoaded("future") || nzchar(Sys.getenv("R_FUTURE_PLAN")) ||
    !is.null(getOption("future.plan"))
  may_have_plan && keeping_random_state(
    requireNamespace("future.apply", quietly = TRUE) && !inherits(future::plan(), "sequential")
  )
}

run_on_workers <- function(tasks, control) {
  # The strata are already side by side, so a worker takes one thread unless told otherwise.
  how <- runtime(control$threads %||% 1L)
  parts <- tryCatch(
    future.apply::future_lapply(
      tasks, try_build_part, how,
      future.chunk.size = 1, future.seed = NULL, future.label = "dbdtc-stratum-%d"
    ),
    error = function(cause) abort_in_stratum(lost_strata(cause, names(tasks)), cause)
  )
  for (stratum in names(parts)) {
    if (inherits(parts[[stratum]], "error")) abort_in_stratum(stratum, parts[[stratum]])
  }
  parts
}

try_build_part <- function(task, runtime) {
  tryCatch(build_part(task, runtime), error = function(cause) simpleError(conditionMessage(cause)))
}

# A worker that dies leaves only the label of its future in the message.
lost_strata <- function(cause, strata) {
  message <- conditionMessage(cause)
  label <- regmatches(message, regexec("dbdtc-stratum-([0-9]+)", message))[[1]]
  if (length(label) == 2) strata[as.integer(label[2])] else strata
}
