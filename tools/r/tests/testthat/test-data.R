test_that("a data frame gives the guided fit of its CSV, and the program's predictions", {
  frame <- data.frame(toy$x[, 1:4], site = toy$site, sex = c("m", "f", "f"), old = toy$x[, 5] > 0)
  frame$f2[3] <- frame$site[5] <- NA
  y <- toy$y + 2 * (toy$site == "east")
  groups <- data.frame(feature = c("f1", "f2", "f2", "f3"), group = c("a", "a", "b", "b"))
  data <- csv_of(cbind(frame, y))
  result <- tempfile()
  command("fit", data, "--groups", csv_of(groups), "--unpenalized=sex", "--reference=site=west", "--missing=mean",
          "--search=guided", "--folds=3", "--n-lambda=20", "-o", result)

  fit <- without_warnings(les(frame, y, groups, covariates = "sex", missing = "mean", nfolds = 3, nlambda = 20,
                              quiet = TRUE))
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
  expect_refused(predict(fit, cbind(frame, f1 = 0)), "two columns named 'f1'")
  expect_equal(predict(fit, frame[-6], newcovariates = frame$sex), predict(fit, frame))
})

test_that("sparse, integer and logical matrices give the fit of their doubles", {
  counts <- round(abs(toy$x))
  counts[2, 1] <- NA
  coef_of <- function(x) coef(fit_of(x, groups = toy$groups, missing = "mean", tol = 1e-10), shape = 2)
  expected <- coef_of(counts)
  expect_equal(coef_of(Matrix::Matrix(counts, sparse = TRUE)), expected, tolerance = 1e-5)
  expect_equal(coef_of(`storage.mode<-`(counts, "integer")), expected, tolerance = 1e-5)
  expect_equal(coef_of(`storage.mode<-`(200 * counts, "integer"))[-1, ], expected[-1, ] / 200, tolerance = 1e-5)
  written <- function(x) rhdf5::h5read(les_write(tempfile(), x), "X")
  expect_identical(written(counts > 0), written((counts > 0) + 0L))
  expect_identical(written(methods::as(counts > 0, "TsparseMatrix")),
                   written(Matrix::Matrix((counts > 0) + 0, sparse = TRUE)))
  expect_equal(predict(plain_fit, Matrix::Matrix(counts, sparse = TRUE)), predict(plain_fit, counts))
})

members_of <- function(groups) group_members(groups, as_design(toy$x, "x"))

test_that("every form of groups means the same", {
  forms <- list(factor(toy$groups), stats::setNames(toy$groups, colnames(toy$x))[c(4:12, 1:3)],
                split(1:12, toy$groups), split(colnames(toy$x), toy$groups))
  for (groups in forms) expect_identical(members_of(groups)[letters[1:4]], plain_fit$groups)
  expect_identical(members_of(c(7, NA, 7, rep(NaN, 9))), list("7" = c(1L, 3L)))
  expect_warning(members_of(list(a = c("f1", "f2", "gone"), b = "lost")), "`x` lacks: 'gone', 'lost'")
})

test_that("named labels go by position only where their names allow it", {
  named <- stats::setNames(toy$groups, c("f-1", paste0("f", 2:12)))
  expect_identical(members_of(named), plain_fit$groups)
  expect_warning(members <- members_of(rev(named)), "lacks: 'f-1'")
  expect_identical(members$a, 3:2)
  expect_identical(members_of(c(named[-1], f2 = "d"))$d, c(10:12, 2L))
  expect_identical(members_of(rep(c(f2 = "a", f4 = "b", f7 = "c", other = "d"), each = 3)), plain_fit$groups)
})

test_that("the names of labels are followed however they come, or said to be ignored", {
  shuffled <- rev(stats::setNames(toy$groups, 1001:1012))
  x <- data.frame(`colnames<-`(toy$x, 1001:1012))
  expect_identical(as_dataset(x, toy$y, shuffled, NULL, NULL, NULL)$groups$a, 3:1)
  names(shuffled) <- paste0("f", 12:1)
  expect_identical(members_of(as.matrix(shuffled))$a, 3:1)
  expect_warning(members_of(stats::setNames(shuffled, toupper(names(shuffled)))), "taken by position")
  expect_warning(members_of(stats::setNames(shuffled, c("", names(shuffled)[-1]))), "taken by position")
})

test_that("a matrix within a data frame is one group", {
  frame <- data.frame(curve = I(stats::poly(toy$x[, 1], 3)), f2 = toy$x[, 2], same = "word")
  fit <- fit_of(frame, groups = list(none = "same"))
  expect_identical(fit$groups, list(curve = 1:3, f2 = 4L))
  expect_equal(c(predict(fit, frame)), c(cbind(1, frame$curve, frame$f2) %*% coef(fit)))

  new <- frame[1:9, ]
  new$curve <- predict(stats::poly(toy$x[, 1], 3), toy$x[1:9, 1])
  expect_equal(expect_silent(predict(fit, new)), predict(fit, frame[1:9, ]))
  new$curve <- stats::poly(toy$x[1:9, 1], 3)
  expect_warning(predict(fit, new), "'curve' of `newx` has another basis")
})

test_that("a column that is unlikely to be a factor gets a warning", {
  design_of <- function(values) as_design(data.frame(values), "x")
  expect_warning(design_of(c(1:20, 1:20, "n/a")), "holds numbers and 'n/a'")
  expect_warning(design_of(factor(1:60)), "60 levels in 60 rows")
  expect_silent(design_of(factor(rep(1:20, 3))))
})

test_that("numbers find a factor's levels, however those are written", {
  for (big in c("1e+05", "100000")) expect_identical(c(indicators(c(1e5, 1, NA), c("1", big), "")), c(TRUE, FALSE, NA))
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

test_that("classes keep the caller's labels, and a factor's second level is the case", {
  padded <- factor(toy$class, labels = c(" well", "ill "))
  expect_identical(fit_of(y = padded, family = "binomial", type.measure = "class")$classes, levels(padded))
  expect_identical(fit_of(y = toy$class == "ill", family = "binomial", case = FALSE)$classes, c("TRUE", "FALSE"))
})

test_that("what glmnet would do otherwise gets a warning", {
  expect_warning(with_own_measure(list(measure = "mse"), "binomial"), "the deviance is used")
  expect_identical(expect_silent(with_own_measure(list(measure = "mse"), "gaussian")), list(measure = "deviance"))
})

test_that("no part of a survival outcome is dropped", {
  times <- survival::Surv(toy$times[, "time"], toy$times[, "status"])
  stratified <- glmnet::stratifySurv(times, toy$folds)
  expect_refused(quick(y = stratified), "`y` has strata")
  expect_refused(les_stability(toy$x, stratified), "`y` has strata")
  expect_refused(les_write(tempfile(), toy$x, stratified), "`y` has strata")
  expect_identical(response_variables(glmnet::stratifySurv(times), 60), response_variables(times, 60))
  expect_refused(quick(y = cbind(start = 0, toy$times), family = "cox"), "but has 'start'")
  expect_refused(quick(y = survival::Surv(1:60, factor(toy$folds))), "its type is 'mright'")
  expect_refused(quick(y = survival::Surv2(1:60, toy$times[, "status"]), family = "cox"), "right-censored")
})

test_that("an argument that means something else in glmnet or grpreg gets a note, and keeps its meaning", {
  one <- function(groups, ...) les(toy$x, toy$y, groups, ..., lambda = 0.3, choose = "none", quiet = TRUE)
  plain <- expect_silent(one(toy$groups, alpha = 2))
  expect_message(zero <- one(rep(0:3, each = 3), alpha = 2), "label 0 .* a penalised group", class = "les_note")
  expect_identical(coef(zero), coef(plain))
  expect_silent(one(rep(0:3, each = 3), alpha = 2, group.weights = c("0" = 0)))
  expect_message(one(toy$groups, alpha = 0.2), "`alpha` is the shape")
  expect_message(doubt_alpha(list(alpha = "0.5,1", penalty = "adaptive-les")), "`alpha` is the shape")
  expect_silent(doubt_alpha(list(alpha = "0.5,4")))
  expect_message(one(toy$groups, alpha = 2, group.weights = c(b = 0, a = 0.5)),
                 "'a' has 0.5 in place of 0.333, so 1.5 times its usual penalty. For 0.5 times, give 0.167")
  expect_silent(one(toy$groups, penalty = "lasso", group.weights = c(a = 0.5)))
})

test_that("the weight that the note calls a penalty's own is the program's", {
  own <- c(les = 1 / 3, "group-lasso" = sqrt(3), "ortho-group-lasso" = sqrt(3), "group-bridge" = sqrt(3), linf = 3)
  for (penalty in names(own)) {
    one <- function(...) {
      without_warnings(les(toy$x, toy$y, toy$groups, ..., penalty = penalty, alpha = 2, lambda = 0.1, choose = "none",
                           quiet = TRUE))
    }
    expect_message(fit <- one(group.weights = c(a = own[[penalty]], d = 0)), "so 1 times its usual penalty")
    expect_equal(coef(fit), coef(one(group.weights = c(d = 0))))
  }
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
