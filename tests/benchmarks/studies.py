"""A recovery study of GARCH on series of 2,500 rows: one worker against two, and memory against the count.

Run from the project's root: python tests/benchmarks/studies.py
"""

import os
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

sys.path.insert(1, str(Path(__file__).resolve().parents[2]))


def measured(series, workers):
    """Seconds from Run to the report, the workers' start included; and the most megabytes that all processes held."""
    # Imported here, because each worker imports this file too.
    import psutil

    from engine.cli.study_commands import blank_document
    from engine.document.analyses import analyse
    from engine.document.edits import with_options
    from engine.study.options import Place

    document = with_options(blank_document(), "recovery", series=series, rows=2500)
    ours, most, due = psutil.Process(), 0, 0

    def watch(step):
        nonlocal most, due
        if time.perf_counter() > due:
            due = time.perf_counter() + 0.5
            with suppress(psutil.Error):
                most = max(most, sum(part.memory_info().rss for part in (ours, *ours.children())))

    with tempfile.TemporaryDirectory() as os.environ["VOLSHEET_HOME"]:
        began = time.perf_counter()
        assert (
            analyse(document, "recovery", watch, Place(workers)).report.fields["tasks"]["finished"] == series
        )
        return time.perf_counter() - began, most / 2**20


if __name__ == "__main__":
    measured(2, 1)
    for count in (250, 1000, 4000):
        print(f"{count:5,} series on two workers: {measured(count, 2)[1]:.0f} MB")
    pairs = [(measured(1000, 1)[0], measured(1000, 2)[0]) for _ in range(5)]
    one, two = map(statistics.median, zip(*pairs, strict=True))
    print(
        f"1,000 series: {one:.1f} s on one worker and {two:.1f} s on two, which is {one / two:.2f} times as fast"
    )
    print("each pair:", *(f"{a / b:.2f}" for a, b in pairs))
