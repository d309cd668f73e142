"""`make bench`: every figure of docs/performance.md, in one run. `--quick` uses a tenth of the data."""

import argparse
import asyncio
import gc
import signal
import statistics
import subprocess
import tempfile
import time
from contextlib import AsyncExitStack, asynccontextmanager
from operator import truediv
from pathlib import Path

import psutil
import uvloop

from extraction.load import load
from gateway.common.settings import Settings
from gateway.store.database import open_database
from tests.bench import fresh_start, market
from tests.bench.carrier import Carrier
from tests.bench.kannel_relay import relay_rate
from tests.bench.posts import Posts
from tests.support.process import Server

ROUNDS = 5
PROCESSES = 2


def report(what, figure, target="", met=None):
    verdict = "" if met is None else f"target {target}: {'met' if met else 'MISSED'}"
    print(f"{what:52} {figure:50} {verdict}", flush=True)


def percentile(seconds, share):
    return 1000 * sorted(seconds)[int(len(seconds) * share)]


def median_of(values, style):
    return f"{statistics.median(values):{style}} ({' '.join(format(value, style) for value in values)})"


def reading_speed():
    began = time.perf_counter()
    reader = load()
    loaded = time.perf_counter() - began
    report("Dictionary load", f"{loaded:.2f} s", "1 s", loaded < 1)
    posts = Posts(reader, "reading")
    texts, began = [posts.message() for _ in range(20_000)], time.perf_counter()
    for text in texts:
        reader.read(text)
    report("Reading these messages, one core", f"{len(texts) / (time.perf_counter() - began):,.0f} a second")


@asynccontextmanager
async def served(folder, posts):
    """A `dallal serve` for each core, with its defaults, warmed up. The carrier spreads its messages over them."""
    carrier = Carrier()
    settings = {"data_dir": folder, "carriers": {"bench": await carrier.listen()}}
    async with AsyncExitStack() as stack:
        servers = [await stack.enter_async_context(Server(folder, **settings)) for _ in range(PROCESSES)]
        await carrier.connect([server.port for server in servers])
        await carrier.flood([posts.message() for _ in range(4000)])
        yield carrier, [psutil.Process(server.process.pid) for server in servers]
        assert set(carrier.statuses) == {202}, carrier.statuses
        for server in servers:
            await server.stop(signal.SIGTERM)


async def side_by_side(carriers, posts, count):
    """Both markets and both Kannels take turns, and each ratio is taken within a round, as the host's speed drifts."""
    (small, at_small), (large, at_large) = carriers.items()
    rounds = []
    for _ in range(ROUNDS):
        stock, tuned = await relay_rate(count, tuned=False), await relay_rate(count)
        ours = []
        for carrier in (at_small, at_large):
            ours.append(await carrier.flood([posts.message() for _ in range(count)]))
            await asyncio.sleep(5)  # the sweep and the vacuum finish before the next turn
        rounds.append((stock, tuned, *ours))
    stock, tuned, base, grown = zip(*rounds, strict=True)
    report("Kannel's empty relay, a second", median_of(stock, ",.0f"))
    report("  with two limits tuned", median_of(tuned, ",.0f"))
    report(f"Answered a second, {small:,} ads", median_of(base, ",.0f"))
    compare("  against Kannel", base, stock, 0.35)
    compare("  against Kannel tuned", base, tuned, 0.35)
    report(f"Answered a second, {large:,} ads", median_of(grown, ",.0f"))
    compare(f"  against our own at {small:,}", grown, base, 0.7)


def compare(what, rates, yardsticks, target):
    ratios = list(map(truediv, rates, yardsticks))
    report(what, median_of(ratios, ".2f"), target, statistics.median(ratios) >= target)


async def reply_time(carrier, posts, count):
    """On a virtual machine the host can take the cores away, so the worst second of that is given too."""

    async def watch():
        while True:
            stolen.append(psutil.cpu_times_percent().steal)
            await asyncio.sleep(1)

    stolen, texts = [], [posts.message() for _ in range(count)]
    watching = asyncio.create_task(watch())
    times = await carrier.steady(texts, 200)
    watching.cancel()
    p50, p99 = percentile(times, 0.5), percentile(times, 0.99)
    report("Reply time at 200 a second", f"p50 {p50:.0f} ms, p99 {p99:.0f} ms", "100 ms", p99 < 100)
    report("  CPU taken by the host in the worst second", f"{max(stolen[1:]):.0f}%")


async def endurance(carrier, processes, posts, minutes):
    """Memory at the end of each tenth of a run at full load."""
    sizes, answered, began = [], 0, time.monotonic()
    while len(sizes) < 10:
        await carrier.flood([posts.message() for _ in range(6000)])
        answered += 6000
        if time.monotonic() - began >= (len(sizes) + 1) * minutes * 6:
            sizes.append(max(process.memory_info().rss for process in processes) / 2**20)
    report(f"Answered over {minutes:g} minutes of full load", f"{answered / (time.monotonic() - began):,.0f} a second")
    flat = max(sizes) < 200 and sizes[-1] < 1.02 * sizes[4]
    report("Memory through them, MB", " ".join(f"{size:.0f}" for size in sizes), "200, flat", flat)


async def small_market(database, ads, waiting):
    [[version, fsync]] = await database.fetch("SELECT current_setting('server_version'), current_setting('fsync')")
    report("Machine", f"{psutil.cpu_count()} cores, PostgreSQL {version}, fsync {fsync}")
    await market.open_market(database)
    await market.add_ads(database, 0, ads)
    await market.tidy(database)
    await market.add_waiting_searches(database, waiting)
    await market.tidy(database)
    times, found = await market.offer_times(database, 2000)
    p95 = percentile(times, 0.95)
    figure = f"p95 {p95:.1f} ms, finding {found:.2f} on average"
    report(f"One ad against {waiting:,} waiting searches", figure, "10 ms", p95 < 10)


async def large_market(database, first, ads):
    await market.add_ads(database, first, ads)
    await market.tidy(database)
    times = await market.search_times(database, 10_000)
    for sort, limit in (("exact", 5), ("relaxed", 25), ("ordered", 10), ("broad, with no exact answer", 10)):
        p95 = percentile(times[sort], 0.95)
        figure = f"p50 {percentile(times[sort], 0.5):.1f} ms, p95 {p95:.1f} ms ({len(times[sort])} searches)"
        report(f"One search, {ads:,} ads, {sort}", figure, f"{limit} ms", p95 < limit)


async def new_database(folder, texts, rounds):
    """The same real-looking texts on a database that starts empty, and on one whose statistics are kept fresh."""
    runs = [[await fresh_start.run(folder, texts, analysed) for analysed in (False, True)] for _ in range(rounds)]
    new, analysed = ([run.rate for run in runs_of_one] for runs_of_one in zip(*runs, strict=True))
    report("Real-looking texts a second, from an empty database", median_of(new, ",.0f"))
    compare("  against an analysed one", new, analysed, 0.8)
    silence = max(run.longest_silence for run, _ in runs)
    report("  longest time with no reply", f"{silence:.2f} s", "1 s", silence < 1)


def database_in(folder):
    return open_database(Settings(data_dir=folder, database_url=None))


async def main(scale, corpus, only_new):
    small, large, waiting, flood = (int(n * scale) for n in (100_000, 1_000_000, 100_000, 20_000))
    reading_speed()
    posts = Posts(market.reader(), "traffic")
    gc.freeze()
    with tempfile.TemporaryDirectory(prefix="dallal-bench-") as name:
        first, second = Path(name, "small"), Path(name, "large")
        first.parent.chmod(0o711)  # under root, PostgreSQL runs as another user
        await new_database(Path(name), fresh_start.texts(int(10_000 * scale), corpus), rounds=3)
        if only_new:
            return
        async with database_in(first) as database:
            await small_market(database, small, waiting)
        subprocess.run(["cp", "-a", first, second], check=True)
        async with database_in(second) as database:
            await large_market(database, small, large)
            async with served(second, posts) as (carrier, processes):
                async with served(first, posts) as (at_small, _):
                    await side_by_side({small: at_small, large: carrier}, posts, flood)
                await reply_time(carrier, posts, int(12_000 * scale))
                await endurance(carrier, processes, posts, 10 * scale)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--corpus", type=Path, help="take the texts of the run from an empty database from here")
    parser.add_argument("--only-new", action="store_true", help="stop after the run from an empty database")
    arguments = parser.parse_args()
    uvloop.run(main(0.1 if arguments.quick else 1, arguments.corpus, arguments.only_new))
