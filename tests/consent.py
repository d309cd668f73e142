"""How often real texts are published at once: `python -m tests.consent CORPUS`.

Only the rows that training holds out are used, each as the first message of a new sender.
"""

import json
import sys
from datetime import UTC, datetime
from pathlib import Path

from extraction.load import load
from gateway.conversation import moves
from gateway.conversation.state import State
from gateway.conversation.understand import understand
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.situation import Situation
from gateway.conversation.understand.training import is_held_out


def held_out(corpus, *names):
    rows = (json.loads(line) for name in names for line in (corpus / f"{name}.jsonl").read_text("utf-8").splitlines())
    return [row for row in rows if is_held_out(row["text"])]


def main(corpus, show=False):
    reader = load()
    situation = Situation(reader, datetime.now(UTC), State())

    def share(title, rows, move, limit):
        """`limit` is the range outside which the check fails."""
        texts = [row["text"] for row in rows]
        made = {
            text: any(isinstance(m, move) for m in understand(Message(reader, text), situation).moves) for text in texts
        }
        count = sum(made[text] for text in texts)
        print(f"{title:58} {count:5} of {len(texts):5}  {count / len(texts):6.1%}")
        for text in texts if show else ():
            if made[text] == (limit[0] == 0):
                print("   ", text[:150].replace("\n", " "), list(Message(reader, text).probabilities.items())[:2])
        return limit[0] <= count / len(texts) <= limit[1]

    chat, goods = held_out(corpus, "unlabelled_chat"), held_out(corpus, "unlabelled_other_goods", "unlabelled_phones")
    labelled = held_out(corpus, "real", "sms")
    ads = held_out(corpus, "unlabelled_cars", "unlabelled_estate") + [r for r in labelled if r["intent"] == "sell"]
    selling = [
        row for row in ads if any(word in row["text"].lower() for word in ("للبيع", "للايجار", "للإيجار", "for sale"))
    ]
    return all(
        [
            share("Chat that is published", chat, moves.Publish, (0, 0.003)),
            share("Chat that opens a search", chat, moves.Find, (0, 0.01)),
            share("Other goods that are published", goods, moves.Publish, (0, 0.01)),
            share("Ads that say they sell or let, published at once", selling, moves.Publish, (0.95, 1)),
            share(
                "Searches that are run at once", [r for r in labelled if r["intent"] == "want"], moves.Find, (0.85, 1)
            ),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1]), "--errors" in sys.argv))
