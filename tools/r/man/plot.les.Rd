\name{plot.les}
\alias{plot.les}
\title{Plot a path}
\description{
Draws the tuning error or the coefficients against log(lambda). The top axis counts the selected features. Dotted
lines mark \code{lambda.min} and \code{lambda.1se}, or the fit that another rule chose.
}
\usage{
\method{plot}{les}(x, type = c("error", "coefficients"), shape = NULL, ...)
}
\arguments{
\item{x}{A fit from \code{\link{les}} or \code{\link{les_read}}.}
\item{type}{\code{"error"} has bars of one standard error after cross-validation. \code{"coefficients"} colours
  the eight groups that hold the largest, and is the default for a fit that was not tuned.}
\item{shape}{The \code{alpha}, \code{mix} or \code{power} of another path than the chosen one.}
\item{\dots}{Passed to \code{\link{plot.default}}.}
}
\value{\code{x}, invisibly.}
\examples{
fit <- les(swiss[-1], swiss$Fertility,
           c("work", "school", "school", "faith", "health"),
           nfolds = 5, quiet = TRUE)
plot(fit)
plot(fit, "coefficients")
}
