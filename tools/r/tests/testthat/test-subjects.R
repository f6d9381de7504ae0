# Pure noise, in which each of 20 patients has eight nearly equal rows.
visits <- local({
  set.seed(2)
  patient <- sample(rep(1:20, 8))
  x <- matrix(rnorm(20 * 40), 20)[patient, ] + rnorm(160 * 40, sd = 0.1)
  colnames(x) <- c("subject", paste0("f", 2:40))
  list(patient = patient, x = x, y = rnorm(20)[patient] + rnorm(160, sd = 0.1))
})
is_whole <- function(parts) all(tapply(parts, visits$patient, function(own) length(unique(own))) == 1)

test_that("noise no longer scores well once a subject's rows stay in one fold", {
  explained <- function(fit) 1 - min(fit$cvm) / stats::var(visits$y)
  output <- tempfile()
  expect_gt(explained(fit_of(visits$x, visits$y)), 0.7)
  expect_lt(explained(fit_of(visits$x, visits$y, subject = c("NA", 2:20)[visits$patient], output = output)), 0.2)
  expect_true(is_whole(rhdf5::h5read(output, "training/fold_ids")))
  expect_true(is_whole(is.na(fitted(fit_of(visits$x, visits$y, subject = visits$patient, holdout.fraction = 0.3)))))
})

test_that("any labels name subjects", {
  forms <- list(c("NA", "1", "NA", "01", NA), c("a", "b", "a", "c", ""), factor(c("z", "y", "z", "x", NA)),
                2^53 - c(0, 1, 0, 2, NaN), as.Date("2020-01-01") + c(0, 1, 0, 2, NA), data.frame(c(5L, 2L, 5L, 1L, NA)))
  for (labels in forms) {
    text <- subject_labels(labels, 5)
    expect_identical(match(text, text, incomparables = NA), c(1L, 2L, 1L, 4L, NA))
  }
  expect_refused(quick(subject = 1:3), "`subject` has 3 values, but `x` has 60 rows")
  expect_refused(quick(subject = replace(1:60, 4, NA)), "`subject`, row 4 is missing")
})

test_that("folds that divide a subject, and row names that may be subjects, are told", {
  warnings <- capture_warnings(les(visits$x, visits$y, subject = visits$patient, foldid = rep(1:2, 80), alpha = 2,
                                   nlambda = 4, quiet = TRUE))
  expect_match(warnings, "`foldid`.*subject", all = FALSE)
  expect_message(fit_of(`rownames<-`(visits$x, visits$patient), visits$y), "give subject = rownames(x)", fixed = TRUE)
})

test_that("stability's halves and a written file's splits keep the subjects", {
  data <- les_write(tempfile(), visits$x, visits$y, subject = visits$patient)
  result <- tempfile()
  command("splits", data, "--penalty=lasso", "--choose=bic", "--n-lambda=4", "--splits=1", "-o", result)
  expect_true(is_whole(1:160 %in% (rhdf5::h5read(result, "test_rows") + 1)))

  command("stability", data, "--pairs=5", "-o", result)
  shares <- function(...) without_warnings(les_stability(visits$x, visits$y, pairs = 5, quiet = TRUE, ...))$features
  expect_identical(shares(subject = visits$patient), without_warnings(les_read(result))$features)
  expect_false(identical(shares(subject = visits$patient), shares()))
})
