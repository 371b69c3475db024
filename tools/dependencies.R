# Usage: Rscript tools/dependencies.R debian|conda|install GROUP...
# `debian` and `conda` print the names that the missing packages have in Debian and on conda-forge.
# `install` takes the missing packages from CRAN.
arguments <- commandArgs(trailingOnly = TRUE)

# The least version of each package that the fields of DESCRIPTION name.
declared <- function(fields) {
  entries <- trimws(unlist(strsplit(read.dcf("DESCRIPTION", fields), ",")))
  versions <- ifelse(grepl(">=", entries), sub(".*>= *(.*)\\)", "\\1", entries), "0.0")
  stats::setNames(versions, sub(" *\\(.*", "", entries))
}

groups <- list(
  package = declared(c("Imports", "LinkingTo")),
  tests = declared("Suggests"),
  vignettes = c(knitr = "1.42", markdown = "1.5"),
  lint = c(lintr = "3.0"),
  site = c(pkgdown = "2.0")
)
wanted <- do.call(c, unname(groups[arguments[-1]]))

missing_packages <- function() {
  is_present <- mapply(function(package, version) {
    nzchar(system.file(package = package)) && utils::packageVersion(package) >= version
  }, names(wanted), wanted)
  unique(names(wanted)[!is_present])
}

if (arguments[1] == "debian") {
  cat(sprintf("r-cran-%s", tolower(missing_packages())))
  quit()
}

if (arguments[1] == "conda") {
  only_on_cran <- c("BalancedSampling", "mapaccuracy")
  cat(sprintf("r-%s", tolower(setdiff(missing_packages(), only_on_cran))))
  quit()
}

if (file.access(.libPaths()[1], mode = 2) != 0) {
  user_library <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
  dir.create(user_library, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(user_library, .libPaths()))
}
repos <- getOption("repos")
repos[repos == "@CRAN@"] <- "https://cloud.r-project.org"
if (length(missing_packages()) > 0) {
  message("Installing from CRAN: ", toString(missing_packages()))
  utils::install.packages(missing_packages(), repos = repos, Ncpus = 2, quiet = TRUE)
}

# Some suggested packages need system libraries. Outside CI their tests may be skipped.
missing <- missing_packages()
optional <- if (Sys.getenv("CI") != "true") setdiff(names(groups$tests), c("testthat", "withr"))
if (!all(missing %in% optional)) stop("Could not install: ", toString(missing))
if (length(missing) > 0) message("Could not install, so tests will skip: ", toString(missing))

# testthat also skips when a package is there but does not load, which would go unnoticed.
installed <- setdiff(names(wanted), missing)
for (package in intersect(c("sf", "terra", "units"), installed)) loadNamespace(package)
