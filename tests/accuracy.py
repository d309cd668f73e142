"""The figures of docs/accuracy.md: `python -m tests.accuracy CORPUS_FOLDER`. Fails if one has fallen.

It prints totals only, so that the rows of the held-out third need not be read.
"""

import gc
import json
import runpy
import sys
import time
from pathlib import Path

from extraction.load import load
from extraction.train_intent import is_held_out

FLOORS = {"real": 99.4, "sms": 99.4}
"""F on each whole file. Raise a floor when a change raises F."""
MOST_TAKEN = {"chat": 0.01, "phones": 0.02, "other_goods": 0.02}
"""The share of each file's held-out texts that may be taken for a car or a property."""
TIMED = ("real", "sms", "cars", "estate", "other_goods")


def main(folder):
    report, reader, faults = runpy.run_path(str(folder / "score.py"))["report"], load(), []
    files = {
        path.stem.removeprefix("unlabelled_"): list(map(json.loads, path.read_bytes().splitlines()))
        for path in sorted(folder.glob("*.jsonl"))
    }
    gc.freeze()
    texts = [row["text"] for name in TIMED for row in files[name]]
    for title in ("first pass", "second pass"):
        began = time.process_time()
        for text in texts:
            reader.read(text)
        print(f"{len(texts):,} posts read at {len(texts) / (time.process_time() - began):,.0f} a second, {title}")

    for name, floor in FLOORS.items():
        held = list(filter(is_held_out, files[name]))
        studied = [row for row in files[name] if not is_held_out(row)]
        for title, rows in (("held out", held), ("studied", studied), ("whole", files[name])):
            print(f"\n== {name}, {title}")
            score = report(rows, [reader.read(row["text"]).to_json() for row in rows])
        faults += [f"F on {name} is {score:.2f}, below {floor}"] * (score < floor)

    print()
    for name, most in MOST_TAKEN.items():
        held = list(filter(is_held_out, files[name]))
        taken = sum(reader.read(row["text"]).domain is not None for row in held)
        print(f"Taken for a car or a property, {name}, held out: {taken} of {len(held)} ({taken / len(held):.1%})")
        faults += [f"too much of {name} is taken"] * (taken / len(held) > most)
    return "\n".join(faults) or None


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
