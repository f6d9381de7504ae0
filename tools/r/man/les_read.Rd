\name{les_read}
\alias{les_read}
\alias{les_write}
\alias{print.les_study}
\title{Files for a cluster job}
\description{
\code{les_write} writes a data file for the program, and \code{les_read} reads any of its results. Neither needs the
program itself.
}
\usage{
les_write(file, x, y = NULL, groups = NULL, weights = NULL, offset = NULL,
          covariates = NULL, subject = NULL)

les_read(file)
}
\arguments{
\item{file}{The name of an HDF5 file.}
\item{x, y, groups, weights, offset, covariates, subject}{As in \code{\link{les}}. The file records their roles, so the
  command needs no data option but \option{--family}. Without \code{y} the file serves \command{les predict}.}
}
\value{
\code{les_write} returns \code{file}, invisibly.

\code{les_read} repeats the run's warnings, and returns what \code{\link{les}} or \code{\link{les_stability}} does.
For \command{les splits} and \command{les simulate} it returns a \code{les_study}, which prints each method's means:
\item{replicates}{A data frame of scores, with one row for each method on each replicate.}
\item{group.frequency, feature.frequency}{For each method, in how many replicates each was selected.}
}
\examples{
data <- les_write(tempfile(fileext = ".h5"), swiss[-1], swiss$Fertility)
result <- tempfile(fileext = ".h5")

# On a cluster: sbatch jobs/fit.sbatch data.h5 --search guided -o result.h5
program <- Sys.getenv("LES", "les")
run <- processx::run(program, c("fit", data, "--search=guided", "-o", result))

fit <- les_read(result)
coef(fit)
unlink(c(data, result))
}
