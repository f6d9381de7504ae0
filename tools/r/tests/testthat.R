library(testthat)
library(les)

test_check("les")
