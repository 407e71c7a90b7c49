# Seconds a marker for ICSKAT's single-marker score test, after its null fit.
d <- read.csv(commandArgs(TRUE)[1])
set.seed(1)
markers <- 200
g <- matrix(as.numeric(rbinom(nrow(d) * markers, 2, 0.3)), nrow(d))
seen <- as.numeric(is.finite(d$right))
late <- as.numeric(d$left > 0)
m <- ICSKAT::make_IC_dmat(as.matrix(d[c("x1", "x2", "x3")]), d$left, d$right, seen, late)
null <- ICSKAT::ICSKAT_fit_null(init_beta = c(0, 0, 0, -2, 1, 0), left_dmat = m$left_dmat, right_dmat = m$right_dmat,
                                obs_ind = seen, tpos_ind = late, lt = d$left, rt = d$right)
time <- system.time(tests <- ICSKAT::ICsingleSNP(m$left_dmat, m$right_dmat, d$left, d$right, seen, late, g, null$beta_fit, solve(null$Itt), 3))
stopifnot(all(is.finite(tests$pvals)))
cat(time[["user.self"]] / markers)
