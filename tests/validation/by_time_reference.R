# R's answers for the by-time model. `python -m validation.by_time_reference` runs this.
# It takes a folder of tables with a row an ECG, and derives the changes from baseline itself.
suppressMessages({library(mmrm); library(lme4); library(pbkrtest)})
folder <- commandArgs(TRUE)[1]

changes <- function(name) {
  ecgs <- read.csv(file.path(folder, paste0(name, ".csv")), colClasses = c(period = "character", visit = "character"))
  ecgs$day <- sub("Day ", "", ecgs$visit)
  matched <- "-1" %in% ecgs$day
  is_baseline <- if (matched) ecgs$day == "-1" else ecgs$time_h <= 0 & ecgs$day %in% c("", "1")
  keys <- if (matched) c("subject", "time_h") else c("subject", "period")
  before <- setNames(ecgs[is_baseline, c(keys, "qt_ms")], c(keys, "baseline"))
  d <- merge(ecgs[!is_baseline, ], before)
  d <- d[order(d$subject, d$period), ]
  d$sequence <- ave(d$treatment, d$subject, FUN = function(own) paste(unique(own), collapse = " "))
  d$mean_baseline <- ave(d$baseline, d$subject)
  transform(d, change = qt_ms - baseline, time = factor(paste(day, time_h)), subject = factor(subject),
            cell = factor(paste(treatment, day, time_h)), unit = factor(paste(subject, period)), arm = factor(treatment))
}

# Each gives a function from the weights of the cells to an estimate, its standard error and df.
with_mmrm <- function(d, covariance) {
  fit <- mmrm(as.formula(paste("change ~ 0 + cell + baseline +", covariance)), d,
              method = "Kenward-Roger", vcov = "Kenward-Roger-Linear", optimizer = "nlminb")
  function(weights) unlist(df_1d(fit, c(weights, rep(0, length(coef(fit)) - length(weights))))[c("est", "se", "df")])
}

with_pbkrtest <- function(d, terms) {
  control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-9, maxfun = 1e5), calc.derivs = FALSE,
                         check.nobs.vs.nRE = "ignore", check.nobs.vs.nlev = "ignore", check.conv.singular = "ignore")
  fit <- lmer(as.formula(paste("change ~ 0 + cell + baseline +", terms)), d, control = control)
  adjusted <- vcovAdj(fit)
  function(weights) {
    l <- c(weights, rep(0, length(fixef(fit)) - length(weights)))
    c(sum(l * fixef(fit)), sqrt(as.numeric(l %*% as.matrix(adjusted) %*% l)), Lb_ddf(l, vcov(fit), adjusted))
  }
}

effects <- function(name, fitter, terms, treatments = "Drug", keep = function(d) d) {
  d <- droplevels(keep(changes(name)))
  estimate <- fitter(d, terms)
  for (treatment in treatments) {
    own <- unique(d[d$treatment == treatment, c("day", "time_h")])
    pooled <- name == "nested crossover" && treatment == "Moxifloxacin"
    times <- if (pooled) data.frame(day = "", time_h = unique(own$time_h)) else own
    for (i in order(times$day, times$time_h)) {
      days <- if (pooled) unique(own$day) else times$day[i]
      has <- function(arm) levels(d$cell) %in% paste(arm, days, times$time_h[i])
      found <- estimate((has(treatment) - has("Placebo")) / length(days))
      cat(sprintf('"%s",%s,%s,%g,%.5f,%.5f,%.3f\n', name, treatment, times$day[i], times$time_h[i], found[1], found[2], found[3]))
    }
  }
}

versions <- sapply(c("mmrm", "lme4", "pbkrtest"), function(name) paste(name, packageVersion(name)))
cat("# R ", format(getRversion()), ", ", paste(versions, collapse = ", "), "\n", sep = "")
cat("design,treatment,day,time_h,estimate_ms,se_ms,df\n")
for (name in c("parallel", "parallel, with dropouts", "multiple doses", "time-matched"))
  effects(name, with_mmrm, "us(time | subject)")
effects("pooled placebo", with_mmrm, "us(time | subject)", c("Drug", "Low"))
effects("nested crossover", with_mmrm, "us(time | subject)", c("Drug", "Moxifloxacin"))
effects("uneven response", with_mmrm, "us(time | arm / subject)", keep = function(d) d[d$treatment != "Low", ])
effects("sparse", with_mmrm, "cs(time | subject)")
own_variances <- paste0("(0 + dummy(time, ' ", c(1, 2, 4, 8), "') | subject)", collapse = " + ")
effects("parallel, small", with_pbkrtest, paste("(1 | subject) +", own_variances))
crossover <- "mean_baseline + period + sequence + (0 + time | unit)"
effects("crossover, uneven sequences", with_pbkrtest, paste(crossover, "+ (1 | subject)"))
effects("crossover, three ways", with_pbkrtest, paste(crossover, "+ (1 | subject)"), c("Drug", "Moxifloxacin"))
effects("crossover", with_mmrm, "mean_baseline + period + sequence + us(time | unit)")
