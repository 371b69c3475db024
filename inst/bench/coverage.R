# Coverage of both variance estimators on real populations. Needs sampling, sp and survey.
source("inst/bench/common.R")

population <- function(data, n, vars, y) list(data = data, n = n, vars = vars, y = y)
schools <- local({
  utils::data("api", package = "survey", envir = environment())
  apipop[!is.na(apipop$enroll), ][1:6150, ]
})
populations <- list(
  Meuse = population(meuse_population(), 20, colnames(paper_meuse()), c("zinc", "lead", "cadmium")),
  "Fiji earthquakes" = population(quakes, 50, ~ lat + long + mag, c("stations", "depth")),
  "Boston tracts" = population(MASS::Boston, 46, ~ lstat + rm + dis + nox, c("medv", "crim")),
  "Californian schools" = population(schools, 75, ~ api99 + meals + stype, c("api00", "enroll")),
  "Belgian municipalities" = population(
    dataset("belgianmunicipalities", "sampling"), 31, ~ log(Tot03) + medianincome,
    c("averageincome", "TaxableIncome")
  ),
  "Swiss municipalities" = population(
    dataset("swissmunicipalities", "sampling"), 48, ~ log(POPTOT) + log(HApoly),
    c("Surfacesbois", "Airind", "H00PTOT")
  )
)

# Every sample of ten designs, which leaves the true variance uncertain by about 7%. Meuse, whose
# figures are held to a target, gets thirty.
assess <- function(name, case) {
  truth <- colSums(case$data[case$y])
  estimates <- do.call(rbind, lapply(seq_len(if (name == "Meuse") 30 else 10), function(seed) {
    set.seed(seed)
    design <- dbd(case$data, case$n, case$vars)
    do.call(rbind, lapply(seq_len(ncol(as.matrix(design))), function(which) {
      sites <- draw_sample(design, which = which)
      variogram <- estimate_total(design, sites, case$y, variance = "variogram")
      cbind(estimate_total(design, sites, case$y), variogram = variogram[c("se", "upper")])
    }))
  }))
  do.call(rbind, lapply(case$y, function(variable) {
    rows <- estimates[estimates$variable == variable, ]
    error <- rows$estimate - truth[[variable]]
    ratio <- function(se) mean(se^2) / mean(error^2)
    coverage <- function(upper) mean(abs(error) <= upper - rows$estimate)
    data.frame(
      population = name, n = case$n, variable = variable,
      skewness = mean(scale(case$data[[variable]])^3),
      local_ratio = ratio(rows$se), local_coverage = coverage(rows$upper),
      variogram_ratio = ratio(rows$variogram.se),
      variogram_coverage = coverage(rows$variogram.upper)
    )
  }))
}

results <- do.call(rbind, Map(assess, names(populations), populations))
show_table("Mean estimated over true variance, and coverage of 95% intervals", results)
meuse <- results[results$population == "Meuse", ]
cat("\n")
target("Meuse: the variogram intervals cover 93%", meuse$variogram_coverage >= 0.93)
target("Meuse: their variance is at most 1.5 times the true one", meuse$variogram_ratio <= 1.5)
finish()
