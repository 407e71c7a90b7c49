# Usage: ic-sp.R FILE REPLICATES. Prints the seconds and the log-likelihood of icenReg's semiparametric Cox fit.
if (!requireNamespace("icenReg", quietly = TRUE)) stop("R has no icenReg package")
suppressMessages(library(icenReg))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
model <- reformulate(setdiff(names(data), c("left", "right")), "cbind(left, right)")
invisible(ic_sp(model, data = head(data, 200)))
seconds <- system.time(fit <- ic_sp(model, data = data, model = "ph", bs_samples = as.integer(arguments[2])))
cat(seconds[["elapsed"]], format(fit$llk, digits = 16), "\n")
