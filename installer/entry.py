"""What a frozen build runs."""

import os
import sys

from overread_app.cli.main import main

# A windowed program on Windows has no standard streams.
sys.stdout = sys.stdout or open(os.devnull, "w")  # noqa: SIM115
sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115
main()
