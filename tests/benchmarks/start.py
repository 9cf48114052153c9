"""From launch to the window, beside an empty Qt window; and the making of the demo."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from support.timing import command_cost, median_ms

OURS = """
import os
from overread_app.window import launch
shown = launch.launch
launch.launch = lambda then: shown(lambda shell: (shell.repaint(), os._exit(0)))
from overread_app.cli.main import main
main([])
"""
BARE = """
import os
from PySide6.QtWidgets import QApplication, QMainWindow
application, window = QApplication([]), QMainWindow()
window.show(), application.processEvents(), os._exit(0)
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["OVERREAD_HOME"] = folder
        for title, code in (("Overread's window", OURS), ("An empty Qt window", BARE)):
            words = [sys.executable, "-c", code]
            taken_ms = median_ms(lambda words=words: subprocess.run(words, check=True), 5)
            print(f"{title}: {taken_ms / 1000:.2f} s")
        cost = command_cost("demo", "--no-window", "--project", Path(folder) / "demo.h5")
        size_mb = sum(file.stat().st_size for file in Path(folder).rglob("*")) / 1e6
        print(f"The demo: {cost.wall_s:.0f} s, {size_mb:.0f} MB of disk")


if __name__ == "__main__":
    main()
