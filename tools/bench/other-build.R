# Runs dbd() in another build of the package, whose library is the script's argument. Needs callr.
other <- callr::r_session$new(callr::r_session_options(libpath = c(commandArgs(TRUE), .libPaths())))

call_once <- function(x, n, effort, seed) {
  set.seed(seed)
  control <- dbdtc::dbd_control(effort = effort)
  seconds <- system.time(design <- dbdtc::dbd(x, n, scale = FALSE, control = control), FALSE)
  list(seconds = seconds[["elapsed"]], samples = as.matrix(design))
}
