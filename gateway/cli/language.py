"""Commands that need the dictionary and no database."""

import gc
import json
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import click
import orjson

from extraction import check, sublanguage
from extraction.files import Source
from extraction.load import load
from extraction.reader import Reader
from gateway.cli.options import configured
from gateway.common.errors import UsageError
from gateway.common.settings import Settings
from schema.crl import Reading


def _reader(settings: Settings) -> Reader:
    return load(settings.dictionary.folders, settings.dictionary.domains)


@click.command()
@click.argument("text", nargs=-1)
@click.option("--jsonl", is_flag=True, help='Read {"text": "…"} lines on standard input; write one reading a line.')
@click.option("--explain", is_flag=True, help="Show the entry or rule behind each statement.")
@configured
def extract(settings: Settings, text: tuple[str, ...], jsonl: bool, explain: bool) -> None:
    """Print the CRL of one post."""
    if jsonl == bool(text):
        raise click.UsageError("give either a TEXT or --jsonl")
    reader = _reader(settings)
    if jsonl:
        sys.exit(_extract_lines(reader, sys.stdin.buffer, explain))
    post, fired = os.fsencode(" ".join(text)).decode(errors="replace"), list[str]()
    reading = reader.read(post, fired)
    click.echo(reading.to_crl())
    if explain:
        for s in [*([reading.object] if reading.object else []), *reading.statements]:
            words = post[s.span[0] : s.span[1]]
            click.echo(f"{s.label}{s.op}{s.value}\t«{words}»\t{s.source or 'the default of the domain'}")
        click.echo(f"implied: {' '.join(f'{s.label}={s.value}' for s in reading.implied) or '-'}")
        click.echo(f"rules: {' '.join(fired) or '-'}")
        click.echo(f"unknown: {' '.join(reading.unknown) or '-'}")


def _extract_lines(reader: Reader, lines: Iterable[bytes], explain: bool) -> int:
    """A bad line gets an empty reading with an `error`, so that the output stays in step with the input."""
    status = 0
    gc.freeze()  # or every collection walks the whole dictionary
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            reading = reader.read(_text_of(line))
            found = reading.to_json()
            for shown, statement in zip(found["statements"] if explain else (), reading.statements, strict=False):
                shown["source"] = statement.source
        except ValueError as error:
            click.echo(f"line {number}: {error}", err=True)
            found, status = Reading().to_json() | {"error": str(error)}, 1
        sys.stdout.buffer.write(orjson.dumps(found, option=orjson.OPT_APPEND_NEWLINE))
        sys.stdout.buffer.flush()
    return status


def _text_of(line: bytes | str) -> str:
    try:
        text = json.loads(line)["text"]
    except (ValueError, TypeError, KeyError, RecursionError):
        text = None
    if not isinstance(text, str):
        raise ValueError('expected a JSON object such as {"text": "…"}')
    return text


@click.command()
@click.argument("file", type=Path)
@click.option("--top", default=20, show_default=True, help="How many words to list.")
@configured
def corpus(settings: Settings, file: Path, top: int) -> None:
    """Describe the language of FILE: JSON Lines with a "text", or one post a line."""
    figures = sublanguage.measure(_reader(settings), _posts(Source.read(file)))
    if not figures.posts:
        raise UsageError(f"{file} holds no posts")
    rows = {
        "posts": figures.posts,
        "tokens": figures.tokens,
        "types": len(figures.words),
        "type-token ratio": f"{figures.share(len(figures.words)):.3f}",
        "mean length": f"{figures.tokens / figures.posts:.1f} words",
        "top 50 words": f"{figures.share(sum(n for _, n in figures.words.most_common(50))):.1%} of tokens",
        "dictionary coverage": f"{1 - figures.share(figures.unknown.total()):.1%} of tokens",
        "domains": ", ".join(f"{name or 'none'} {n}" for name, n in figures.domains.most_common()),
    }
    for name, value in rows.items():
        click.echo(f"{name:21}{value}")
    for title, counts in (("top words", figures.words), ("commonest unknown words", figures.unknown)):
        click.echo(f"\n{title}")
        for word, count in counts.most_common(top):
            click.echo(f"{count:7}  {word}")


def _posts(source: Source) -> Iterator[str]:
    if "\x00" in source.text or source.text.lstrip().startswith("["):
        raise UsageError(f'{source.name}: give JSON Lines with a "text", or plain text with one post a line')
    as_json = source.text.lstrip().startswith("{")
    for number, line in enumerate(source.text.split("\n"), 1):
        try:
            if line.strip():
                yield _text_of(line) if as_json else line
        except ValueError as error:
            click.echo(f"{source.name}:{number}: {error}", err=True)


@click.group()
def lexicon() -> None:
    """Work on the dictionary."""


@lexicon.command("check")
@configured
def check_lexicon(settings: Settings) -> None:
    """Find clashing spellings, dangling labels, rules that fail their examples and patterns that none needs."""
    reader = _reader(settings)
    faults = check.faults(reader)
    for fault in faults:
        click.echo(fault)
    rules = {rule.where for own in reader.rules.values() for rule in own.all}
    concepts, forms = len(reader.lexicon.concepts), len(reader.lexicon.entries)
    click.echo(f"{concepts} concepts, {forms} forms, {len(rules)} rules: {len(faults) or 'no'} faults")
    sys.exit(bool(faults))
