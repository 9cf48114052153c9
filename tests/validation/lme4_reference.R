# The concentration models of one drug, by lme4, pbkrtest, lmerTest and nlme, as CSV.
# concentration_reference.py runs it:  Rscript lme4_reference.R ECGS.csv SAMPLES.csv
suppressMessages({library(lmerTest); library(pbkrtest)})
tables <- lapply(commandArgs(TRUE), read.csv)
tables <- lapply(tables, function(table) { if (is.null(table$day)) table$day <- 1; table })
ecgs <- transform(tables[[1]], qtcf = qt_ms / (rr_ms / 1000)^(1 / 3))
samples <- tables[[2]]
course <- c("subject", "period", "treatment")
point <- c(course, "day", "time_h")

means <- aggregate(ecgs["qtcf"], ecgs[point], mean, na.rm = TRUE)
before <- setNames(means[means$time_h <= 0, c(course, "qtcf")], c(course, "base"))
d <- merge(means[means$time_h > 0, ], before)
analytes <- unique(samples$analyte)
for (analyte in analytes) {
  own <- samples[samples$analyte == analyte, ]
  d <- merge(d, setNames(aggregate(own["concentration"], own[point], mean), c(point, analyte)), all.x = TRUE)
  d[d$treatment == "Placebo", analyte] <- 0
}
d <- na.omit(d)
d <- transform(d, change = qtcf - base, centred = base - mean(base), subject = factor(subject),
               active = as.numeric(treatment != "Placebo"), when = factor(paste(day, time_h)))
rest <- if (all(d$active == 1)) "0 + active + centred" else "0 + active + when + centred"
geometric <- function(x) exp(mean(log(x)))

# The highest dose's last day, at each subject's peak of one analyte.
at_peak <- function(analyte, others) {
  top <- d[d$treatment == d$treatment[which.max(d[[analyte]])] & d$day == max(d$day), ]
  top <- top[order(-top[[analyte]]), ]
  sapply(top[!duplicated(top$subject), others, drop = FALSE], geometric)
}

fit <- function(terms, slopes, reml = TRUE) {
  model <- sprintf("change ~ %s + %s + (1 + %s | subject)", rest, terms, slopes)
  control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-9))
  from <- function(start) suppressMessages(lmer(as.formula(model), d, REML = reml, control = control, start = start))
  first <- from(NULL)
  if (!isSingular(first)) return(first)
  # lme4 can stop on a boundary with a correlation of the wrong sign, so it also tries the other.
  again <- from(ifelse(getME(first, "lower") == 0, 0.3, -getME(first, "theta")))
  if (logLik(again) > logLik(first) + 1e-6) again else first
}

# A weighted sum of the fixed effects, with Kenward and Roger's SE and df.
weigh <- function(model, named) {
  weights <- replace(0 * fixef(model), names(named), named)
  adjusted <- vcovAdj(model)
  c(estimate = sum(weights * fixef(model)), se = sqrt(drop(weights %*% as.matrix(adjusted) %*% weights)),
    df = Lb_ddf(weights, vcov(model), adjusted))
}

say <- function(analyte, model, values) {
  cat(sprintf("%s,%s,%s,%.7g\n", analyte, model, names(values), values), sep = "")
}

for (analyte in analytes) {
  unit <- sd(d[[analyte]])
  peak <- unname(at_peak(analyte, analyte))
  d$level <- d[[analyte]] / unit
  there <- c(level = peak / unit, active = 1)
  line <- fit("level", "level")
  say(analyte, "linear", c(peak = peak, weigh(line, there), aic = AIC(fit("level", "level", FALSE)),
                           slope = weigh(line, c(level = 1 / unit)), residual_sd = sigma(line)))
  plain <- contest1D(line, replace(0 * fixef(line), names(there), there))
  say(analyte, "simple", c(estimate = plain$Estimate, se = plain$`Std. Error`, df = plain$df))

  d$square <- d$level^2
  say(analyte, "quadratic", c(weigh(fit("level + square", "level"), c(there, square = (peak / unit)^2)),
                              aic = AIC(fit("level + square", "level", FALSE))))
  if (length(unique(d$period)) > 1) {
    say(analyte, "period-adjusted", c(weigh(fit("level + factor(period)", "level"), there),
                                      aic = AIC(fit("level + factor(period)", "level", FALSE))))
  }

  share <- function(level, log_ec50) level / (exp(log_ec50) + level)
  saturating <- function(log_ec50) {
    d$share <<- share(d[[analyte]], log_ec50)
    fit("share", "share", FALSE)
  }
  range <- log(c(quantile(d[[analyte]][d[[analyte]] > 0], 0.05) / 10, max(d[[analyte]]) * 10))
  # The likelihood can have two maxima, so a grid comes first.
  grid <- seq(range[1], range[2], length.out = 12)
  near <- which.min(sapply(grid, function(at) AIC(saturating(at))))
  around <- grid[c(max(near - 1, 1), min(near + 1, length(grid)))]
  best <- optimize(function(at) AIC(saturating(at)), around, tol = 1e-3)$minimum
  emax <- saturating(best)
  d$by_ec50 <- -d$share * (1 - d$share)
  u <- share(peak, best)
  linearised <- weigh(fit("share + by_ec50", "share"), c(share = u, by_ec50 = -u * (1 - u), active = 1))
  say(analyte, "Emax", c(estimate = sum(fixef(emax)[c("share", "active")] * c(u, 1)), linearised[-1],
                         aic = AIC(emax) + 2))

  # The same model by nlme, which approximates the likelihood in another way, where it converges.
  if (min(abs(best - range)) > 0.01) try(silent = TRUE, {
    d$c <- d[[analyte]]
    start <- fixef(emax)
    other <- suppressWarnings(nlme::nlme(
      change ~ e0 + top * c / (exp(log_ec50) + c), d, groups = ~subject, random = e0 + top ~ 1,
      fixed = list(as.formula(paste("e0 ~", rest)), top + log_ec50 ~ 1), start = c(start, best)))
    found <- nlme::fixef(other)
    estimate <- found[["e0.active"]] + found[["top"]] * share(peak, found[["log_ec50"]])
    say(analyte, "Emax by nlme", c(estimate = estimate, aic = AIC(other)))
  })
}

if (length(analytes) > 1) {
  units <- sapply(d[analytes], sd)
  scaled <- paste0("level", seq_along(analytes))
  d[scaled] <- sweep(d[analytes], 2, units, "/")
  terms <- paste(scaled, collapse = " + ")
  joint <- fit(terms, terms)
  for (analyte in analytes) {
    there <- c(setNames(at_peak(analyte, analytes) / units, scaled), active = 1)
    say(analyte, "joint linear", c(weigh(joint, there), aic = AIC(fit(terms, terms, FALSE))))
  }
}
