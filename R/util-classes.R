# readRDS() restores a column's class, but does not load the package that has its methods. Without
# them R drops the class when it takes rows, and a 64-bit integer becomes a meaningless double.

# The package that has the methods for each class of column.
class_packages <- c(
  integer64 = "bit64", haven_labelled = "haven", units = "units", hms = "hms", sfc = "sf",
  IDate = "data.table", ITime = "data.table", yearmon = "zoo", yearqtr = "zoo", times = "chron",
  vctrs_vctr = "vctrs"
)

column_classes <- function(values) {
  c(oldClass(values), if (is.data.frame(values)) unlist(lapply(values, column_classes)))
}

# Loads those that are installed, for a list of columns.
load_column_packages <- function(columns) {
  classes <- intersect(unlist(lapply(columns, column_classes)), names(class_packages))
  for (package in unique(class_packages[classes])) requireNamespace(package, quietly = TRUE)
}

# `part` has some elements of the column `whole`. It keeps the class even if the package that
# defines it is not installed, so that its meaning is still there on a machine that has the package.
with_class_of <- function(part, whole) {
  is_lost <- is.atomic(whole) && !is.object(part) && inherits(whole, names(class_packages))
  if (is_lost) {
    kept <- setdiff(names(attributes(whole)), c("names", "dim", "dimnames"))
    attributes(part)[kept] <- attributes(whole)[kept]
  }
  part
}
