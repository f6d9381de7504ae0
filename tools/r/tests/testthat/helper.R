# 60 rows and 12 features in four groups, of which the first two matter.
toy <- local({
  set.seed(1)
  n <- 60
  x <- matrix(rnorm(n * 12), n, dimnames = list(NULL, paste0("f", 1:12)))
  eta <- x[, 1] - 0.7 * x[, 2] + 0.5 * x[, 4]
  list(x = x, groups = rep(c("a", "b", "c", "d"), each = 3), y = eta + rnorm(n),
       class = factor(ifelse(runif(n) < plogis(eta), "ill", "well"), c("well", "ill")),
       count = rpois(n, exp(eta / 2)), times = cbind(time = rexp(n, exp(eta)), status = rbinom(n, 1, 0.8)),
       weights = runif(n, 0.5, 2), offset = rnorm(n, sd = 0.3), folds = rep(1:3, 20),
       site = factor(sample(c("west", "north", "east"), n, TRUE), c("west", "unused", "north", "east")))
})

without_warnings <- function(code) suppressWarnings(code, classes = "les_warning")

# Few lambdas, one alpha and three folds.
quick <- function(x = toy$x, y = toy$y, ..., quiet = TRUE) {
  les(x, y, ..., alpha = 2, nlambda = 12, nfolds = 3, quiet = quiet)
}

fit_of <- function(...) without_warnings(quick(...))

plain_fit <- fit_of(groups = toy$groups)

# What the program prints.
command <- function(...) processx::run(Sys.getenv("LES", "les"), as.character(c(...)))$stdout

command_predictions <- function(...) utils::read.csv(text = command("predict", ...))$prediction

new_folder <- function() {
  folder <- tempfile()
  dir.create(folder)
  folder
}

csv_of <- function(frame) {
  file <- tempfile(fileext = ".csv")
  utils::write.csv(frame, file, row.names = FALSE)
  file
}

expect_refused <- function(code, text) expect_error(code, text, fixed = TRUE, class = "les_error")
