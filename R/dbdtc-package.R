#' @section Options:
#' * `dbdtc.threads`: the number of threads where a call does not set it. Without it, the
#'   environment variable `RCPP_PARALLEL_NUM_THREADS` counts, and without that, 2.
#' * `dbdtc.max_memory`: the bytes that one configuration, raster or table of variables may take,
#'   `4e9` by default. Anything larger is refused before it is allocated.
#' * `dbdtc.kernel`: `"avx512"`, `"avx2"` or `"portable"`, to override the choice of vector
#'   instructions. It changes the speed and never the result.
#' @seealso `vignette("dbdtc")` to get started, [dbd()] to build a design, and [frames] for the
#'   kinds of data that it takes.
#' @keywords internal
#' @useDynLib dbdtc, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom RcppParallel RcppParallelLibs
#' @importFrom rlang %||%
#' @importFrom stats runif
"_PACKAGE"
