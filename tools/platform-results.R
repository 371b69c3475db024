# Results that every build of the package must print alike. See tools/test-platforms.
library(dbdtc)
meuse <- meuse_population()
build <- function(n, ...) {
  dbd(meuse, n, ~ x + y + elev + om, ..., control = dbd_control(effort = 0.05))
}
set.seed(1)
designs <- suppressMessages(list(
  build(20), build(18, strata = ~lime), build(24, strata = ~ffreq, joint = TRUE),
  build(30, prob = ~copper, support = 40), dbd_circular(meuse, 20, ~ x + y)
))
for (design in designs) {
  sites <- draw_sample(design)
  cat(sites$.unit, signif(estimate_population(design, sites, ~zinc)$se, 8), "\n")
}
cat(lpm_sample(meuse[c("x", "y")], 20), local_cube_sample(meuse[c("x", "y")], 20), "\n")
# An exception from the core must arrive as an error.
cat(tryCatch(dbdtc:::cpp_cells(diag(2), 3, list()), error = conditionMessage), "\n")
