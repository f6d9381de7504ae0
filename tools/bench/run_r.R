# Times the R package's tuned call on data in memory: run_r.R DATA LIBRARY. Prints the seconds.
given <- setNames(as.list(commandArgs(trailingOnly = TRUE)), c("data", "library"))
library(les, lib.loc = given$library)
x <- t(rhdf5::h5read(given$data, "X"))
y <- as.vector(rhdf5::h5read(given$data, "y"))
groups <- as.vector(rhdf5::h5read(given$data, "groups"))
cat(system.time(les(x, y, groups, alpha = 1))[["elapsed"]], "\n")
