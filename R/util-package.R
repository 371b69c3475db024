#' @section A survey in six calls:
#' 1. [point_frame()] turns an area, a network or a raster into a frame. A table is one already.
#' 2. [optimal_prob()] gives large units high probabilities, if the variables are skewed.
#' 3. [dbd()] builds the design.
#' 4. [draw_sample()] draws the sites.
#' 5. [write_sites()] makes the field form, and [read_sites()] reads it back.
#' 6. [estimate_population()] estimates, or [estimate_change()] for repeated visits.
#'
#' @section For later:
#' * How many sites: [plan_sample_size()].
#' * A sample that grows, shrinks or gets a new frame: [update_design()] and [earlier_design()].
#' * What a frame and a returned form may hold: [frames] and [field_results].
#' * Checking and reporting an estimate: [site_weights()], [describe_methods()] and
#'   `vignette("methods")`.
#' * Tests and regression: [as_svydesign()].
#' * Strata and tuning: [make_strata()], [dbd_control()] and [refine_design()].
#' * Comparing designs: [sample_balance()], [compare_designs()] and [lpm_sample()].
#'
#' @section Options:
#' * `dbdtc.threads`: the number of threads where a call does not set it. Without it, the
#'   environment variable `RCPP_PARALLEL_NUM_THREADS` counts, and without that, 2.
#' * `dbdtc.max_memory`: the bytes that one configuration, raster or table of variables may take,
#'   `4e9` by default. Anything larger is refused before it is allocated.
#' * `dbdtc.kernel`: `"avx512"`, `"avx2"` or `"portable"`, to override the choice of vector
#'   instructions. It changes the speed and never the result.
#' @seealso `vignette("dbdtc")` to get started.
#' @useDynLib dbdtc, .registration = TRUE
#' @importFrom methods setClass setMethod
#' @importFrom Rcpp sourceCpp
#' @importFrom RcppParallel RcppParallelLibs
#' @importFrom rlang %||%
#' @importFrom stats coef confint runif
"_PACKAGE"
