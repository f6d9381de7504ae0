\name{residuals.les}
\alias{residuals.les}
\alias{fitted.les}
\alias{deviance.les}
\title{Fitted values, residuals and the deviance}
\description{
What a fit makes of the rows that it was fitted to. These flatter it; its \code{cvm} is of rows that were held out.
}
\usage{
\method{fitted}{les}(object, s = NULL, shape = NULL, ...)

\method{residuals}{les}(object, type = NULL, s = NULL, shape = NULL, ...)

\method{deviance}{les}(object, s = NULL, shape = NULL, ...)
}
\arguments{
\item{object}{A fit from \code{\link{les}}. One from \code{\link{les_read}}, or saved by an earlier release, does not
  hold its rows, and gives an error.}
\item{s, shape}{As in \code{\link{predict.les}}. \code{fitted} and \code{residuals} serve the chosen fit,
  \code{"lambda.min"} and \code{"lambda.1se"}; \code{deviance} serves any.}
\item{type}{\code{"response"}, the default for \code{"gaussian"}; \code{"deviance"}, the default for \code{"binomial"}
  and \code{"poisson"}; or \code{"pearson"}. For \code{"cox"} it is \code{"martingale"}, the default, or
  \code{"deviance"}. Deviance and Pearson residuals include the root of the row's weight.}
\item{\dots}{Nothing.}
}
\value{
\code{fitted} gives what \code{predict} does with \code{type = "response"}. It and \code{residuals} have one value for
each row of \code{x}, which is \code{NA} for a row that \code{missing = "drop"} or \code{holdout.fraction} left out.

\code{deviance} has the weights as they were given, like \code{\link{glm}}. For \code{"cox"} it is that of Breslow's
partial likelihood.
}
\examples{
fit <- les(swiss[-1], swiss$Fertility, nfolds = 5, quiet = TRUE)
plot(fitted(fit), residuals(fit))
deviance(fit, s = c("lambda.min", "lambda.1se"))
}
