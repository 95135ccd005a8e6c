# Writes cohort.csv, a synthetic cohort, and expected.json, what R finds in it.
#
#   apt-get install r-cran-survival r-cran-cmprsk r-cran-proc r-cran-nortest r-cran-mass r-cran-jsonlite
#   cd tests/stats/reference && Rscript make.R
#
# Follow-up is in whole weeks and `sdann` in whole milliseconds, so that both have many ties.
library(survival)
set.seed(6)

n <- 160
d <- data.frame(
  recording_id = sprintf("s%03d", 1:n),
  age = round(rnorm(n, 65, 10)),
  site = sample(c("east", "north", "west"), n, TRUE),
  sdann = round(rnorm(n, 90, 15)),
  tmr = round(rlnorm(n, -3.6, 0.5), 6)
)
hazard <- exp(0.03 * (d$age - 65) - 0.03 * (d$sdann - 90) + 20 * (d$tmr - 0.03))
ends <- cbind(runif(n, 200, 1500), rexp(n, hazard / 1500), rexp(n, 1 / 3000))
d$time <- 7 * ceiling(apply(ends, 1, min) / 7)
d$event <- apply(ends, 1, which.min) - 1
d$spared <- as.numeric(d$event != 1 & runif(n) < 0.15)
d$group <- as.character(cut(log(d$tmr) + rnorm(n, 0, 0.8), c(-Inf, -4, -3, Inf), c("control", "low", "high")))
d$tmr_half1 <- round(d$tmr + rnorm(n, 0, 0.008), 6)
d$tmr_half2 <- round(d$tmr + rnorm(n, 0, 0.008), 6)
d$usable_pct <- round(pmin(100, 98 - 200 * d$tmr + rnorm(n, 0, 6)))
d$sdann[sample(n, 9)] <- NA
d$age[sample(n, 4)] <- NA
d$synthetic <- "true"
write.csv(d, "cohort.csv", row.names = FALSE, quote = FALSE, na = "")

horizon <- 728
d$status <- ifelse(d$time <= horizon, d$event, 0)
d$known <- d$status > 0 | d$time >= horizon
d$time <- pmin(d$time, horizon)
d$died <- d$status == 1
d$low <- as.numeric(d$sdann <= quantile(d$sdann, 0.2, na.rm = TRUE))
d$high <- as.numeric(d$tmr >= quantile(d$tmr, 0.8))
d$z <- d$sdann / sd(d$sdann, na.rm = TRUE)
has <- d[!is.na(d$sdann), ]
complete <- has[!is.na(has$age), ]
deaths <- has[has$died, ]
tight <- coxph.control(eps = 1e-11, toler.chol = 1e-13)

cox <- function(formula) {
  fit <- coxph(formula, d, control = tight, model = TRUE, x = TRUE)
  s <- summary(fit)
  ph <- cox.zph(fit, terms = FALSE)$table[, "p"]
  data.frame(
    n = fit$n, events = fit$nevent, hr = s$conf.int[, 1], ci_low = s$conf.int[, 3],
    ci_high = s$conf.int[, 4], p = s$coefficients[, 5], ph_p = head(ph, -1),
    ph_global_p = unname(tail(ph, 1)), row.names = NULL
  )
}

# Firth's likelihood from coxph's own likelihood and information, maximised by brute force.
firth <- function() {
  penalised <- function(beta) {
    fit <- coxph(Surv(time, died) ~ spared + tmr_z, transform(d, tmr_z = tmr / sd(tmr)),
                 init = beta, control = coxph.control(iter.max = 0))
    fit$loglik[1] - log(det(fit$var)) / 2
  }
  profile <- function(b) optimize(function(o) penalised(c(b, o)), c(-2, 2), maximum = TRUE, tol = 1e-9)
  peak <- optimize(function(b) profile(b)$objective, c(-6, 1), maximum = TRUE, tol = 1e-8)
  deviance <- function(b) 2 * (peak$objective - profile(b)$objective)
  end <- function(to) uniroot(function(b) deviance(b) - qchisq(0.95, 1), sort(c(peak$maximum, to)), tol = 1e-9)$root
  list(hr = exp(peak$maximum), ci_low = exp(end(-12)), ci_high = exp(end(3)),
       p = pchisq(deviance(0), 1, lower.tail = FALSE), tmr_hr = exp(profile(peak$maximum)$maximum))
}

curves <- function() {
  high_risk <- has[has$low == 1, ]
  km <- summary(survfit(Surv(time, died) ~ 1, high_risk, conf.type = "log-log"))
  aj <- survfit(Surv(time, factor(status)) ~ 1, high_risk, conf.type = "log-log")
  rises <- diff(c(0, aj$pstate[, 2])) > 0
  gray <- cmprsk::timepoints(cmprsk::cuminc(high_risk$time, high_risk$status), max(high_risk$time))
  test <- survdiff(Surv(time, died) ~ low, has)
  list(
    kaplan_meier = data.frame(time_days = km$time, survival = km$surv, ci_low = km$lower, ci_high = km$upper),
    incidence = data.frame(time_days = aj$time, incidence = aj$pstate[, 2], ci_low = aj$lower[, 2],
                           ci_high = aj$upper[, 2])[rises, ],
    final_incidences = unname(gray$est[, 1]),
    at_risk = summary(survfit(Surv(time, died) ~ 1, high_risk), times = seq(0, 720, 180))$n.risk,
    log_rank = list(chi2 = test$chisq, p = test$pvalue, n_high = test$n[[2]], events_high = test$obs[2]),
    median_follow_up_days = quantile(survfit(Surv(time, event == 0) ~ 1, read.csv("cohort.csv")), 0.5)$quantile[[1]]
  )
}

c_statistics <- function() {
  roc <- pROC::roc(died ~ sdann, has[has$known, ], direction = ">", quiet = TRUE)
  auc <- as.numeric(pROC::ci.auc(roc, method = "delong"))
  c <- concordance(Surv(time, died) ~ sdann, has)
  margin <- qnorm(0.975) * sqrt(c$var)
  list(cases = length(roc$cases), controls = length(roc$controls), auc = auc[2], auc_ci_low = auc[1],
       auc_ci_high = auc[3], harrell_c = c$concordance, harrell_ci_low = c$concordance - margin,
       harrell_ci_high = c$concordance + margin)
}

c_gain <- function() {
  clinical <- coxph(Surv(time, died) ~ age + site, complete, control = tight)
  with_marker <- update(clinical, . ~ . + sdann)
  c <- concordance(clinical, with_marker)
  gain <- diff(unname(coef(c)))
  margin <- qnorm(0.975) * sqrt(drop(c(-1, 1) %*% vcov(c) %*% c(-1, 1)))
  list(n = clinical$n, c_clinical = coef(c)[[1]], c_with_marker = coef(c)[[2]], gain = gain,
       ci_low = gain - margin, ci_high = gain + margin, p = anova(clinical, with_marker)[2, 4])
}

bisquare <- function() {
  s <- summary(MASS::rlm(time ~ sdann, deaths, psi = MASS::psi.bisquare, acc = 1e-12, maxit = 500))$coefficients
  degrees <- nrow(deaths) - 2
  margin <- qt(0.975, degrees) * s[2, 2]
  list(n = nrow(deaths), intercept = s[1, 1], slope = s[2, 1], ci_low = s[2, 1] - margin,
       ci_high = s[2, 1] + margin, p = 2 * pt(-abs(s[2, 3]), degrees))
}

describe <- function(x) {
  normality <- nortest::lillie.test(x)
  list(n = sum(!is.na(x)), missing = sum(is.na(x)), median = median(x, na.rm = TRUE),
       q1 = quantile(x, 0.25, na.rm = TRUE)[[1]], q3 = quantile(x, 0.75, na.rm = TRUE)[[1]],
       mean = mean(x, na.rm = TRUE), sd = sd(x, na.rm = TRUE),
       lilliefors_d = normality$statistic[[1]], lilliefors_p = normality$p.value)
}

result <- function(test) list(statistic = test$statistic[[1]], p = test$p.value)

reliability <- function() {
  squares <- anova(lm(c(d$tmr_half1, d$tmr_half2) ~ rep(d$recording_id, 2)))[["Mean Sq"]]
  f <- squares[1] / squares[2] * c(1, 1 / qf(0.975, n - 1, n), qf(0.975, n, n - 1))
  icc <- (f - 1) / (f + 1)
  list(icc = icc[1], ci_low = icc[2], ci_high = icc[3], reliability = 1 - squares[2] / squares[1],
       rho = cor(d$tmr_half1, d$tmr_half2, method = "spearman"))
}

noise <- cor.test(d$tmr, d$usable_pct, method = "spearman", exact = FALSE)
by_group <- split(d, d$group)
expected <- c(curves(), list(
  versions = list(R = as.character(getRversion()), survival = as.character(packageVersion("survival"))),
  univariate = cox(Surv(time, died) ~ low),
  adjusted = cox(Surv(time, died) ~ low + age + site),
  per_sd = cox(Surv(time, died) ~ z + age + site),
  paired = cox(Surv(time, died) ~ low + high),
  cutoff = cox(Surv(time, died) ~ I(tmr >= 0.04)),
  competing = cox(Surv(time, status == 2) ~ low + age + site),
  q = p.adjust(c(cox(Surv(time, died) ~ low)$p, cox(Surv(time, died) ~ high)$p), "BH"),
  firth = firth(),
  c_statistics = c_statistics(),
  c_gain = c_gain(),
  bisquare = bisquare(),
  descriptive = lapply(d[c("age", "sdann", "tmr")], function(x) lapply(split(x, d$group), describe)),
  mann_whitney_exact = result(wilcox.test(by_group$control$tmr, by_group$high$tmr, exact = TRUE)),
  mann_whitney_ties = result(wilcox.test(by_group$high$sdann, d$sdann[d$group != "high"])),
  welch = result(t.test(by_group$high$tmr, by_group$low$tmr)),
  kruskal_wallis = result(kruskal.test(sdann ~ group, d)),
  chi_square = result(chisq.test(d$site, d$group)),
  fisher = list(p = fisher.test(d$spared, d$died)$p.value),
  reliability = reliability(),
  correlation = list(rho = noise$estimate[[1]], p = noise$p.value)
))
rownames(expected$incidence) <- NULL
writeLines(jsonlite::toJSON(expected, digits = I(10), auto_unbox = TRUE, pretty = TRUE, dataframe = "columns"),
           "expected.json")
