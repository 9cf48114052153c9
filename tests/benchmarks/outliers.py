"""The outliers of the FDA's CiPA study, against its own flags, means and baselines.

python -m benchmarks.outliers
"""

import pandas as pd

from overread.study.results import INTERVAL_TABLE, read_table_file
from overread.trial.analysis import analyse_trial
from overread.trial.settings import TrialSettings
from support.data import shared

RULES = {
    ("qtcf", "> 450 ms"): "CRIT1FL == 'Y'",
    ("qtcf", "> 500 ms"): "CRIT2FL == 'Y'",
    ("qtcf", "change > 30 ms"): "CRIT3FL == 'Y'",
    ("qtcf", "change > 60 ms"): "CRIT4FL == 'Y'",
    ("pr", "> 200 ms"): "AVAL > 200",
    ("pr", "> 220 ms"): "AVAL > 220",
    ("pr", "> 200 ms and up > 25 %"): "AVAL > 200 and CHG > 0.25 * BASE",
    ("qrs", "> 110 ms"): "AVAL > 110",
    ("qrs", "> 120 ms and up > 25 %"): "AVAL > 120 and CHG > 0.25 * BASE",
    ("qrs", "> 120 ms"): "AVAL > 120",
    ("hr", "< 50 bpm"): "AVAL < 50",
    ("hr", "> 100 bpm and up > 25 %"): "AVAL > 100 and CHG > 0.25 * BASE",
    ("hr", "> 100 bpm"): "AVAL > 100",
    ("hr", "< 50 bpm and down > 25 %"): "AVAL < 50 and CHG < -0.25 * BASE",
}


def fdas_means(path):
    """After the dose. Its HR is rounded to whole beats, so that is taken from its RR."""
    rows, place = pd.read_csv(path, low_memory=False), ["USUBJID", "APERIOD", "ATPT"]
    single = rows[(rows["PARAMCD"] == "RR") & rows["DTYPE"].isna()]
    hr_bpm = (60_000 / single["AVAL"]).groupby([single[name] for name in place]).mean()
    means = rows.query("DTYPE == 'AVERAGE' and NRRLT > 0").join(hr_bpm.rename("hr"), on=place)
    return means.assign(AVAL=means["AVAL"].mask(means["PARAMCD"] == "HR", means["hr"]))


def main():
    file = read_table_file(path := shared("trials/cipa-adeg.csv.gz"), INTERVAL_TABLE)
    results = analyse_trial(file.mapped(file.columns()), TrialSettings(model="simple"))
    ours = results.outliers.table.query("subjects > 0").groupby(["endpoint", "category"])
    found = {
        key: rows[["treatment", "subjects", "time_points"]].values.tolist() for key, rows in ours
    }
    means = fdas_means(path)
    for (endpoint, category), rule in RULES.items():
        flagged = means[means["PARAMCD"] == endpoint.upper()].query(rule)
        expected = flagged.groupby("TRTA")["USUBJID"].agg(["nunique", "size"]).reset_index()
        own, theirs = found.get((endpoint, category), []), expected.values.tolist()
        print(endpoint, category, own, "as the FDA's" if own == theirs else f"DIFFERS: {theirs}")


if __name__ == "__main__":
    main()
