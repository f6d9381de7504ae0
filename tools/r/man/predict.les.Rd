\name{predict.les}
\alias{predict.les}
\alias{coef.les}
\title{Coefficients and predictions of a fit}
\description{Both use the stored coefficients, and so need no program.}
\usage{
\method{coef}{les}(object, s = NULL, shape = NULL, ...)

\method{predict}{les}(object, newx, s = NULL,
        type = c("link", "response", "class", "coefficients", "nonzero"),
        newoffset = NULL, newcovariates = NULL, shape = NULL, ...)
}
\arguments{
\item{object}{A fit from \code{\link{les}} or \code{\link{les_read}}.}
\item{s}{\code{"lambda.min"}, \code{"lambda.1se"}, or lambdas. A number stands for the nearest fit of the path, on
  the log scale; nothing is interpolated. The default is the chosen fit, which is \code{"lambda.min"} unless
  \code{choose} was given. When no fit was chosen, or with \code{shape}, it is the whole path.}
\item{shape}{The \code{alpha}, \code{mix} or \code{power} of another path than the chosen one.}
\item{newx}{A matrix, a sparse matrix or a data frame. Columns are matched by name, and only those with a
  coefficient are needed. Where either \code{x} or \code{newx} has no names, they are matched by position; covariates
  that were columns of \code{x} then keep their places, or are left out and given as \code{newcovariates}.}
\item{type}{\code{"link"} is the linear predictor. \code{"response"} is the mean, the case's probability or the
  relative risk. \code{"class"} is the likelier label.}
\item{newoffset}{The new rows' offset, if the fit has one.}
\item{newcovariates}{The new rows' covariates, unless they are columns of \code{newx}.}
\item{\dots}{Nothing.}
}
\details{
A missing value takes the training rows' mean if the fit has \code{missing = "mean"}. Otherwise the predictions that
need it are \code{NA}. A factor's level that the training data lacked is an error.

\code{\link{poly}}, splines and \code{\link{scale}} depend on the rows that they are given. Make such a column for new
rows from the training data's, as with \code{predict(basis, values)}. In a data frame, one that was made anew gets a
warning.
}
\value{
A matrix with one column for each fit. The rows of \code{coef} are the intercept, which a Cox model lacks, the
covariates and the features, all in the data's units. \code{type = "nonzero"} gives a list of positions in
\code{object$features}.
}
\examples{
cars <- mtcars[c("mpg", "disp", "hp", "wt", "drat", "qsec")]
fit <- les(cars, mtcars$vs, c(disp = "engine", hp = "engine"), "binomial",
           nfolds = 5, max.features = 3, quiet = TRUE)
coef(fit, s = c("lambda.min", "lambda.1se"))
predict(fit, head(cars), type = "response")
predict(fit, head(cars), s = fit$lambda[5], type = "class")
}
