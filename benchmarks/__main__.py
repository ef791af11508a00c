"""`python -m benchmarks [speed|published|recovery] [analysis ...]`. Real data is found through COURTSIM_DATA."""

import argparse
from importlib import import_module

from courtsim.workers import use_one_thread

ANALYSES = ["commands", "court", "invented_courts", "backlog", "bail", "natural_experiment", "risk_tool", "files"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("what", nargs="?", default="speed", choices=["speed", "published", "recovery"])
    parser.add_argument("analyses", nargs="*", default=ANALYSES, help=" ".join(ANALYSES))
    arguments = parser.parse_args()
    use_one_thread()
    for analysis in arguments.analyses:
        if not (measure := getattr(import_module(f"benchmarks.{analysis}"), arguments.what, None)):
            continue
        print(f"\n{analysis}: {arguments.what}")
        for label, value in measure():
            print(f"  {label}: {value}", flush=True)
