test_that("the print gives the sizes, the probability and both energies", {
  expect_snapshot(print(readRDS(test_path("fixtures", "format-1.rds"))$minimum$design))
  expect_snapshot(summary(readRDS(test_path("fixtures", "format-1.rds"))$stratified$design))
})

test_that("the energy of simple random sampling is the mean over all samples", {
  x <- seeded(uniform(9, 2))
  expect_equal(
    summary(dbd(x, 4, scale = FALSE, control = quick))$random_energy,
    mean(brute_energies(x, combn(9, 4)))
  )
})

test_that("a stratified design's energy is the mean over all combinations of samples", {
  x <- seeded(uniform(20, 2))
  design <- dbd(x, c(a = 2, b = 4), scale = FALSE, strata = rep(c("a", "b"), c(8, 12)))
  pairs <- expand.grid(a = 1:4, b = 1:3)
  samples <- rbind(
    as.matrix(design, stratum = "a")[, pairs$a], as.matrix(design, stratum = "b")[, pairs$b]
  )
  expect_equal(energy_of(design), mean(brute_energies(x, samples, inclusion_prob(design))))
  expect_refusal(as.matrix(design), "`stratum` must name")
  expect_refusal(as.matrix(dbd(x, 20), stratum = "a"), "no strata")
})

test_that("the trace plot spans the run and its band", {
  withr::local_pdf(NULL)
  design <- dbd(meuse, 20, meuse_vars, control = quick)
  plot(design, main = "Meuse")
  about <- summary(design)$strata
  expect_lt(10^par("usr")[3], about$energy - 2 * about$energy_sd)
  expect_gt(10^par("usr")[4], about$start_energy)
  expect_silent(plot(dbd(trees, 31)))
  expect_silent(plot(dbd(iris, 9, strata = ~Species, control = quick)))
})

test_that("sample plots show every kind of variable and restore the device", {
  withr::local_pdf(NULL)
  frame <- transform(iris[-(1:2)], day = as.Date("2020-01-01") + 1:150, size = ordered(1:3), k = 1)
  design <- dbd(frame, 15, control = quick)
  expect_equal(new_table(plotted_values(design, NULL, 12)), frame)
  sites <- draw_sample(design, panels = 2, reserves = 1)
  for (vars in list("day", c("Species", "Petal.Width"), names(frame))) {
    expect_silent(plot(design, sites, vars = vars))
    expect_silent(plot(design, sites, vars = vars, type = "distribution"))
  }
  expect_identical(par("mfrow"), c(1L, 1L))
  expect_refusal(plot(design, type = "map"), "needs a sample")
  expect_refusal(plot(design, sites, vars = "height"), "unknown column `height`")
})

test_that("the map of a stratified sample has a colour for each stratum", {
  skip_if_not(capabilities("cairo"))
  frame <- transform(meuse, zone = c("clay", "peat", "sand"))
  drawn <- function(design) {
    file <- withr::local_tempfile(fileext = ".svg")
    withr::with_svg(file, plot(design, draw_sample(design)))
    text <- readLines(file)
    unique(unlist(regmatches(text, gregexpr("rgb[(][^)]*[)]", text))))
  }
  plain <- drawn(dbd(frame, 9, ~ x + y, control = unannealed))
  stratified <- drawn(dbd(frame, 9, ~ x + y, strata = ~zone, control = unannealed))
  expect_length(setdiff(stratified, plain), 3)
})
