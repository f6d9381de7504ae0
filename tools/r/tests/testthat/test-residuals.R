# So small a lambda leaves the unpenalised fit, which glm() and coxph() know.
free_fit <- function(x, y, ...) {
  without_warnings(les(x, y, ..., penalty = "lasso", lambda = 1e-9, choose = "none", tol = 1e-12, quiet = TRUE))
}
few <- data.frame(toy$x[, 1:3], site = toy$site, row.names = paste0("s", 1:60))
few$f2[7] <- NA
counts <- replace(toy$folds + 0, 4:9, 0)

for (family in c("gaussian", "binomial", "poisson")) {
  test_that(paste("fitted values, residuals and the deviance are glm's for the family", family), {
    y <- list(gaussian = toy$y, binomial = toy$class, poisson = toy$count)[[family]]
    ours <- free_fit(few, y, family = family, weights = counts, offset = toy$offset, covariates = "site",
                     missing = "drop")
    theirs <- stats::glm(y ~ ., family, few, counts, offset = toy$offset, na.action = stats::na.exclude,
                         epsilon = 1e-12)
    expect_equal(fitted(ours), fitted(theirs), tolerance = 1e-5)
    expect_equal(deviance(ours), deviance(theirs), tolerance = 1e-7)
    for (type in c("deviance", "pearson")) expect_equal(residuals(ours, type), residuals(theirs, type), tolerance = 1e-5)
    # glm() takes a row of weight 0 for a control.
    expect_equal(residuals(ours, "response"), (if (is.factor(y)) y == "ill" else y) - fitted(theirs), tolerance = 1e-5)
    expect_identical(residuals(ours), residuals(ours, if (family == "gaussian") "response" else "deviance"))
    expect_identical(weights(ours), counts)
    expect_identical(nobs(ours), nobs(theirs))
  })
}

test_that("Cox's residuals are coxph's, with ties and however the events are coded", {
  time <- ceiling(5 * toy$times[, "time"])
  status <- toy$times[, "status"]
  ours <- free_fit(few, cbind(time, status = status + 1), family = "cox", weights = toy$weights, missing = "drop")
  theirs <- survival::coxph(survival::Surv(time, status) ~ ., droplevels(few), toy$weights, ties = "breslow",
                            na.action = stats::na.exclude)
  expect_equal(residuals(ours), residuals(theirs), tolerance = 1e-5)
  expect_equal(residuals(ours, "deviance"), sqrt(toy$weights) * residuals(theirs, "deviance"), tolerance = 1e-5)
  expect_equal(fitted(ours), predict(ours, few, type = "response")[, 1])
  events <- rowsum((toy$weights * status)[-7], time[-7])
  events <- events[events > 0]
  expect_equal(deviance(ours), 2 * (-sum(events * log(events)) - theirs$loglik[2]), tolerance = 1e-7)
})

test_that("they follow s, and say what to do where the rows are not held", {
  for (s in list(NULL, "lambda.1se")) {
    expect_equal(residuals(plain_fit, s = s), toy$y - c(predict(plain_fit, toy$x, s = s)))
    expect_equal(deviance(plain_fit, s = s), sum(residuals(plain_fit, s = s)^2))
  }
  expect_equal(deviance(plain_fit, s = 1e6), sum((toy$y - mean(toy$y))^2))
  expect_refused(fitted(plain_fit, s = 1e6), "predict(fit, x, s")
  expect_refused(residuals(plain_fit, "martingale"), "`type` must be one of 'response'")
  expect_refused(sigma(plain_fit), "degrees of freedom")

  earlier <- replace(plain_fit, c("own.rows", "rows", "event"), NULL)
  expect_identical(predict(earlier, toy$x), predict(plain_fit, toy$x))
  for (method in c(fitted, residuals, deviance)) {
    expect_refused(method(earlier), "Fit it again with les()")
    expect_refused(method(structure(list(), class = "les_stability")), "holds no model")
  }
})

test_that("rows that were held out have no fitted value", {
  fit <- fit_of(Matrix::Matrix(toy$x, sparse = TRUE), holdout.fraction = 0.25, weights = toy$weights)
  expect_identical(sum(is.na(fitted(fit))), 15L)
  expect_equal(deviance(fit), sum(residuals(fit, "deviance")^2, na.rm = TRUE))
})
