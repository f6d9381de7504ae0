with_variable <- function(name, value, code) {
  before <- Sys.getenv(name, NA)
  on.exit(if (is.na(before)) Sys.unsetenv(name) else do.call(Sys.setenv, stats::setNames(list(before), name)))
  do.call(Sys.setenv, stats::setNames(list(value), name))
  code
}

test_that("the program's errors are about the caller's variables, and leave no files", {
  tmpdir <- new_folder()
  refused <- function(text, ...) expect_refused(without_warnings(les(..., tmpdir = tmpdir, quiet = TRUE)), text)
  refused(paste("`x`, row 3, column 'f2' is missing (NA or NaN); give missing = \"drop\" to leave out incomplete",
                "rows, or missing = \"mean\" to impute features"), replace(toy$x, 63, NA), toy$y)
  refused("`y`, row 2 is infinite", toy$x, replace(toy$y, 2, Inf))
  refused("`y`, row 4 is missing", toy$x, replace(toy$class, 4, NA), family = "binomial")
  refused("for two classes give family = \"binomial\"", toy$x, toy$class)
  refused("`weights`, row 1: the weight -1 is negative", toy$x, toy$y, weights = c(-1, 1:59))
  refused("`foldid` names only one fold", toy$x, toy$y, foldid = rep(1, 60))
  refused("`group.weights`: there is no group 'z'", toy$x, toy$y, toy$groups, group.weights = c(z = 1))
  refused("`nfolds` must be a whole number", toy$x, toy$y, nfolds = 1.5)
  refused("`family` must be one of", toy$x, toy$y, family = "gamma")
  expect_length(dir(tmpdir, all.files = TRUE, no.. = TRUE), 0)
})

test_that("its warnings are R's, and a fit that missed its tolerance is returned", {
  warnings <- capture_warnings(fit <- quick(groups = toy$groups, max.rounds = 1, tol = 1e-14, mix = 0.5))
  expect_match(warnings, "`mix` has no effect", all = FALSE)
  expect_match(warnings, "did not converge.*raise `max.rounds`", all = FALSE)
  expect_false(any(grepl("--", c(warnings, fit$warnings))))
  expect_output(print(fit), "did not converge")
})

test_that("ranks give the fit of one process, and its notes are messages", {
  messages <- capture_messages(fit <- fit_of(groups = toy$groups, ranks = 3, quiet = FALSE))
  expect_match(messages, "read 60 rows and 12 features", all = FALSE)
  expect_match(messages, "3 teams of 1 rank", all = FALSE)
  expect_identical(coef(fit), coef(plain_fit))
})

test_that("paths and a launcher's words reach no shell", {
  tmpdir <- file.path(new_folder(), "a b;'$(exit 1)' \"*\" [")
  dir.create(tmpdir)
  output <- file.path(tmpdir, "`kept`.h5")
  expect_silent(fit <- fit_of(groups = toy$groups, launcher = c("env", "A=$(exit 1) ;"), tmpdir = tmpdir,
                              output = output))
  expect_identical(dir(tmpdir), basename(output))
  expect_identical(coef(without_warnings(les_read(output))), coef(fit))
})

test_that("a launcher may label the program's lines, or join its streams", {
  lines <- c(" 0: les: a", "[1,0]<stderr>:les: a", "/bin/les: a")
  expect_identical(untagged(lines), c("les: a", "les: a", "/bin/les: a"))
  joining <- c("sh", "-c", "echo '0: les: error: raise --tol'; exit 2")
  expect_error(quick(launcher = joining), "^raise `tol`$", class = "les_error")
})

test_that("a launcher's failure is reported", {
  expect_error(quick(launcher = c("env", "no-such-program")), "status 127.*no-such-program", class = "les_error")
  expect_refused(quick(launcher = "no-such-launcher -n 2"), "there is no program 'no-such-launcher'")
  # This one runs the program where the files are not, as on a node with a disk of its own.
  elsewhere <- c("sh", "-c", 'rm "$2"; exec "$0" "$@"')
  expect_refused(quick(launcher = elsewhere), "give a `tmpdir` on a disk that all nodes share")
})

test_that("a missing program gets advice", {
  with_variable("LES", "/no/such/les", expect_refused(quick(), "LES is '/no/such/les', which is no program"))
  with_variable("LES", "", with_variable("PATH", new_folder(), expect_refused(quick(), "tools/quickstart")))
})

test_that("a variable that is not valid text does not stop a fit", {
  expect_equal(with_variable("OLD_NAME", "caf\xe9", coef(fit_of(groups = toy$groups))), coef(plain_fit))
})
