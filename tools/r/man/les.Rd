\name{les}
\alias{les}
\alias{les-package}
\title{Fit and tune a regression with grouped predictors}
\description{
Fits a path of penalised models and chooses one by cross-validation, much as \code{glmnet::cv.glmnet} does.
The Log-Exp-Sum penalty selects groups, and features within them. The work is done by the program \command{les},
which is found by the environment variable \env{LES}, or else on the \env{PATH}.
}
\usage{
les(x, y, groups = NULL, family = "gaussian", ..., weights = NULL,
    offset = NULL, covariates = NULL, foldid = NULL, group.weights = NULL,
    ranks = NULL, launcher = NULL, tmpdir = tempdir(), output = NULL,
    quiet = FALSE, subject = NULL)
}
\arguments{
\item{x}{A numeric matrix, a sparse matrix such as a \code{dgCMatrix}, or a data frame, with one row a sample.
  A factor or a column of words becomes the indicators \code{column=level}, for each level but the first.
  A matrix within a data frame, as from \code{\link{poly}}, becomes \code{column.1}, \code{column.2} and so on.
  Either is one group, unless \code{groups} puts it in another.}
\item{y}{The response: numbers; for \code{"binomial"} two values; for \code{"cox"}
  \code{survival::Surv(time, status)}, or a matrix with the columns \code{time} and \code{status}. The case is a
  factor's second level, the larger number or \code{TRUE}. Of two words it is one like \code{"case"} or \code{"yes"},
  or else the later in byte order. Strata and start times are refused.}
\item{groups}{One label for each column of \code{x}; or labels named by their columns; or a list with the names or
  positions of each group's columns; or a data frame with the columns \code{feature} and \code{group}. Groups in the
  last three forms may overlap. A column in no group, or with the label \code{NA}, forms its own. The label 0 is
  like any other.}
\item{family}{\code{"gaussian"}, \code{"binomial"}, \code{"poisson"} or \code{"cox"}. When it is not given, a
  \code{Surv} response implies \code{"cox"}.}
\item{\dots}{Options of the program, by name; see below.}
\item{weights}{Observation weights, 0 or more.}
\item{offset}{A known part of the linear predictor, such as the log of an exposure.}
\item{covariates}{Unpenalised variables, which are always in the model: a matrix or a data frame, or the names of
  columns of \code{x}.}
\item{foldid}{The fold of each row. Folds that divide a \code{subject} get a warning.}
\item{subject}{A label of any kind for each row, such as its patient or family. Rows with one label stay together in
  folds and holdout sets. \code{NA} and \code{""} are missing values.}
\item{group.weights}{Weights named by their groups, in place of the penalty's own, which for LES is the group's share
  of the penalised features. 0 leaves a group unpenalised.}
\item{ranks}{The number of MPI ranks. Without a \code{launcher}, \command{mpirun} starts them on this machine.}
\item{launcher}{A program and its arguments that start the ranks, as in \code{c("srun", "--mpi=pmix")}.
  \code{ranks} adds \option{-n} to them. No shell reads them.}
\item{tmpdir}{The folder for a temporary copy of the data. Every rank must see it.}
\item{output}{A file in which to keep the result too, for \code{\link{les_read}} and the program's other commands.}
\item{quiet}{Whether to hide the program's notes and progress, which are otherwise \code{\link{message}}s.}
}
\section{Options}{
\describe{
\item{\code{penalty}}{\code{"les"} (the default), \code{"adaptive-les"}, \code{"lasso"}, \code{"group-lasso"},
  \code{"ortho-group-lasso"}, \code{"sparse-group-lasso"}, \code{"group-bridge"} or \code{"linf"}.}
\item{\code{alpha}}{The shapes of LES to try, above 0. By default the best is searched for. This is not glmnet's
  \code{alpha}: for the lasso, give \code{penalty = "lasso"}.}
\item{\code{mix}, \code{power}}{The shapes of the sparse group lasso, and of the bridge.}
\item{\code{lambda}, \code{nlambda}, \code{lambda.min.ratio}}{The lambdas; or the length of their grid (100), and its
  end over its start.}
\item{\code{max.features}, \code{max.groups}}{End each path before the first fit that has more.}
\item{\code{choose}}{\code{"cv"} (the default), \code{"cv-1se"}, \code{"bic"}, \code{"ebic"}, \code{"aic"},
  \code{"gcv"}, \code{"holdout"} or \code{"none"}.}
\item{\code{nfolds}, \code{holdout.fraction}}{The number of folds (10); or a share of the rows to tune on instead.}
\item{\code{type.measure}}{\code{"deviance"} (the default), which for \code{"gaussian"} is \code{"mse"}; for
  \code{"binomial"} also \code{"class"} or \code{"auc"}; for \code{"cox"} also \code{"C"}.}
\item{\code{search}, \code{patience}}{\code{"guided"} ends each path \code{patience} (10) lambdas past its best fit,
  and \code{"grid"} walks all of it. The default is \code{"guided"}, unless \code{lambda} is given.}
\item{\code{missing}}{\code{"error"} (the default), \code{"drop"} for incomplete rows, or \code{"mean"} to impute
  within each fold.}
\item{\code{case}}{Which of two classes is the case.}
\item{\code{seed}}{For the folds (1). \code{\link{set.seed}} has no effect on them.}
\item{\code{tol}, \code{max.rounds}, \code{solver}, \code{df}, \code{ranks.per.fit}}{As in \code{les fit --help}.}
}
}
\details{
The program's errors and warnings arrive as conditions of the classes \code{les_error} and \code{les_warning}.
An argument that means something else in \pkg{glmnet} or \pkg{grpreg} gets a message of the class \code{les_note}, even
with \code{quiet = TRUE}. An interrupt ends its processes. The temporary files are removed however the call ends.
}
\value{
An object of class \code{les}, with the methods \code{\link{predict.les}}, \code{\link{summary.les}},
\code{\link{residuals.les}} and \code{\link{plot.les}}. It needs no file, so \code{\link{saveRDS}} keeps all of it. Among its entries are:
\item{shape}{The chosen \code{alpha}, \code{mix} or \code{power}.}
\item{lambda, nzero, cvm, cvsd}{The path of that shape: its lambdas, its numbers of selected features, and the
  cross-validated error with its standard error. For the AUC and the C-index the error is 1 minus the measure.}
\item{lambda.min, lambda.1se}{The lambda of least error, and the largest within one standard error of that.}
\item{path}{A data frame of every fit of every shape, with each one's duality \code{gap}.}
\item{index}{The rows of \code{path} that are \code{chosen}, \code{min} and \code{1se}, or \code{NA}.}
\item{features, groups}{The features' names, and each group's positions among them.}
\item{classes}{For \code{"binomial"}, the labels of the control and the case.}
\item{alleles}{For a fit of PLINK data, the allele that each feature counts.}
\item{warnings, info}{The program's warnings about the fit, and how it was run.}
}
\references{
Geng, Wang, Yu, Monahan, Champion and Wahba (2013) introduced the Log-Exp-Sum penalty.
}
\seealso{\code{\link{les_stability}}, \code{\link{les_read}}}
\examples{
births <- MASS::birthwt
x <- with(births, data.frame(
  age = I(poly(age, 3)), weight = I(poly(lwt, 3)),
  race = factor(race, labels = c("white", "black", "other")), smoke, ht, ui
))
fit <- les(x, births$bwt / 1000, nfolds = 5)
fit
coef(fit, s = "lambda.1se")

# Survival, with overlapping groups and a covariate
lung <- MASS::VA
y <- cbind(time = lung$stime, status = lung$status) # or survival::Surv()
sets <- list(patient = c("age", "Karn"),
             disease = c("Karn", "cell", "diag.time"))
fit <- les(lung[-(1:2)], y, sets, "cox", covariates = "treat", nfolds = 5,
           quiet = TRUE)
summary(fit)

\dontrun{
# Within a Slurm allocation
les(x, births$bwt, launcher = c("srun", "--mpi=pmix"), tmpdir = ".")
}
}
