"""No query may depend on statistics being fresh.

Every named query is planned on tables that are new, that were analysed while empty or small and have grown since, and
that are freshly analysed. Each plan must reach its rows by the leading column of an index, and by the same indexes.
"""

import json
from pathlib import Path

from gateway.common.settings import Settings
from gateway.store.database import open_database
from schema.sql import load_queries

ROOT = Path(__file__).parents[2]
FILES = [*ROOT.glob("matcher/*.sql"), *ROOT.glob("gateway/flow/*.sql"), *ROOT.glob("gateway/conversation/*.sql")]
QUERIES = {f"{path.stem}.{name}": query for path in FILES for name, query in load_queries(path).items()}
SMALL_TABLES = {"links", "rereading", "pg_database", "pg_authid"}
BROWSING = {"upkeep.purge_small_tables", "upkeep.purge_people", "review.purge_reports"}
"""Hourly, and planned afresh each time."""
ORDERED_WALKS = {
    ("candidates.sample", "ads_pkey"),
    ("candidates.walk", "ads_pkey"),
    ("inbox.backlog", "inbox_pkey"),
    ("outbox.take_receipts", "receipts_pkey"),
    ("reread.start", "ads_pkey"),
    ("reread.start", "searches_pkey"),
    ("simulator.last_outgoing", "outgoing_pkey"),
    ("simulator.unanswered", "inbox_pkey"),
    ("sweep.unswept", "unswept_pkey"),
    ("upkeep.last_outgoing", "outgoing_pkey"),
    ("upkeep.purge_messages", "messages_pkey"),
    ("upkeep.purge_outgoing", "outgoing_pkey"),
}
"""These read an index from one end, and stop early."""

GROW = Path(__file__).with_name("grow.sql").read_text()
HISTORIES = {
    "new": [],
    "analysed while empty": ["VACUUM ANALYZE"],
    "grown and never analysed": [(1, 4000)],
    "grown since analysed empty": ["VACUUM ANALYZE", (1, 4000)],
    "grown since analysed small": [(1, 3), "VACUUM ANALYZE", (4, 4000)],
    "freshly analysed": [(1, 4000), "VACUUM ANALYZE"],
}


def scans(plan):
    if "Relation Name" in plan and plan["Node Type"] != "ModifyTable" and plan["Relation Name"] not in SMALL_TABLES:
        yield plan
    for child in plan.get("Plans", ()):
        yield from scans(child)


async def plan_of(db, query):
    await db.execute(f"PREPARE probe AS {query.text}")
    arguments = f"({', '.join(['NULL'] * len(query.parameters))})" if query.parameters else ""
    [explained] = json.loads(await db.fetchval(f"EXPLAIN (FORMAT JSON) EXECUTE probe {arguments}"))
    await db.execute("DEALLOCATE probe")
    return explained["Plan"]


async def access_paths(url, history):
    """For each query, the indexes that it uses and the scans that may read a whole table."""
    async with open_database(Settings(database_url=url, database={"prepare": False})) as database:
        async with database.connection() as db:
            for [table] in await db.fetch("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"):
                await db.execute(f"ALTER TABLE {table} SET (autovacuum_enabled = false)")
            for step in history:
                await (db.execute(step) if isinstance(step, str) else db.execute(GROW, *step))
            leading = dict(
                await db.fetch("SELECT indexrelid::regclass::text, pg_get_indexdef(indexrelid, 1, true) FROM pg_index")
            )
        indexes, faults = {}, []
        async with database.transaction() as db:
            for name, query in QUERIES.items():
                verb = next(line for line in query.text.splitlines() if not line.startswith("--")).split()[0]
                if name in BROWSING or verb in ("SET", "VACUUM"):
                    continue
                found = list(scans(await plan_of(db, query)))
                indexes[name] = sorted({scan.get("Index Name", "no index") for scan in found})
                for scan in found:
                    index = scan.get("Index Name")
                    keyed = index and leading[index].strip("()") in scan.get("Index Cond", "")
                    if not keyed and (name, index) not in ORDERED_WALKS:
                        faults.append(f"{name}: {scan['Node Type']} of {index or scan['Relation Name']}")
        return indexes, faults


async def test_every_query_has_the_same_plan_by_key_whatever_the_statistics(new_database):
    paths = {title: await access_paths(await new_database(), history) for title, history in HISTORIES.items()}
    fresh, _ = paths["freshly analysed"]
    assert len(fresh) > 70
    faults = [f"{title}: {fault}" for title, (_, found) in paths.items() for fault in found]
    for title, (indexes, _) in paths.items():
        faults += [
            f"{title}: {name} uses {used}, not {fresh[name]}" for name, used in indexes.items() if used != fresh[name]
        ]
    assert not faults, "\n".join(faults)
