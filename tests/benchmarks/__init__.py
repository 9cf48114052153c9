"""Speed and memory. Run one from tests/, as `python -m benchmarks.beats`."""
