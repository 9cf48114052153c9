# Prints the expected values of test_fda_trial.py. From the checkout's root:
#   Rscript tests/validation/lme4_reference.R ../shared/data/trials/SCR-002.Clinical.Data.csv
suppressMessages(library(lmerTest))
ecgs <- read.csv(commandArgs(TRUE)[1])
ecgs$qtcf <- ecgs$QT / (ecgs$RR / 1000)^(1 / 3)
ecgs$conc <- ifelse(ecgs$EXTRT == "Placebo", 0, ecgs$PCSTRESN)
means <- aggregate(cbind(qtcf, conc) ~ RANDID + EXTRT + TPT, ecgs, mean, na.rm = TRUE, na.action = na.pass)
before <- setNames(means[means$TPT <= 0, c("RANDID", "EXTRT", "qtcf")], c("RANDID", "EXTRT", "base"))
after <- na.omit(merge(means[means$TPT > 0, ], before))
cat("# R", format(getRversion()), "lme4", format(packageVersion("lme4")), "lmerTest", format(packageVersion("lmerTest")), "\n")
for (drug in setdiff(sort(unique(after$EXTRT)), "Placebo")) {
  d <- after[after$EXTRT %in% c(drug, "Placebo"), ]
  d$active <- as.numeric(d$EXTRT == drug)
  unit <- sd(d$conc)
  d$level <- d$conc / unit
  fit <- lmer(I(qtcf - base) ~ level + active + factor(TPT) + I(base - mean(base)) + (1 + level | RANDID),
              d, control = lmerControl(optimizer = "bobyqa"))
  cmax <- exp(mean(log(tapply(d$conc[d$active == 1], d$RANDID[d$active == 1], max))))
  weigh <- function(level, active) contest1D(fit, c(0, level, active, rep(0, length(fixef(fit)) - 3)), confint = TRUE, level = 0.9)
  slope <- weigh(1 / unit, 0)
  peak <- weigh(cmax / unit, 1)
  values <- c(slope$Estimate, slope$`Std. Error`, slope$df, cmax, peak$Estimate, peak$lower, peak$upper, peak$df, sigma(fit))
  cat(sprintf('"%s": (%s),\n', drug, paste(signif(values, 6), collapse = ", ")))
}
