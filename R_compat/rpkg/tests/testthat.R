library(testthat)
library(fvr)

test_check("fvr")
