# Times lme4::glmer with 25 nodes on a model that GpuSurv also fits, and prints the seconds, the variance and the standard error of
# the last coefficient. With visits on a common grid, the mixed model under proportional hazards is a complementary log-log
# regression on the subject's intervals, and the panel model is a Poisson regression with a level for each interval.
# Usage: Rscript glmer.R mixed|panel FILE
suppressMessages(library(lme4))
arguments <- commandArgs(TRUE)
data <- read.csv(arguments[2])
control <- glmerControl(optimizer = "bobyqa")
if (arguments[1] == "mixed") {
  seen <- ifelse(is.finite(data$right), data$right, data$left)
  rows <- data[rep(seq_len(nrow(data)), seen), ]
  rows$interval <- sequence(seen)
  rows$event <- as.integer(rows$interval == rows$right)
  fit <- function() glmer(event ~ 0 + type:factor(interval) + type:x + (1 | family), rows, binomial("cloglog"), nAGQ = 25, control = control)
} else {
  fit <- function() glmer(count ~ 0 + factor(time) + x + arm + (1 | id), data, poisson, nAGQ = 25, control = control)
}
time <- system.time({
  model <- suppressWarnings(fit())
  errors <- sqrt(diag(vcov(model)))
})
cat(time[["elapsed"]], VarCorr(model)[[1]][1], errors[length(errors)], "\n")
