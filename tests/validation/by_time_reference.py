"""Makes by_time_reference.csv again. It needs R with mmrm, lme4 and pbkrtest; the tests do not.

From tests/: python -m validation.by_time_reference
"""

import subprocess
import tempfile
from pathlib import Path

from support.designs import arms, simulated_design, trial

REFERENCE = Path(__file__).with_suffix(".csv")
SEEDS = {"parallel, small": 1, "crossover, three ways": 1, "crossover": 4}
"""lme4 allows no variance below a covariance, and mmrm no random effect. Other seeds are 0."""
BY_PBKRTEST = ("parallel, small", "crossover, uneven sequences", "crossover, three ways")
"""mmrm has neither a random effect nor the small study's covariance."""
DESIGNS = (
    *("parallel", "parallel, with dropouts", "multiple doses", "time-matched", "pooled placebo"),
    *("nested crossover", "uneven response", "sparse", "crossover", *BY_PBKRTEST),
)


def reference_trial(name):
    """Its table and settings."""
    if name == "uneven response":
        table = trial(1, arms(Drug=10, Low=10, Placebo=16), response_sd=3.0)
        return table, simulated_design("parallel", 0)[1]
    if name == "sparse":
        table, settings = simulated_design("pooled placebo", 0)
        kept = (table["time_h"] < 8) | table["subject"].isin(["S00", "S01", "S12", "S13"])
        return table[kept], settings
    return simulated_design(name, SEEDS.get(name, 0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in DESIGNS:
            reference_trial(name)[0].to_csv(Path(folder, f"{name}.csv"), index=False)
        script = ["Rscript", str(REFERENCE.with_suffix(".R")), folder]
        REFERENCE.write_bytes(subprocess.run(script, check=True, stdout=subprocess.PIPE).stdout)
