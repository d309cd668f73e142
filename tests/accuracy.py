"""The figures of docs/accuracy.md: `python -m tests.accuracy CORPUS_FOLDER`. Fails if F has fallen.

It prints totals only. The held-out third stays a fair test for as long as nobody reads its rows or its errors.
"""

import gc
import json
import runpy
import sys
import time
import zlib
from pathlib import Path

from extraction.load import load

FLOORS = {"real.jsonl": 99.0, "sms.jsonl": 99.4}
"""F on each whole file. Raise a floor when a change raises F."""
MOST_OTHER_GOODS = 0.03


def main(folder):
    report, reader, faults = runpy.run_path(str(folder / "score.py"))["report"], load(), []
    files = {
        path.name: list(map(json.loads, path.read_bytes().splitlines())) for path in sorted(folder.glob("*.jsonl"))
    }
    gc.freeze()
    began, texts = time.process_time(), [row["text"] for rows in files.values() for row in rows]
    readings = dict(zip(texts, map(reader.read, texts), strict=True))
    print(f"{len(texts):,} posts read at {len(texts) / (time.process_time() - began):,.0f} a second, first pass")

    for name, floor in FLOORS.items():
        held = [row for row in files[name] if int(row["id"], 16) % 3 == 0]
        for title, rows in (
            ("held out", held),
            ("studied", [r for r in files[name] if r not in held]),
            ("whole", files[name]),
        ):
            print(f"\n== {name}, {title}")
            score = report(rows, [readings[row["text"]].to_json() for row in rows])
        faults += [f"F on {name} is {score:.2f}, below {floor}"] * (score < floor)

    print()
    other = [row["text"] for row in files["unlabelled_other_goods.jsonl"]]
    for title, texts in (("held out", [t for t in other if zlib.crc32(t.encode()) % 3 == 0]), ("whole", other)):
        taken = sum(readings[text].domain is not None for text in texts)
        print(f"Other goods taken for a car or a property, {title}: {taken} of {len(texts)} ({taken / len(texts):.1%})")
    faults += ["too many other goods are taken"] * (taken / len(other) > MOST_OTHER_GOODS)
    return "\n".join(faults) or None


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
