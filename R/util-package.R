#' @section A survey in three calls:
#' 1. [dbd()] builds the design, from what is known of every unit.
#' 2. [draw_sample()] draws the sites.
#' 3. [estimate_population()] gives the estimates, with their intervals.
#'
#' @section When you need more:
#' * How many sites: [plan_sample_size()].
#' * An area, a network or a raster as the frame: [point_frame()] and [frames].
#' * Skewed variables: [optimal_prob()].
#' * A field form: [write_sites()], [read_sites()] and [field_results].
#' * Other estimates: [estimate_change()], [estimate_small_areas()] and [estimate_accuracy()].
#' * A sample that was drawn elsewhere: [earlier_design()].
#' * A sample that grows, shrinks or gets a new frame: [update_design()].
#' * Checking and reporting: [site_weights()] and [describe_methods()].
#' * Tests and regression: [as_svydesign()].
#'
#' The other functions compare designs or reproduce the paper. Among them are [estimate_mean()] and
#' [estimate_total()], whose standard errors are usually too large for a report.
#'
#' @section Guides and formulas:
#' `vignette("dbdtc")` gets you started, and `vignette("methods")` has every formula. If R does not
#' find them, the package was installed without its vignettes. Install it again with
#' `remotes::install_local(".", build_vignettes = TRUE)`, which needs knitr and markdown but not
#' pandoc. Or read `vignettes/methods.Rmd` in the source, which is plain text. Without a network,
#' a browser shows the formulas as LaTeX.
#'
#' @section Options:
#' * `dbdtc.threads`: the number of threads where a call does not set it. Without it, the
#'   environment variable `RCPP_PARALLEL_NUM_THREADS` counts, and without that, 2.
#' * `dbdtc.max_memory`: the bytes that one configuration, raster or table of variables may take,
#'   `4e9` by default. Anything larger is refused before it is allocated.
#' * `dbdtc.kernel`: `"avx512"`, `"avx2"` or `"portable"`, to override the choice of vector
#'   instructions. It changes the speed and never the result.
#' @useDynLib dbdtc, .registration = TRUE
#' @importFrom methods setClass setMethod
#' @importFrom Rcpp sourceCpp
#' @importFrom RcppParallel RcppParallelLibs
#' @importFrom rlang %||%
#' @importFrom stats coef confint runif
"_PACKAGE"
