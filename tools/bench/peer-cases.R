# The populations and the peers of peers.R, schedules.R and release.R.

# The matrix that dbd() itself would balance on, so that every method gets the same numbers.
as_numbers <- function(data, vars = NULL) {
  dbd(data, 1, vars, control = dbd_control(effort = 0))$auxiliary$matrix
}

exact_energy <- function(x, samples) {
  stopifnot(diff(range(tabulate(samples, nrow(x)))) == 0)
  storage.mode(samples) <- "integer"
  mean(dbdtc:::cpp_energies(x, rep(1, nrow(x)), samples, dbdtc:::runtime())$energy)
}

meuse_grid <- dataset("meuse.grid", "sp")
swiss <- dataset("swissmunicipalities", "sampling")[1:2880, ]
cases <- list(
  "uniform p = 2" = list(x = paper_uniform(2), n = 50),
  "uniform p = 5" = list(x = paper_uniform(5), n = 50),
  "uniform p = 10" = list(x = paper_uniform(10), n = 50),
  "uniform p = 20" = list(x = paper_uniform(20), n = 50),
  "uniform n = 100" = list(x = paper_uniform(5), n = 100),
  "uniform n = 200" = list(x = paper_uniform(5), n = 200),
  "Meuse" = list(x = paper_meuse(), n = 20),
  "coprime: meuse.grid" = list(x = as_numbers(meuse_grid, ~ x + y + dist), n = 50),
  "N = 20,000, n = 100" = list(x = uniform(20000, 5), n = 100),
  "N = 20,000, n = 1,000" = list(x = uniform(20000, 5), n = 1000),
  "skewed: Swiss" = list(x = as_numbers(swiss, ~ POPTOT + HApoly + Surfacesbois + Airind), n = 60),
  "clustered: quakes" = list(x = as_numbers(quakes, ~ lat + long + depth), n = 25),
  "categorical: soils" = list(
    x = as_numbers(meuse_grid[seq(1, 3000, by = 2), ], ~ soil + ffreq + part.a + dist), n = 50
  )
)

# Each returns the samples as columns, or a group for each unit. One that `partitions` needs n
# to divide N, and one with `most_units` would take hours on more. `margin` is how many times
# sooner we aim to reach its energy.
peer <- function(package, run, margin = 100, partitions = TRUE, most_units = Inf) {
  list(
    package = package, run = run, margin = margin, partitions = partitions, most_units = most_units
  )
}
peers <- list(
  "rsamplr dbd_tc" = peer("rsamplr", partitions = FALSE, function(x, n) {
    matrix(rsamplr::dbd_tc(as.integer(n), x, max_iter = 10000000L), n)
  }),
  "anticlust local maximum" = peer("anticlust", most_units = 5000, function(x, n) {
    anticlust::anticlustering(x, nrow(x) / n, method = "local-maximum")
  }),
  "anticlust three-phase" = peer("anticlust", most_units = 5000, function(x, n) {
    anticlust::three_phase_search_anticlustering(x, nrow(x) / n, nrow(x))
  }),
  "twinning multiplet" = peer("twinning", margin = 1, function(x, n) {
    twinning::multiplet(x, nrow(x) / n, format_data = FALSE)
  })
)

if (!requireNamespace("rsamplr", quietly = TRUE)) {
  message("rsamplr is not installed, so algorithm = \"single\" stands in for it.")
  peers[[1]] <- peer("dbdtc", partitions = FALSE, function(x, n) {
    control <- dbdtc::dbd_control(algorithm = "single", threads = 1)
    as.matrix(dbdtc::dbd(x, n, scale = FALSE, control = control))
  })
  names(peers)[1] <- "dbdtc single"
}
