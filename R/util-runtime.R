# More than any machine has, so a larger number is a slip.
most_threads <- 1024

default_threads <- function() {
  option <- getOption("dbdtc.threads")
  if (!is.null(option)) {
    return(check_count(option, "options(dbdtc.threads)", max = most_threads))
  }
  variable <- Sys.getenv("RCPP_PARALLEL_NUM_THREADS")
  if (any(variable == c("", "auto", "-1"))) {
    return(2L)
  }
  count <- if (grepl("^[0-9]+$", variable)) as.double(variable) else variable
  check_count(count, "RCPP_PARALLEL_NUM_THREADS", max = most_threads)
}

uses_tbb <- function() {
  backend <- Sys.getenv("RCPP_PARALLEL_BACKEND")
  if (!any(backend == c("", "tbb", "tinythread"))) {
    rlang::warn(
      c(
        paste0("RCPP_PARALLEL_BACKEND is ", quoted(backend), ", which is no back end."),
        i = "Set it to \"tbb\", which is used now, or to \"tinythread\"."
      ),
      class = "dbdtc_warning", .frequency = "once", .frequency_id = paste("dbdtc", backend)
    )
  }
  backend != "tinythread"
}

# How the C++ core runs a job. `report` is called with the share that is done.
runtime <- function(threads = NULL, report = NULL) {
  kernel <- getOption("dbdtc.kernel")
  list(
    threads = threads %||% default_threads(), tbb = uses_tbb(),
    kernel = if (is.null(kernel)) "" else check_choice(kernel, "dbdtc.kernel", cpp_kernels()),
    report = report
  )
}

# A function that moves a progress bar, which lives as long as the caller; NULL if not shown.
progress_reporter <- function(show, name, env = parent.frame()) {
  if (!show) {
    return(NULL)
  }
  steps <- 1000
  bar <- cli::cli_progress_bar(name, total = steps, auto_terminate = FALSE, .envir = env)
  function(share) cli::cli_progress_update(set = floor(share * steps), id = bar, .envir = env)
}

# A reporter for a step that takes the bar from `start` to `start + width`.
report_part <- function(report, start, width) {
  force(start)
  if (!is.null(report)) function(share) report(start + share * width)
}

# Seeds for the core, from R's generator: 52 bits, which a double holds exactly. Neighbouring seeds
# give unrelated streams.
new_seeds <- function(count = 1) {
  uniforms <- runif(2 * count)
  high <- seq_len(count)
  floor(uniforms[high] * 2^20) * 2^32 + floor(uniforms[-high] * 2^32)
}

keeping_random_state <- function(code) {
  state <- globalenv()$.Random.seed
  on.exit(
    if (!is.null(state)) {
      assign(".Random.seed", state, envir = globalenv()) # nolint: object_name_linter.
    } else if (exists(".Random.seed", globalenv(), inherits = FALSE)) {
      rm(".Random.seed", envir = globalenv())
    }
  )
  code
}

# Gives a user's function the same random numbers in every process.
with_seed <- function(seed, code) {
  keeping_random_state({
    set.seed(seed %% .Machine$integer.max, "Mersenne-Twister", "Inversion", "Rejection")
    code
  })
}

# The `value` that an environment has in `store` under a `key`. It is computed only the first time.
# A store that has passed the `most` values starts afresh.
remembered <- function(store, key, value, most = Inf) {
  if (most < Inf && length(store) > most) rm(list = names(store), envir = store)
  name <- rlang::hash(key)
  store[[name]] <- store[[name]] %||% value
}

# A function that gives the `value`, which is computed at its first call.
deferred <- function(value) {
  function() value
}
