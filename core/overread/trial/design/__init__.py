"""How a trial was laid out: its periods, days, placebo and baseline."""
