\name{summary.les}
\alias{summary.les}
\alias{print.les}
\alias{print.summary.les}
\title{Describe a fit}
\description{
\code{print} shows what the tuning chose. \code{summary} lists the groups and the non-zero coefficients of one fit.
}
\usage{
\method{print}{les}(x, digits = max(3, getOption("digits") - 3), ...)

\method{summary}{les}(object, s = NULL, shape = NULL, ...)

\method{print}{summary.les}(x, digits = max(3, getOption("digits") - 3), ...)
}
\arguments{
\item{x, object}{A fit from \code{\link{les}} or \code{\link{les_read}}, or its summary.}
\item{s, shape}{Which fit, as in \code{\link{coef.les}}.}
\item{digits}{Significant digits.}
\item{\dots}{Nothing.}
}
\value{
A summary has these data frames:
\item{groups}{The selected groups, with their sizes and their numbers of selected features.}
\item{coefficients}{The intercept, the covariates and the selected features. \code{standardized} is the effect of one
  standard deviation, which files of older releases do not give. Outside the Gaussian family there is also the odds,
  rate or hazard ratio. The coefficients are shrunk, and have no standard errors.}
}
\examples{
fit <- les(swiss[-1], swiss$Fertility,
           c("work", "school", "school", "faith", "health"),
           nfolds = 5, quiet = TRUE)
fit
summary(fit, s = "lambda.1se")
}
