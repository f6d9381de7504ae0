# Times glmnet's lasso on data in memory: run_glmnet.R DATA RESULT FAMILY FOLDS THRESH MIN_RATIO
# FOLDS is 0 for one path. Prints the seconds, and writes the path in the layout of a les result.
suppressPackageStartupMessages({
  library(glmnet)
  library(rhdf5)
})
given <- setNames(as.list(commandArgs(trailingOnly = TRUE)),
                  c("data", "result", "family", "folds", "thresh", "ratio"))
read <- function(name) as.vector(h5read(given$data, name))
read_bed <- function(path, n) {
  counts_of_byte <- sapply(0:255, function(byte) c(2, NA, 1, 0)[byte %/% 4^(0:3) %% 4 + 1])
  bytes <- as.integer(readBin(path, "raw", file.size(path))[-(1:3)])
  matrix(counts_of_byte[, bytes + 1L], nrow = 4 * ceiling(n / 4))[seq_len(n), ]
}
y <- read("y")
bed <- sub("h5$", "bed", given$data)
x <- if (file.exists(bed)) read_bed(bed, length(y)) else t(h5read(given$data, "X"))
if (given$family == "cox") y <- cbind(time = y, status = read("event"))
folds <- as.integer(given$folds)
ratio <- as.numeric(given$ratio)
thresh <- as.numeric(given$thresh)
# The default limit on sweeps would cut a tight path short.
sweeps <- if (thresh < 1e-7) 1e7 else 1e5
set.seed(1)

fit_with <- function(solver, ...) {
  solver(x, y, family = given$family, thresh = thresh, lambda.min.ratio = ratio, maxit = sweeps, ...)
}
seconds <- system.time(
  answer <- if (folds > 0) fit_with(cv.glmnet, nfolds = folds) else fit_with(glmnet)
)[["elapsed"]]
fit <- if (folds > 0) answer$glmnet.fit else answer

unlink(given$result)
invisible(h5createFile(given$result))
coef <- list(data = fit$beta@x, indices = fit$beta@i, indptr = fit$beta@p)
intercept <- if (is.null(fit$a0)) 0 * fit$lambda else unname(fit$a0)
path <- list(lambda = fit$lambda, shape = 0 * fit$lambda, intercept = intercept, coef = coef)
if (folds > 0) {
  path$cv_mean <- answer$cvm
  suppressMessages(h5write(list(index = answer$index[1] - 1L), given$result, "model"))
}
suppressMessages(h5write(path, given$result, "path"))
file <- H5Fopen(given$result)
h5writeAttribute("lasso", file, "penalty")
H5Fclose(file)
cat(seconds, "\n")
