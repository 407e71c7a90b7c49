# Seconds a marker for a Weibull fit with three covariates.
library(survival)
d <- read.csv(commandArgs(TRUE)[1])
y <- Surv(ifelse(d$left == 0, NA, d$left), ifelse(is.finite(d$right), d$right, NA), type = "interval2")
set.seed(1)
markers <- 100
g <- matrix(rbinom(nrow(d) * markers, 2, 0.3), nrow(d))
time <- system.time(for (j in seq_len(markers)) survreg(y ~ x1 + x2 + x3 + g[, j], d))
cat(time[["user.self"]] / markers)
