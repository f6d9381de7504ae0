shown <- function(file, ...) utils::read.csv(text = command("show", file, "--format=csv", ...))

test_that("stability selection finds the true group, and reports what the program does", {
  output <- tempfile()
  stable <- without_warnings(les_stability(toy$x, toy$y, toy$groups, pairs = 10, output = output, quiet = TRUE))
  expect_identical(stable$selected.groups, "a")
  expected <- shown(output, "--table=groups")
  expect_equal(stable$groups$probability[match(expected$group, stable$groups$group)], expected$probability)
  expected <- shown(output, "--table=features")
  expect_setequal(stable$selected.features, expected$feature[expected$selected == 1])
  expect_output(print(stable), "The expected number of false groups")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(stable, "features", top = 5))
  expect_refused(les_stability(toy$x, toy$y, nfolds = 3), "see ?les_stability")
})

test_that("a study is read as tables", {
  result <- tempfile()
  command("splits", les_write(tempfile(), toy$x, toy$y, toy$groups), "--penalty=lasso,les", "--choose=bic",
          "--n-lambda=8", "--splits=4", "--shard=1/2", "-o", result)
  expect_match(capture_warnings(study <- les_read(result)), "one shard of 2", all = FALSE)
  expect_equal(study$replicates$mse, shown(result, "--table=replicates")$mse)
  expect_identical(study$group.frequency[["les/bic"]][["a"]], 2L)
  expect_output(print(study), "lasso/bic")
})

test_that("other files are refused", {
  expect_refused(les_read(tempfile()), "there is no file")
  expect_refused(les_read(csv_of(toy$x)), "is not a result of les")
  data <- les_write(tempfile(), toy$x)
  expect_refused(les_read(data), "is not a result of les")
  writeBin(readBin(data, "raw", 2000), data)
  expect_refused(les_read(data), "damaged or cut short")
})
