# Seconds for one 100-value LASSO path by the recipe of Wu and Cook (2015): the E-step in R, the M-step by glmnet on
# pseudo-individuals, and each lambda started from the last. Arguments: cohort csv, comma-separated cuts.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
cohort <- read.csv(arguments[1], colClasses = "numeric")
edges <- c(0, as.numeric(strsplit(arguments[2], ",")[[1]]), Inf)
x <- scale(as.matrix(cohort[setdiff(names(cohort), c("id", "left", "right"))]))
n <- nrow(x)
pieces <- length(edges) - 1
seen <- is.finite(cohort$right)
right <- ifelse(seen, cohort$right, cohort$left)
time_in <- function(t) sapply(seq_len(pieces), function(k) pmax(0, pmin(t, edges[k + 1]) - edges[k]))
before <- time_in(cohort$left)
inside <- time_in(right) - before
used <- which(before + inside > 0)
design <- cbind(diag(pieces)[col(before)[used], -1], x[row(before)[used], ])
factors <- c(rep(0, pieces - 1), rep(1, ncol(x)))

expectations <- function(log_rates, beta) {
  mu <- exp(outer(drop(x %*% beta), log_rates, "+"))
  after <- exp(-(mu * inside) %*% upper.tri(diag(pieces), diag = TRUE))
  fall <- cbind(1, after[, -pieces]) - after
  mass <- ifelse(seen, 1 - after[, pieces], 1)
  list(events = fall / mass, risk = before + (fall / mu - after[, pieces] * inside) / mass, mu = mu)
}

seconds <- system.time({
  log_rates <- rep(0, pieces)
  beta <- rep(0, ncol(x))
  for (step in 1:100) {
    e <- expectations(log_rates, beta)
    log_rates <- log(colSums(e$events) / colSums(e$risk))
  }
  largest <- max(abs(crossprod(x, rowSums(e$events - e$mu * e$risk)))) / n
  for (lambda in largest * 0.01^(0:99 / 99)) {
    repeat {
      e <- expectations(log_rates, beta)
      # glmnet divides by the number of pseudo-rows, and rescales the penalty factors to a mean of 1.
      fit <- glmnet(design, e$events[used], family = "poisson", offset = log(e$risk[used]), standardize = FALSE,
                    penalty.factor = factors, lambda = lambda * n / length(used) * mean(factors))
      old <- c(log_rates, beta)
      log_rates <- fit$a0 + c(0, fit$beta[seq_len(pieces - 1), 1])
      beta <- fit$beta[-seq_len(pieces - 1), 1]
      if (max(abs(c(log_rates, beta) - old)) < 1e-6) break
    }
  }
})[["elapsed"]]
cat(seconds)
