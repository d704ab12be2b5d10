# The tests need coordinator on the PATH. With MALTGRID_SERVER set they use that server, which must allow native code.
library(testthat)
library(maltgrid)

test_check("maltgrid")
