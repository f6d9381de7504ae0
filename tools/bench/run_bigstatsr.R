# Times bigstatsr's lasso with 10 folds: run_bigstatsr.R DATA_STEM BACKING_STEM FAMILY COEFFICIENTS
# The backing file has a byte a call: the allele count in hundredths. Prints the seconds, and writes the
# intercept, the SNPs' coefficients and the covariates' as doubles.
suppressPackageStartupMessages(library(bigstatsr))
given <- setNames(as.list(commandArgs(trailingOnly = TRUE)), c("data", "backing", "family", "coefficients"))
solver <- if (given$family == "binomial") big_spLogReg else big_spLinReg
set.seed(1)

seconds <- system.time({
  y <- read.table(paste0(given$data, ".fam"))[[6]] - (given$family == "binomial")
  covariates <- as.matrix(read.delim(paste0(given$data, ".covariates"))[-(1:2)])
  p <- file.size(paste0(given$backing, ".bk")) / length(y)
  x <- FBM.code256(length(y), p, code = c(0:200 / 100, rep(NA, 55)), backingfile = given$backing,
                   create_bk = FALSE)
  fit <- solver(x, y, covar.train = covariates, pf.covar = rep(0, ncol(covariates)), K = 10, ncores = 1)
  best <- summary(fit, best.only = TRUE)
})[["elapsed"]]

# It leaves out the columns that hardly vary.
coefficients <- numeric(p + ncol(covariates))
coefficients[c(attr(fit, "ind.col"), p + seq_len(ncol(covariates)))] <- best$beta[[1]]
writeBin(c(best$intercept, coefficients), given$coefficients)
cat(seconds, "\n")
