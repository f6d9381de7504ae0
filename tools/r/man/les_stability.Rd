\name{les_stability}
\alias{les_stability}
\alias{print.les_stability}
\alias{plot.les_stability}
\title{Select groups, with a bound on the false ones}
\description{
Fits many half-samples, and selects the groups and the features that most of them keep. It makes no model to predict
with.
}
\usage{
les_stability(x, y, groups = NULL, family = "gaussian", ..., weights = NULL,
              offset = NULL, covariates = NULL, group.weights = NULL,
              ranks = NULL, launcher = NULL, tmpdir = tempdir(),
              output = NULL, quiet = FALSE, subject = NULL)

\method{print}{les_stability}(x, digits = max(3, getOption("digits") - 3), ...)

\method{plot}{les_stability}(x, type = c("groups", "features"), top = 20, ...)
}
\arguments{
\item{x}{The features, as in \code{\link{les}}. For the methods, a result.}
\item{y, groups, family, weights, offset, covariates}{As in \code{\link{les}}.}
\item{subject}{A label for each row. Rows with one label stay in one half.}
\item{\dots}{Options of the program, by name; see below. For \code{plot}, arguments of \code{\link{dotchart}}.}
\item{group.weights}{Zeros named by their groups, for those that are in every fit and are not judged.}
\item{ranks, launcher, tmpdir, output, quiet}{As in \code{\link{les}}.}
\item{digits}{Significant digits.}
\item{type, top}{What to plot, and how many of the likeliest. The selected ones are filled.}
}
\section{Options}{
\describe{
\item{\code{pairs}}{The number of random splits into two halves (50).}
\item{\code{threshold}}{The share of the halves that must keep a group or a feature (0.75).}
\item{\code{false.groups}, \code{false.features}}{The false selections to allow, on average (1).}
\item{\code{max.groups}, \code{max.features}}{The most that one half keeps, where that is fewer than those allow.}
\item{\code{penalty}, \code{alpha}, \code{mix}}{One value of each, as in \code{\link{les}}, but neither
  \code{"adaptive-les"} nor \code{"group-bridge"}.}
}
\code{nlambda}, \code{lambda.min.ratio}, \code{missing}, \code{case}, \code{seed}, \code{tol}, \code{max.rounds},
\code{solver} and \code{ranks.per.fit} are as in \code{\link{les}}.
}
\details{
The bound needs independent rows or subjects, and does not cover a group that is correlated with a true one.
}
\value{
An object of class \code{les_stability}:
\item{selected.groups, selected.features}{Their names.}
\item{groups, features}{Data frames with the \code{probability} of each, and whether it is \code{selected}.}
\item{bounds, promise}{The bounds on the mean numbers of false groups and features, and the sentence that states
  them.}
}
\examples{
set.seed(1)
x <- matrix(rnorm(120 * 300), 120)
y <- x[, 1] - x[, 2] + x[, 7] + rnorm(120)
stable <- les_stability(x, y, paste0("set", rep(1:100, each = 3)), pairs = 20)
stable
plot(stable)
}
