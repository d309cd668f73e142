"""How often Teach's suggestions are right: `python -m tests.suggestions FILE.jsonl… [--seed N] [--list]`.

A share of the dictionary's spellings is hidden. A suggestion for one of them is right if it names the concept that the
spelling had. A suggestion for a word that the whole dictionary lacks too cannot be checked, and is counted apart.
"""

import argparse
import json
import random
from collections import Counter
from pathlib import Path
from unittest.mock import patch

from extraction import load as loading
from extraction.concepts import GRAMMAR_LABELS, parse_words
from gateway.console.suggestions import unknown_phrases

HIDDEN_SHARE = 0.3


def reader_with_hidden_spellings(seed):
    chance = random.Random(seed)

    def with_fewer_spellings(source, domain):
        for concept in parse_words(source, domain):
            if concept.label not in GRAMMAR_LABELS:
                concept.spellings = [
                    s for s in concept.spellings if s.lstrip("?") == concept.name or chance.random() > HIDDEN_SHARE
                ]
            yield concept

    with patch.object(loading, "parse_words", with_fewer_spellings):
        return loading.load()


def verdict(whole, unknown):
    senses = [sense for token in whole.finder.tokens(unknown.phrase) if token.entry for sense in token.entry.senses]
    meant = {c.key for sense in senses for c in (sense.concept, *sense.concept.twins)}
    if not unknown.suggestion:
        return "hidden, with no suggestion" if meant else "new, with no suggestion"
    if not meant:
        return "unchecked"
    return "right" if unknown.suggestion.key in meant else "wrong"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--list", action="store_true", help="Print each suggestion that is not known to be right.")
    options = parser.parse_args()
    texts = [json.loads(line)["text"] for path in options.files for line in path.read_bytes().splitlines()]
    whole, counts = loading.load(), Counter()
    for unknown in unknown_phrases(reader_with_hidden_spellings(options.seed), texts, len(texts)):
        counts[found := verdict(whole, unknown)] += 1
        if options.list and found in ("wrong", "unchecked"):
            print(found, unknown.phrase, unknown.suggestion.key, unknown.examples[0][:60], sep="\t")
    print(dict(counts))
    checked = counts["right"] + counts["wrong"]
    print(f"Right: {counts['right'] / checked:.0%} of {checked} suggestions for hidden spellings")
    print(f"Right, if every unchecked one is wrong: {counts['right'] / (checked + counts['unchecked']):.0%}")


if __name__ == "__main__":
    main()
