# Real populations for the benchmarks. Needs MASS, sampling, sp and survey.
schools <- local({
  utils::data("api", package = "survey", envir = environment())
  apipop
})
enrolled <- schools[!is.na(schools$enroll), ][1:6150, ]
# The first 6,000 by county, in 40 runs of 150.
schools <- schools[stats::complete.cases(schools[c("api99", "meals", "ell")]), ]
schools <- schools[order(schools$cnum)[1:6000], ]
schools$run <- rep(1:40, each = 150)
belgium <- dataset("belgianmunicipalities", "sampling")
swiss <- dataset("swissmunicipalities", "sampling")
meuse_grid <- dataset("meuse.grid", "sp")
boston <- MASS::Boston
counties <- utils::read.csv(system.file("extdata", "counties.csv.gz", package = "dbdtc"))

population <- function(data, n, vars, y, ...) {
  list(data = data, n = n, vars = vars, y = y, more = list(...))
}

real_populations <- list(
  Meuse = population(
    meuse_population(), 20, ~ x + y + elev + om + copper, c("zinc", "lead", "cadmium")
  ),
  "Fiji earthquakes" = population(quakes, 50, ~ lat + long + mag, c("stations", "depth")),
  "Boston tracts" = population(boston, 46, ~ lstat + rm + dis + nox, c("medv", "crim")),
  "Californian schools" = population(enrolled, 75, ~ api99 + meals + stype, c("api00", "enroll")),
  "Belgian municipalities" = population(
    belgium, 31, ~ log(Tot03) + medianincome, c("averageincome", "TaxableIncome")
  ),
  "Swiss municipalities" = population(
    swiss, 48, ~ log(POPTOT) + log(HApoly), c("Surfacesbois", "Airind", "H00PTOT")
  )
)

build_case <- function(case, effort) {
  control <- dbd_control(effort = effort)
  quietly(do.call(dbd, c(list(case$data, case$n, case$vars, control = control), case$more)))
}

# The rows of estimate(design, sites) for `runs` samples, at most 25 from each design.
simulate <- function(case, estimate, runs = 1000, effort = 0.02) {
  per_design <- min(25, max(nrow(case$data) %/% sum(case$n), 10))
  do.call(rbind, in_parallel(seq_len(ceiling(runs / per_design)), function(seed) {
    set.seed(seed)
    design <- build_case(case, effort)
    do.call(rbind, lapply(seq_len(per_design), function(draw) {
      as.data.frame(quietly(estimate(design, draw_sample(design))))
    }))
  }))
}

# How the rows with the same values of `by` do against their column `truth`.
score <- function(rows, by = "variable") {
  groups <- split(rows, lapply(rows[by], function(key) factor(key, unique(key))), drop = TRUE)
  do.call(rbind, lapply(groups, function(group) {
    error <- group$estimate - group$truth
    data.frame(group[1, by, drop = FALSE],
      runs = nrow(group), bias = mean(error), variance = mean(error^2),
      ratio = mean(group$se^2) / mean(error^2),
      coverage = mean(group$lower <= group$truth & group$truth <= group$upper),
      width = mean(group$upper - group$lower)
    )
  }))
}
