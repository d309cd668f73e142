"""Like for like: Dallal, and Kannel with its empty application, each answer the same SMSC over SMPP.

Both get the same texts, one bind, the same window of submits, and ask for no receipts. Dallal reads each text, searches
a market and commits; its answers often take several parts. Kannel's application gives one fixed answer of one part.
Run `python -m tests.bench.smpp_run`.
"""

import argparse
import asyncio
import gc
import signal
import statistics
import tempfile
from contextlib import AsyncExitStack, asynccontextmanager, closing
from pathlib import Path

import uvloop

from gateway.common.settings import Settings
from gateway.store.database import open_database
from tests.bench import market
from tests.bench.kannel_relay import empty_relay
from tests.bench.posts import Posts
from tests.bench.smsc import FastSmsc
from tests.carriers.smsc import TABLE
from tests.support.kannel import SmppNetwork
from tests.support.process import Server

TARGET = 0.6
PROCESSES = 2
"""One for each core. One of them holds the bind, and both handle messages."""
_WARM_UP = 2000


async def fill_market(folder, size):
    async with open_database(Settings(data_dir=folder, database_url=None)) as database:
        await market.open_market(database)
        await market.add_ads(database, 0, size)
        await market.tidy(database)
        await market.add_waiting_searches(database, size)
        await market.tidy(database)


@asynccontextmanager
async def dallal(folder, window):
    """Give the SMSC that Dallal is bound to."""
    async with AsyncExitStack() as stack:
        smsc = stack.enter_context(closing(FastSmsc()))
        table = TABLE | {"port": await smsc.listen(), "window": window, "receipts": False, "receive_window": 2000}
        settings = {"data_dir": folder, "carriers": {"bench": table}}
        servers = [await stack.enter_async_context(Server(folder, **settings)) for _ in range(PROCESSES)]
        try:
            yield smsc
        finally:
            for server in servers:
                await server.stop(signal.SIGTERM)


async def kannel_rate(texts, window, tuned):
    """A new Kannel for each turn, on the SMPP group of deploy/kannel.conf with no limit on its rate."""
    edits = SmppNetwork.EDITS | {
        "^throughput = .*\n": "",
        "^max-pending-submits = .*": f"max-pending-submits = {window}",
        "^reconnect-delay = .*": "reconnect-delay = 1",
    }
    async with empty_relay(tuned, edits) as kannel:
        with closing(FastSmsc()) as smsc:
            await smsc.listen(kannel.smpp_port)
            await smsc.flood(texts[:_WARM_UP])
            return await smsc.flood(texts)


def report(what, values, style):
    each = " ".join(format(value, style) for value in values)
    print(f"{what:52} {statistics.median(values):{style}} ({each})", flush=True)


async def main(size, messages, rounds, window):
    """The three take turns, and each ratio is taken within a round, as the host's speed drifts."""
    posts = Posts(market.reader(), "traffic")
    gc.freeze()
    stock, tuned, ours, parts = [], [], [], []
    with tempfile.TemporaryDirectory(prefix="dallal-bench-") as name:
        await fill_market(Path(name), size)
        async with dallal(Path(name), window) as smsc:
            await smsc.flood([posts.message() for _ in range(2 * _WARM_UP)])
            for _ in range(rounds):
                await asyncio.sleep(5)  # Dallal's notifications, sweep and vacuum finish before Kannel's turn
                texts, before = [posts.message() for _ in range(messages)], smsc.parts
                stock.append(await kannel_rate(texts, window, tuned=False))
                tuned.append(await kannel_rate(texts, window, tuned=True))
                ours.append(await smsc.flood(texts))
                parts.append((smsc.parts - before) / messages)
    report(f"Over SMPP, window {window}: Kannel, a second", stock, ",.0f")
    report("  with two limits tuned", tuned, ",.0f")
    report(f"Over SMPP: answered a second, {size:,} ads", ours, ",.0f")
    report("  parts submitted for each message (Kannel: 1)", parts, ".2f")
    for what, theirs in (("Kannel", stock), ("Kannel tuned", tuned)):
        ratios = [our / their for our, their in zip(ours, theirs, strict=True)]
        report(f"  against {what}, target {TARGET}", ratios, ".2f")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the market, and three short rounds")
    parser.add_argument("--window", type=int, default=100, help="unanswered submits, for both (default: 100)")
    options = parser.parse_args()
    scale = (
        {"size": 10_000, "messages": 4000, "rounds": 3}
        if options.quick
        else {"size": 100_000, "messages": 20_000, "rounds": 5}
    )
    uvloop.run(main(**scale, window=options.window))
