library(testthat)
library(dbdtc)

test_check("dbdtc")
