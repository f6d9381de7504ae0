# Times glmnet's lasso on data in memory: run_glmnet.R DATA RESULT FAMILY FOLDS THRESH MIN_RATIO
# FOLDS is 0 for one path. Prints the seconds, and writes the path in the layout of a les result.
suppressPackageStartupMessages({
  library(glmnet)
  library(rhdf5)
})
given <- setNames(as.list(commandArgs(trailingOnly = TRUE)),
                  c("data", "result", "family", "folds", "thresh", "ratio"))
x <- t(h5read(given$data, "X"))
y <- as.vector(h5read(given$data, "y"))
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
  fit <- if (folds > 0) fit_with(cv.glmnet, nfolds = folds)$glmnet.fit else fit_with(glmnet)
)[["elapsed"]]

unlink(given$result)
invisible(h5createFile(given$result))
coef <- list(data = fit$beta@x, indices = fit$beta@i, indptr = fit$beta@p)
suppressMessages(h5write(
  list(lambda = fit$lambda, shape = 0 * fit$lambda, intercept = unname(fit$a0), coef = coef),
  given$result, "path"
))
file <- H5Fopen(given$result)
h5writeAttribute("lasso", file, "penalty")
H5Fclose(file)
cat(seconds, "\n")
