# Shared by the benchmarks, which are run from the project's root: Rscript tools/bench/NAME.R
library(dbdtc)
options(width = 140)

# The value of `code`, and the seconds that it took.
timed <- function(code) {
  start <- Sys.time()
  force(code)
  list(value = code, seconds = as.double(Sys.time() - start, units = "secs"))
}

# Runs the functions in turn, so that a busy spell of the machine slows them alike.
median_seconds <- function(functions, times = 5) {
  seconds <- replicate(times, vapply(functions, function(run) timed(run())$seconds, 1))
  apply(rbind(seconds), 1, stats::median)
}

paper_uniform <- function(dims) {
  set.seed(251226)
  matrix(stats::runif(1000 * 20), ncol = 20)[, seq_len(dims)]
}

paper_meuse <- function() {
  scale(meuse_population()[c("x", "y", "elev", "om", "copper")])
}

uniform <- function(size, dims) {
  set.seed(1)
  `dim<-`(stats::runif(size * dims), c(size, dims))
}

dataset <- function(name, package) {
  get(utils::data(list = name, package = package, envir = environment()))
}

quietly <- function(code) {
  suppressMessages(suppressWarnings(code))
}

# lapply() on two processes, where R can fork.
in_parallel <- function(values, run) {
  results <- parallel::mclapply(values, run, mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
  for (result in results) if (inherits(result, "try-error")) stop(result)
  results
}

# The most memory that this process has had, on Linux.
peak_gigabytes <- function() {
  peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
  as.double(gsub("\\D", "", peak)) * 1024 / 1e9
}

geometric_mean <- function(values) {
  exp(mean(log(values)))
}

# A script's arguments may name the parts of it to run.
runs_part <- function(name) {
  parts <- commandArgs(trailingOnly = TRUE)
  length(parts) == 0 || name %in% parts
}

result_path <- function(name) {
  dir.create("bench-results", showWarnings = FALSE)
  file.path("bench-results", name)
}

show_table <- function(title, table) {
  cat("\n", title, "\n", sep = "")
  print(table, digits = 3, row.names = FALSE)
}

targets <- new.env()
targets$missed <- 0

target <- function(what, is_met) {
  cat(if (all(is_met)) "met:    " else "MISSED: ", what, "\n", sep = "")
  targets$missed <- targets$missed + !all(is_met)
}

finish <- function() {
  quit(status = targets$missed > 0)
}
