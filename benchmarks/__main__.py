"""Run the benchmarks: `python -m benchmarks [TOPIC ...] [--data FOLDER]`.

Each topic runs in a process of its own with BLAS on one thread. A ratio is the rival's time over
ours in the same run. The exit status is 1 if a target is missed.
"""

import argparse
import os
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.harness import in_own_process

HERE = Path(__file__).parent
TOPICS = sorted(path.stem for path in HERE.glob("*.py") if "\ndef run(" in path.read_text("utf-8"))


def measure(topic: str, data: Path) -> int:
    """Print a topic's comparisons, and return how many missed their target."""
    missed = 0
    for each in import_module(f"benchmarks.{topic}").run(data):
        print(each, flush=True)
        missed += each.missed
    return missed


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    parser.add_argument("--data", type=Path, default=HERE.parents[1] / "shared" / "data")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(TOPICS):
        parser.error(f"no topic {unknown.pop()}; choose from {', '.join(TOPICS)}")
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} does not exist; give the real data's folder with --data")
    os.environ.update(
        dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    )
    missed = 0
    for topic in arguments.topics or TOPICS:
        print(topic, flush=True)
        misses, peak = in_own_process(
            import_module("benchmarks.__main__").measure, topic, arguments.data
        )
        print(f"  peak memory of the topic's own process: {peak}", flush=True)
        missed += misses
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
