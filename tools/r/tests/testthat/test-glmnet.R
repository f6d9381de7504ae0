responses <- list(gaussian = toy$y, binomial = toy$class, poisson = toy$count,
                  cox = survival::Surv(toy$times[, "time"], toy$times[, "status"]))
glmnet::glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-12, mxitnr = 1000)

for (family in names(responses)) {
  test_that(paste("the lasso is cv.glmnet's for the family", family), {
    # cv.glmnet's Cox deviance depends on the weights' scale.
    weights <- toy$weights / mean(toy$weights)
    given <- list(toy$x, responses[[family]], family = family, weights = weights, offset = toy$offset,
                  foldid = toy$folds, lambda = 0.4 * 0.7^(0:9))
    ours <- without_warnings(do.call(les, c(given, penalty = "lasso", tol = 1e-11, quiet = TRUE)))
    theirs <- do.call(glmnet::cv.glmnet, c(given, thresh = 1e-16))

    expect_identical(ours$lambda, given$lambda)
    expect_equal(ours[c("lambda.min", "lambda.1se")], theirs[c("lambda.min", "lambda.1se")])
    expect_equal(ours$cvm, theirs$cvm, tolerance = 1e-4, ignore_attr = TRUE)
    for (s in list("lambda.min", "lambda.1se", given$lambda[c(7, 3)])) {
      expected <- as.matrix(coef(theirs, s = s))
      expect_identical(rownames(coef(ours, s = s)), rownames(expected))
      expect_equal(coef(ours, s = s), expected, tolerance = 1e-4, ignore_attr = TRUE)
      for (type in c("link", "response", if (family == "binomial") "class")) {
        expect_equal(predict(ours, toy$x, s = s, type = type, newoffset = toy$offset),
                     predict(theirs, toy$x, s = s, type = type, newoffset = toy$offset),
                     tolerance = 1e-4, ignore_attr = TRUE)
      }
    }
  })
}

test_that("a covariate is glmnet's feature without a penalty", {
  ours <- les(toy$x, toy$y, covariates = "f1", penalty = "lasso", lambda = 0.1, choose = "none", tol = 1e-11,
              quiet = TRUE)
  # glmnet scales its penalty factors to a mean of 1.
  theirs <- glmnet::glmnet(toy$x, toy$y, penalty.factor = c(0, rep(1, 11)), lambda = 0.1 * 11 / 12, thresh = 1e-16)
  expect_equal(coef(ours)[, 1], coef(theirs)[, 1], tolerance = 1e-5)
})
