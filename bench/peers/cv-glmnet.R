# Seconds for the shortcut: cross-validated Cox LASSO on mid-points. Arguments: cohort csv, number of runs.
suppressMessages({ library(glmnet); library(survival) })
arguments <- commandArgs(trailingOnly = TRUE)
cohort <- read.csv(arguments[1], colClasses = "numeric")
x <- as.matrix(cohort[-(1:2)])
seen <- is.finite(cohort$right)
y <- Surv(pmax(ifelse(seen, (cohort$left + cohort$right) / 2, cohort$left), 1e-9), seen)
set.seed(1)
folds <- sample(rep_len(1:5, nrow(x)))
run <- function(x) system.time(cv.glmnet(x, y, family = "cox", foldid = folds, nlambda = 100, lambda.min.ratio = 0.01))[["elapsed"]]
invisible(run(x[, 1:10]))
cat(median(replicate(as.integer(arguments[2]), run(x))))
