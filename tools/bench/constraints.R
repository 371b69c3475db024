# Joint strata, the minimum distance and plan_sample_size(). Needs sampling, sf, sp and survey.
source("tools/bench/common.R")
source("tools/bench/populations.R")

# The variance of the estimated mean over all samples of `designs` default designs.
design_variance <- function(case, designs = 8, ...) {
  y <- case$data[[case$y]]
  mean(vapply(seq_len(designs), function(seed) {
    set.seed(seed)
    design <- build_case(replace(case, "more", list(c(case$more, list(...)))), 1)
    dbdtc:::design_errors(design, cbind(y / length(y)))
  }, 1))
}
coverage <- function(case) {
  case$more$joint <- TRUE
  rows <- simulate(case, effort = 0.1, function(design, sites) {
    estimate_population(design, sites, case$y, statistics = "mean")
  })
  score(cbind(rows, truth = mean(case$data[[case$y]])))[c("ratio", "coverage")]
}

pairs <- population(schools, 80, ~ api99 + meals + ell, "api00", strata = ~run)
# Fractions from 2 to 8%.
counties <- enrolled[enrolled$cnum %in% which(tabulate(enrolled$cnum) >= 100), ]
county_n <- round(table(counties$cnum) * rep_len(c(0.02, 0.08), length(unique(counties$cnum))))
unequal <- population(counties, c(county_n), ~ api99 + meals + ell, "api00", strata = ~cnum)
by_turns <- function(sizes) replace(pairs, "n", list(stats::setNames(rep(sizes, 20), 1:40)))
set.seed(1)
x <- as.matrix(schools[c("api99", "meals", "ell")])
peer <- unlist(in_parallel(1:200, function(seed) {
  set.seed(seed)
  # Its default landing fails with this many strata.
  drawn <- sampling::balancedstratification(x, schools$run, rep(2 / 150, 6000), FALSE, method = 2)
  sum(schools$api00[drawn > 0.5]) / 80 - mean(schools$api00)
}))
cases <- list(pairs, by_turns(c(1, 4)), by_turns(c(2, 8)), unequal)
strata <- do.call(rbind, lapply(cases, function(case) {
  data.frame(
    n = sum(case$n), independent = design_variance(case, 2),
    joint = design_variance(case, 2400 %/% sum(case$n), joint = TRUE), coverage(case)
  )
}))
strata <- cbind(case = c(paste(c("2", "1 or 4", "2 or 8"), "a run"), "2 or 8% a county"), strata)
show_table("Variance of the mean score; estimated over true variance and coverage if joint", strata)
cat(sprintf("sampling::balancedstratification(), 200 draws: %.1f\n", mean(peer^2)))

cells <- sf::st_as_sf(meuse_grid, coords = c("x", "y"), crs = 28992, remove = FALSE)
spaced <- do.call(rbind, lapply(c(0, 150, 200), function(distance) {
  runs <- vapply(1:3, function(seed) {
    set.seed(seed)
    design <- dbd(cells, 50, ~ x + y + dist + soil + ffreq, min_distance = distance)
    closest <- apply(as.matrix(design), 2, function(s) min(dist(meuse_grid[s, c("x", "y")])))
    c(summary(design)$energy, mean(closest < distance))
  }, c(0, 0))
  data.frame(distance, energy = mean(runs[1, ]), broken = mean(runs[2, ]))
}))
spaced$added <- spaced$energy / spaced$energy[1] - 1
show_table("meuse.grid, n = 50, three seeds", spaced)

large <- sf::st_as_sf(as.data.frame(uniform(1e5, 5)), coords = 1:2)
blocks <- make_strata(large, 100, ~geometry)
call_with <- function(...) function() quietly(dbd(large, 500, strata = blocks, ...))
seconds <- median_seconds(
  list(
    plain = call_with(), joint = call_with(joint = TRUE), apart = call_with(min_distance = 0.02)
  ),
  times = 3
)
show_table("Seconds at N = 10^5, n = 500, 100 strata", data.frame(t(seconds)))

plans <- do.call(rbind, Map(function(name, y, target) {
  case <- replace(real_populations[[name]], "y", y)
  set.seed(1)
  planned <- timed(plan_sample_size(case$data, y, target, case$vars))
  case$n <- planned$value$n
  default <- median_seconds(list(function() build_case(case, 1)), 3)
  designs <- min(ceiling(1500 * case$n / nrow(case$data)), 40)
  data.frame(
    population = name, target, n = case$n, n_srs = planned$value$n_srs,
    reached = sqrt(design_variance(case, designs)) / mean(case$data[[y]]),
    designs = planned$seconds / default
  )
}, c("Fiji earthquakes", "Californian schools", "Swiss municipalities"),
c("stations", "api00", "Surfacesbois"), c(0.04, 0.005, 0.05)
))
show_table("Planned sizes, the error that they reach, and the time in default designs", plans)

cat("\n")
target("schools: at most 10.5, and below the peer", strata$joint[1] <= min(10.5, mean(peer^2)))
target("1 or 4 a run: a quarter of the variance", strata$joint[2] <= strata$independent[2] / 4)
target("joint designs cover 93%", strata$coverage >= 0.93)
target("no sample breaks the distance", spaced$broken == 0)
target("at 6% and 13% more energy", spaced$added <= c(0, 0.06, 0.13))
target("either option within three times the plain call", seconds <= 3 * seconds[1])
target("the planned precision within 10%", abs(plans$reached / plans$target - 1) <= 0.1)
target("planning within ten default designs", plans$designs <= 10)
finish()
