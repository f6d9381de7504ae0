# glmnet's lasso for test_glmnet.py. Reads case.h5, and adds the answers to it.
suppressPackageStartupMessages({
  library(glmnet)
  library(rhdf5)
})
given <- lapply(h5read("case.h5", "/"), function(item) if (is.matrix(item)) t(item) else as.vector(item))
glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-12, mxitnr = 1000)
# glmnet scales the penalty factors to a mean of 1.
lambda <- given$lambda * mean(given$penalized)
cv <- cv.glmnet(given$x, given$y, family = given$family, weights = given$weights, foldid = given$folds,
                penalty.factor = given$penalized, lambda = lambda, thresh = 1e-16, maxit = 1e7)
suppressMessages(h5write(
  list(coef = as.matrix(coef(cv$glmnet.fit)), cv_mean = cv$cvm, cv_se = cv$cvsd, index = as.vector(cv$index) - 1),
  "case.h5", "glmnet"
))
