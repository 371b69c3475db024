# Checks the layers of R/. Usage: Rscript tools/layers.R [FOLDER]
# A file's name begins with its layer, and it may use only names from that layer or an earlier one.
layers <- c(
  "util", "geo", "frame", "prob", "design", "draw", "form", "field", "update", "weight", "variance",
  "area", "estimate", "plan"
)
# More files than this that all depend on each other cannot be read one at a time.
largest_cycle <- 4

folder <- c(commandArgs(trailingOnly = TRUE), "R")[1]
files <- setdiff(list.files(folder, "[.]R$"), "RcppExports.R")
layer <- stats::setNames(match(sub("-.*", "", files), layers), files)

is_assignment <- function(code) is.call(code) && identical(code[[1]], as.name("<-"))
code <- lapply(file.path(folder, files), function(file) as.list(parse(file, keep.source = FALSE)))
defined <- lapply(code, function(own) {
  vapply(Filter(is_assignment, own), function(one) as.character(one[[2]]), "")
})
home <- stats::setNames(rep(files, lengths(defined)), unlist(defined))

# The free names of an expression: its own arguments and variables do not count.
free_names <- function(expression) {
  if (is_assignment(expression)) expression <- expression[[3]]
  suppressWarnings(codetools::findGlobals(as.function(list(expression))))
}

uses <- do.call(rbind, Map(function(file, own) {
  names <- intersect(unlist(lapply(own, free_names)), names(home))
  data.frame(from = rep(file, length(names)), name = names, to = unname(home[names]))
}, files, code))

reaches <- table(factor(uses$from, files), factor(uses$to, files)) > 0 | diag(length(files)) > 0
for (step in seq_len(ceiling(log2(length(files))))) reaches <- reaches %*% reaches > 0
cycles <- unique(lapply(files, function(file) files[reaches[file, ] & reaches[, file]]))

tests <- list.files(file.path(dirname(folder), "tests", "testthat"), "^test-.*[.]R$")
stray_tests <- tests[!sub("^test-", "", tests) %in% files & !grepl("-laws[.]R$", tests)]

upward <- uses[which(layer[uses$to] > layer[uses$from]), ]
problems <- c(
  sprintf("%s does not begin with a layer: %s.", files[is.na(layer)], toString(layers)),
  sprintf("%s is not named after a file of the source.", stray_tests),
  sprintf("%s is defined more than once.", unique(names(home)[duplicated(names(home))])),
  sprintf("%s uses %s from %s, in a layer above it.", upward$from, upward$name, upward$to),
  sprintf("These form a cycle: %s.", lapply(cycles[lengths(cycles) > largest_cycle], toString))
)
writeLines(problems, stderr())
if (length(problems) > 0) quit(status = 1)
cat("Layers: ", length(files), " files in order, and the largest cycle has ", max(lengths(cycles)),
  ".\n",
  sep = ""
)
