# glmnet's lasso for test_glmnet.py, on the cases in simulated.h5 and on real times, counts and offsets.
# Writes the answers to glmnet.h5, and NAME.csv and NAME.folds for each real case.
suppressPackageStartupMessages({
  library(glmnet)
  library(survival)
  library(rhdf5)
})
glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-12, mxitnr = 1000)
invisible(h5createFile("glmnet.h5"))

simulated <- h5read("simulated.h5", "/")
for (name in names(simulated)) {
  given <- lapply(simulated[[name]], function(item) if (is.matrix(item)) t(item) else as.vector(item))
  # glmnet scales the penalty factors to a mean of 1.
  lambda <- given$lambda * mean(given$penalized)
  cv <- cv.glmnet(given$x, given$y, family = given$family, weights = given$weights, foldid = given$folds,
                  penalty.factor = given$penalized, lambda = lambda, thresh = 1e-16, maxit = 1e7)
  suppressMessages(h5write(
    list(coef = as.matrix(coef(cv$glmnet.fit)), cv_mean = cv$cvm, cv_se = cv$cvsd, index = as.vector(cv$index) - 1),
    "glmnet.h5", name
  ))
}

set.seed(1)

numbers <- function(formula, data) {
  x <- model.matrix(formula, data)[, -1]
  `colnames<-`(x, make.names(colnames(x)))
}

# The first `free` columns of x are unpenalised.
solve_case <- function(name, family, x, y, event = NULL, offset = NULL, weighted = FALSE, free = 0) {
  n <- nrow(x)
  w <- if (weighted) runif(n, 0.3, 3) else rep(1, n)
  w <- w / mean(w)
  folds <- sample(rep_len(1:4, n))
  table <- cbind(y = y, event = event, offset = offset, w = if (weighted) w, x)
  write.csv(format(as.data.frame(table), digits = 17, trim = TRUE), paste0(name, ".csv"), row.names = FALSE, quote = FALSE)
  writeLines(as.character(folds), paste0(name, ".folds"))

  # glmnet puts censoring after a tied event by adding 2e-14 to its time, which large times would lose.
  outcome <- if (family == "cox") Surv(y / max(y), event) else y
  penalized <- as.numeric(seq_len(ncol(x)) > free)
  fit_with <- function(solver, ...) {
    solver(x, outcome, family = family, weights = w, offset = offset, penalty.factor = penalized,
           thresh = 1e-18, maxit = 1e6, ...)
  }
  lambda <- fit_with(glmnet, nlambda = 8, lambda.min.ratio = 0.02)$lambda
  cv <- fit_with(cv.glmnet, lambda = lambda, foldid = folds, keep = TRUE)
  fit <- cv$glmnet.fit
  answers <- list(
    # glmnet scales the penalty factors to a mean of 1.
    lambda = lambda / mean(penalized),
    coef = rbind(if (family == "cox") 0, as.matrix(coef(fit))),
    deviance = deviance(fit), cv_mean = cv$cvm, cv_se = cv$cvsd, index = as.vector(cv$index) - 1,
    link = predict(fit, x, newoffset = offset), response = predict(fit, x, newoffset = offset, type = "response")
  )
  if (family == "cox") {
    harrell <- function(link, rows = seq_len(n)) {
      concordance(outcome[rows] ~ link[rows], weights = w[rows], reverse = TRUE)$concordance
    }
    answers$concordance <- apply(answers$link, 2, harrell)
    # cv.glmnet ranks held-out rows without their offsets, so it can only be the reference where there is none.
    if (is.null(offset)) {
      ranked <- fit_with(cv.glmnet, lambda = lambda, foldid = folds, type.measure = "C")
      answers[c("cv_c_index", "cv_c_index_se")] <- ranked[c("cvm", "cvsd")]
    } else {
      by_fold <- sapply(1:4, function(k) apply(cv$fit.preval + offset, 2, harrell, rows = folds == k))
      shares <- as.vector(tapply(w, folds, sum)) / n
      answers$cv_c_index <- as.vector(by_fold %*% shares)
      answers$cv_c_index_se <- sqrt(as.vector((by_fold - answers$cv_c_index)^2 %*% shares) / 3)
    }
  }
  suppressMessages(h5write(answers, "glmnet.h5", name))
}

liver <- na.omit(pbc)
liver_x <- numbers(~ age + sex + log(bili) + albumin + ascites + hepato + spiders + edema + chol + copper +
                     alk.phos + ast + trig + platelet + protime + stage, liver)
died <- as.numeric(liver$status == 2)
solve_case("pbc", "cox", liver_x, liver$time, died)
solve_case("pbc_in_years", "cox", liver_x[, -3], ceiling(liver$time / 365), died,
           offset = 0.8 * log(liver$bili), weighted = TRUE, free = 2)
solve_case("veteran_in_months", "cox", numbers(~ trt + celltype + karno + diagtime + age + prior, veteran),
           ceiling(veteran$time / 30), veteran$status, weighted = TRUE, free = 1)

solve_case("quine", "poisson", numbers(~ (Eth + Sex + Lrn)^2 + Age, MASS::quine), MASS::quine$Days)
cars <- MASS::Insurance
solve_case("insurance", "poisson", numbers(~ District + Group + Age, cars), cars$Claims,
           offset = log(cars$Holders), weighted = TRUE, free = 3)

homes <- MASS::Boston
solve_case("boston", "gaussian", numbers(medv ~ . - rm, homes), homes$medv, offset = 4 * homes$rm, weighted = TRUE, free = 1)
# glmnet never ends its search for the intercept when a binomial offset is far from the log odds.
women <- MASS::Pima.tr
solve_case("pima", "binomial", numbers(type ~ . - glu, women), as.numeric(women$type == "Yes"),
           offset = (women$glu - 140) / 30, weighted = TRUE, free = 1)
