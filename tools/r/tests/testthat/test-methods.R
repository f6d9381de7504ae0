test_that("s names a fit of the path", {
  fit <- plain_fit
  expect_equal(coef(fit), coef(fit, s = "lambda.min"), ignore_attr = TRUE)
  expect_equal(coef(fit, s = "lambda.1se"), coef(fit, s = 1.02 * fit$lambda.1se), ignore_attr = TRUE)
  expect_identical(unname(coef(fit, s = 1e6)[-1, 1]), numeric(12))
  expect_warning(coef(fit, s = 0), "beyond the path")
  expect_refused(coef(fit, s = "best"), "`s` must be")
  expect_refused(coef(fit, lambda = 0.1), "there is no argument `lambda`")
  expect_identical(predict(fit, type = "nonzero")[[1]], unname(which(coef(fit)[-1, 1] != 0)))
})

test_that("a path without any feature is a model too, and a square matrix is not transposed", {
  square <- unname(toy$x[1:12, ])
  empty <- without_warnings(les(square, toy$y[1:12], lambda = 1e3, alpha = 1, choose = "none", quiet = TRUE))
  expect_equal(empty$feature.sd, sqrt(colMeans(scale(square, scale = FALSE)^2)))
  expect_equal(c(predict(empty, data.frame(other = 1:2))), rep(mean(toy$y[1:12]), 2))
  expect_output(print(summary(empty)), "Selected groups: none")
})

test_that("lambda.1se is the program's choice under cv-1se", {
  fit <- fit_of(groups = toy$groups, choose = "cv-1se")
  expect_equal(coef(fit), coef(plain_fit, s = "lambda.1se"), ignore_attr = TRUE)
  expect_identical(fit$lambda.min, plain_fit$lambda.min)
})

test_that("new columns are matched by name, or else by position", {
  expected <- cbind(1, toy$x) %*% coef(plain_fit)
  expect_equal(predict(plain_fit, toy$x[, 12:1]), expected)
  expect_equal(predict(plain_fit, unname(toy$x)), expected)
  expect_equal(predict(plain_fit, toy$x[1, ]), expected[1, , drop = FALSE])
  expect_equal(c(predict(plain_fit, toy$x, s = 1e6)), rep(mean(toy$y), 60))
  expect_refused(predict(plain_fit, toy$x[, -1]), "`newx` lacks 'f1'")
  expect_refused(predict(plain_fit, unname(toy$x[, -1])), "11 columns without names")
  holed <- predict(plain_fit, replace(toy$x, 2, NA), s = c(1e6, plain_fit$lambda.min))
  expect_identical(which(is.na(holed)), 62L)
})

test_that("the names that a fit made up match no other column", {
  x <- unname(toy$x)
  fit <- fit_of(x, groups = toy$groups, covariates = "V3")
  expected <- c(cbind(1, x[, 3], x[, -3]) %*% coef(fit))
  shifted <- `colnames<-`(x, paste0("V", 2:13))
  for (newx in list(x, toy$x, shifted, rev(as.data.frame(x)), cbind(x, more = 0))) {
    expect_equal(c(predict(fit, newx)), expected)
  }
  expect_equal(c(predict(fit, x[, -3], newcovariates = x[, 3])), expected)
  expect_refused(predict(fit, x[, -3]), "or as `newcovariates`")
  expect_refused(predict(fit, as.data.frame(x[, -3])), "or as `newcovariates`")
  expect_refused(predict(fit, cbind(x[, 1:5], more = 0, x[, 6:12]), s = fit$lambda[1]), "name them in both")
})

test_that("a saved fit needs nothing else, nor entries that an earlier release lacked", {
  file <- tempfile()
  saveRDS(replace(plain_fit, "training", NULL), file)
  expect_identical(predict(readRDS(file), unname(toy$x)), predict(plain_fit, toy$x))
})

test_that("a summary lists what is selected", {
  table <- summary(plain_fit)$coefficients
  coef <- coef(plain_fit)[, 1]
  expect_identical(stats::setNames(table$coefficient, table$feature), coef[coef != 0])
  expect_identical(table$group[-1], toy$groups[coef[-1] != 0])
  spreads <- sqrt(colMeans(scale(toy$x, scale = FALSE)^2))
  expect_equal(table$standardized[-1], (coef[-1] * spreads)[coef[-1] != 0], ignore_attr = TRUE)
})

test_that("every rule's fit prints and plots", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  fit_with <- function(...) without_warnings(les(toy$x, toy$y, toy$groups, ..., nlambda = 8, quiet = TRUE))
  by_bic <- fit_with(choose = "bic", penalty = "group-lasso")
  for (fit in list(plain_fit, by_bic, fit_with(holdout.fraction = 0.3, alpha = 2))) {
    expect_output(print(fit), "Measure: ")
    expect_output(print(summary(fit)), "(Intercept)", fixed = TRUE)
    expect_silent(plot(fit, xlab = "mine"))
    expect_silent(plot(fit, "coefficients"))
  }
  expect_refused(coef(by_bic, s = "lambda.1se"), "needs cross-validation")

  untuned <- fit_with(choose = "none", alpha = c(1, 4))
  expect_output(print(untuned), "None of the 16 fits was chosen")
  expect_refused(coef(untuned), "give `shape`, one of 1, 4")
  expect_identical(dim(coef(untuned, shape = 4)), c(13L, 8L))
  expect_silent(plot(untuned, shape = 4))
})

test_that("columns that could be taken for others are refused", {
  x <- unname(toy$x)
  expect_refused(predict(fit_of(x), as.data.frame(cbind(y = toy$y, x))), "go by position")
  numbered <- fit_of(`colnames<-`(x, paste0("x", 1:12)), covariates = c("x5", "x3"))
  expect_refused(predict(numbered, toy$x), "`newx` lacks")
  expect_refused(predict(numbered, x[, -c(3, 5)], newcovariates = x[, c(5, 3)]), "needs column names")
})
