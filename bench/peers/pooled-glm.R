# Times glm on person-intervals that are already laid out. Prints the seconds at its defaults, then the
# estimates and standard errors of a second fit run to full precision.
# Usage: Rscript bench/peers/pooled-glm.R FILE COLUMNS   (doubles by row: the event, then the covariates)
arguments <- commandArgs(trailingOnly = TRUE)
values <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
rows <- as.data.frame(matrix(values, ncol = as.integer(arguments[2]), byrow = TRUE))
seconds <- numeric(2)
for (run in 1:2) seconds[run] <- system.time(fit <- glm(V1 ~ ., binomial, rows))[["elapsed"]]
fit <- glm(V1 ~ ., binomial, rows, start = coef(fit), control = glm.control(epsilon = 1e-14))
cat(sprintf("%.17g", c(min(seconds), coef(fit), sqrt(diag(vcov(fit))))), "\n")
