#!/usr/bin/env Rscript
# Derives inputs/birthwt.csv and its groups file from MASS::birthwt: make_birthwt.R FOLDER
folder <- commandArgs(trailingOnly = TRUE)[1]
if (is.na(folder)) stop("usage: make_birthwt.R FOLDER")
raw <- MASS::birthwt

cubic <- function(values, name) setNames(data.frame(poly(values, 3)[, 1:3]), paste0(name, 1:3))
indicators <- function(...) data.frame(lapply(list(...), as.integer))
groups <- with(raw, list(
  age = cubic(age, "age"),
  weight = cubic(lwt, "lwt"),
  race = indicators(white = race == 1, black = race == 2),
  smoking = indicators(smoke = smoke),
  premature_labours = indicators(ptl1 = ptl == 1, ptl2m = ptl >= 2),
  hypertension = indicators(ht = ht),
  uterine_irritability = indicators(ui = ui),
  visits = indicators(ftv1 = ftv == 1, ftv2 = ftv == 2, ftv3m = ftv >= 3)
))

features <- do.call(cbind, unname(groups))
save_csv <- function(table, name) write.csv(table, file.path(folder, name), row.names = FALSE, quote = FALSE)
save_csv(cbind(y = raw$bwt / 1000, signif(features, 12)), "birthwt.csv")
save_csv(data.frame(feature = names(features), group = rep(names(groups), lengths(groups))),
         "birthwt.groups.csv")
