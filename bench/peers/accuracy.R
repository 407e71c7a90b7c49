# The five estimators of Wu and Cook (2020) in plain R, with one call of integrate for each subject of known status at each landmark.
# The inner integral of (3.7) is taken in closed form, and the AUC by a sort. Prints the seconds, then the mean aipw error and AUC.
# Arguments: subjects.csv (left, right, score, visits, x1, x3), shape, rate, end, landmarks joined by commas.
arguments <- commandArgs(TRUE)
d <- read.csv(arguments[1])
shape <- as.numeric(arguments[2]); rate <- as.numeric(arguments[3]); end <- as.numeric(arguments[4])
landmarks <- as.numeric(strsplit(arguments[5], ",")[[1]])
survival <- function(t, risk) exp(-(rate * t)^shape * risk)

seconds <- system.time({
  intensity <- unname(fitted(glm(visits ~ x1 + x3, poisson, d))) / end
  risk <- exp(d$score)
  results <- sapply(landmarks, function(time) {
    s <- survival(time, risk)
    y <- as.numeric(d$right > time)
    known <- d$right <= time | d$left >= time
    weight <- numeric(nrow(d))
    for (i in which(known)) {
      a <- intensity[i]; r <- risk[i]
      weight[i] <- if (y[i] == 1) s[i] / integrate(function(u) a * exp(-a * (u - time)) * survival(u, r), time, end)$value
        else (1 - s[i]) / integrate(function(t) -expm1(-a * (time - t)) * shape * rate * (rate * t)^(shape - 1) * r * survival(t, r), 0, time)$value
    }
    imputed <- ifelse(known, y, (s - survival(d$right, risk)) / (survival(d$left, risk) - survival(d$right, risk)))
    by_risk <- order(risk)
    measures <- function(mass, share, total = nrow(d)) {
      free <- mass * share; event <- mass - free
      c(sum(ifelse(s > 0.5, event, free)) / total, sum(free * (1 - s)^2 + event * s^2) / total,
        sum(event[by_risk] * (cumsum(free[by_risk]) - free[by_risk] / 2)) / (sum(free) * sum(event)))
    }
    c(measures(known, y, sum(known)), measures(1, s), measures(1, imputed), measures(weight, y), measures(1, s + weight * (y - s)))
  })
})
cat(format(c(seconds[["elapsed"]], rowMeans(results)[c(13, 15)]), digits = 12), "\n")
