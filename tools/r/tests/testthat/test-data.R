fit_of <- function(...) without_warnings(quick(...))

test_that("a data frame gives the guided fit of its CSV, and the program's predictions", {
  frame <- data.frame(toy$x[, 1:4], site = toy$site, sex = c("m", "f", "f"), old = toy$x[, 5] > 0)
  frame$f2[3] <- frame$site[5] <- NA
  y <- toy$y + 2 * (toy$site == "east")
  groups <- data.frame(feature = c("f1", "f2", "f2", "f3"), group = c("a", "a", "b", "b"))
  data <- csv_of(cbind(frame, y))
  result <- tempfile()
  command("fit", data, "--groups", csv_of(groups), "--unpenalized=sex", "--reference=site=west", "--missing=mean",
          "--search=guided", "-o", result)

  fit <- without_warnings(les(frame, y, groups, covariates = "sex", missing = "mean", quiet = TRUE))
  read <- without_warnings(les_read(result))
  expect_identical(rownames(coef(fit)),
                   c("(Intercept)", "sex=m", paste0("f", 1:4), "site=north", "site=east", "old"))
  expect_identical(fit$groups, list(a = 1:2, b = 2:3, f4 = 4L, site = 5:6, old = 7L))
  expect_equal(coef(fit), coef(read)[rownames(coef(fit)), , drop = FALSE], tolerance = 1e-5)
  expected <- command_predictions(result, data)
  expect_equal(c(predict(read, frame)), expected)
  expect_equal(c(predict(fit, cbind(rev(frame), day = Sys.Date()))), expected, tolerance = 1e-5)
  expect_equal(c(predict(fit, droplevels(frame[2, ]))), expected[2], tolerance = 1e-5)
  expect_refused(predict(fit, transform(frame, site = "south")), "column 'site' of `newx` has 'south'")
})

test_that("sparse, integer and logical matrices give the fit of their doubles", {
  counts <- round(abs(toy$x))
  counts[2, 1] <- NA
  coef_of <- function(x) coef(fit_of(x, groups = toy$groups, missing = "mean", tol = 1e-10), shape = 2)
  expected <- coef_of(counts)
  expect_equal(coef_of(Matrix::Matrix(counts, sparse = TRUE)), expected, tolerance = 1e-5)
  expect_equal(coef_of(`storage.mode<-`(counts, "integer")), expected, tolerance = 1e-5)
  expect_equal(coef_of(`storage.mode<-`(200 * counts, "integer"))[-1, ], expected[-1, ] / 200, tolerance = 1e-5)
  expected <- coef_of((counts > 0) + 0)
  expect_equal(coef_of(counts > 0), expected, tolerance = 1e-5)
  expect_equal(coef_of(methods::as(counts > 0, "TsparseMatrix")), expected, tolerance = 1e-5)
  expect_equal(predict(plain_fit, Matrix::Matrix(counts, sparse = TRUE)), predict(plain_fit, counts))
})

test_that("a square matrix is not transposed", {
  expect_equal(coef(fit_of(toy$x[1:12, ], toy$y[1:12]), shape = 2),
               coef(fit_of(rbind(toy$x[1:12, ], 0), toy$y[1:13], weights = c(rep(1, 12), 0)), shape = 2),
               tolerance = 1e-3)
})

test_that("every form of groups means the same", {
  forms <- list(factor(toy$groups), stats::setNames(toy$groups, colnames(toy$x))[c(4:12, 1:3)],
                split(1:12, toy$groups), split(colnames(toy$x), toy$groups))
  for (groups in forms) {
    expect_identical(group_members(groups, as_design(toy$x, "x"))[letters[1:4]], plain_fit$groups)
  }
  expect_named(fit_of(toy$x[, 1:3], groups = c(7, NA, 7))$groups, c("7", "f2"))
  expect_warning(quick(groups = list(a = c("f1", "f2", "gone"), b = "lost")), "`x` lacks: 'gone', 'lost'")
})

test_that("a matrix within a data frame is one group", {
  frame <- data.frame(curve = I(stats::poly(toy$x[, 1], 3)), f2 = toy$x[, 2], same = "word")
  fit <- fit_of(frame)
  expect_identical(fit$groups, list(curve = 1:3, f2 = 4L))
  expect_equal(c(predict(fit, frame)), c(cbind(1, frame$curve, frame$f2) %*% coef(fit)))
})

test_that("any name serves, even that of a role", {
  x <- toy$x
  colnames(x) <- c("y", "Offset", "event", "weights", "gr\u00f6\u00dfe", " a, \"b\" ", "$(false)", "NA", "--tol", "*",
                   "", "X")
  groups <- rep(c("\u00e4, \"1\"", "NA", "c", "d"), each = 3)
  roles <- list(y = toy$times, family = "cox", weights = toy$weights, offset = toy$offset)
  fit <- do.call(fit_of, c(roles, list(x = x, groups = groups, covariates = "event",
                                       group.weights = stats::setNames(0, groups[1]))))
  expected <- do.call(fit_of, c(roles, list(groups = toy$groups, covariates = "f3", group.weights = c(a = 0))))
  expect_identical(rownames(coef(fit)), replace(colnames(x), 11, "V11")[c(3, 1:2, 4:12)])
  expect_named(fit$groups, unique(groups))
  expect_equal(predict(fit, x, s = 0.01 + min(fit$lambda), newoffset = toy$offset),
               predict(expected, toy$x, s = 0.01 + min(fit$lambda), newoffset = toy$offset))
})

test_that("a written file needs no data options, and its result predicts as the program does", {
  covariates <- data.frame(site = toy$site, age = toy$weights)
  data <- les_write(tempfile(), toy$x, toy$count, toy$groups, toy$weights, toy$offset, covariates)
  result <- tempfile()
  fit <- fit_of(y = toy$count, groups = toy$groups, family = "poisson", weights = toy$weights, offset = toy$offset,
                covariates = covariates, search = "grid", output = result)
  expect_equal(c(predict(fit, toy$x, type = "response", newoffset = toy$offset, newcovariates = covariates)),
               command_predictions(result, data))
  command("fit", data, "--family=poisson", "--alpha=2", "--n-lambda=12", "--folds=3", "-o", result)
  expect_identical(coef(without_warnings(les_read(result))), coef(fit))
  expect_refused(predict(fit, toy$x, newcovariates = covariates), "`newoffset` is needed")
  expect_refused(predict(fit, toy$x, newoffset = toy$offset), "or as `newcovariates`")
})

test_that("a factor's second level is the case", {
  expect_identical(fit_of(y = toy$class, family = "binomial", type.measure = "class")$classes, c("well", "ill"))
  expect_identical(fit_of(y = toy$class, family = "binomial", case = "well")$classes, c("ill", "well"))
})

test_that("data of the wrong form is refused by its argument's name", {
  expect_refused(quick(toy$y), "`x` must be a numeric matrix")
  expect_refused(quick(toy$x[, 0]), "`x` has no columns")
  expect_refused(quick(y = 1:3), "`y` has 3 values, but `x` has 60 rows")
  expect_refused(quick(weights = 1), "`weights` has 1 value")
  expect_refused(quick(groups = 1:2), "`groups` has 2 labels, but `x` has 12 columns")
  expect_refused(quick(groups = list(0:1)), "from 1 to 12")
  expect_refused(quick(covariates = "age"), "`covariates` names 'age'")
  expect_refused(quick(covariates = toy$x[, 1:2]), "two columns are named 'f1'")
  expect_refused(quick(data.frame(id = paste0("s", 1:60))), "column 'id' of `x` has another word in each row")
  expect_refused(quick(data.frame(day = Sys.Date() + 1:60)), "its class is Date")
  expect_refused(quick(family = "cox"), "Surv(time, status)")
  expect_refused(quick(y = survival::Surv(1:60, 2:61, rep(1, 60))), "right-censored")
  expect_refused(quick(standardize = FALSE), "there is no argument `standardize`")
  expect_refused(quick(folds = 4), "`nfolds` is given twice")
})
