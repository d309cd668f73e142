"""Import, export, backup and restore."""

import csv
import io
import json
import os
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import asyncpg
import openpyxl
import pytest

from gateway.transfer import cells, rows, tables
from tests.support.process import dallal
from tests.support.waiting import until

AMMAN = ZoneInfo("Asia/Amman")
ROWS = [("0791234567", "للبيع ريو 2010, بسعر 4500", "2026-02-13"), ("0781234567", "شقة للايجار في خلدا", "")]
EXPECTED = [("+962791234567", ROWS[0][1], datetime(2026, 2, 13, tzinfo=AMMAN)), ("+962781234567", ROWS[1][1], None)]


def delimited(lines, header=("phone", "text", "date"), delimiter=",", above=""):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([header, *lines] if header else lines)
    return above + text.getvalue()


def workbook(lines):
    book = openpyxl.Workbook()
    book.active.append(["a cover sheet"])
    sheet = book.create_sheet()
    for row in lines:
        sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


FILES = {
    "clean": delimited(ROWS).encode(),
    "byte-order mark": delimited(ROWS).encode("utf-8-sig"),
    "UTF-16 with tabs": delimited(ROWS, delimiter="\t").encode("utf-16"),
    "UTF-16 with no mark": delimited(ROWS).encode("utf-16-le"),
    "Windows-1256 with semicolons": delimited(ROWS, delimiter=";", above="sep=;\r\n").encode("cp1256"),
    "title and empty rows": delimited([(), ROWS[0], ("", "", ""), ROWS[1], ()], above="إعلانات شباط,,\n\n").encode(),
    "Arabic headers in another order": delimited(
        [(n, d, t, p) for n, (p, t, d) in enumerate(ROWS)], ("رقم", "التاريخ", "نصّ الإعلان", "رقم الهاتف")
    ).encode(),
    "cased headers": delimited(ROWS, (" Phone ", "TEXT", "Date")).encode(),
    "no header": delimited(ROWS, None).encode(),
    "lost zero, local date": delimited(
        [("791234567", ROWS[0][1], "١٣/٠٢/٢٠٢٦"), ("781234567.0", *ROWS[1][1:])]
    ).encode(),
    "unquoted comma, old Mac lines": "\r".join(map(",".join, [("phone", "text", "date"), *ROWS])).encode(),
    "xlsx": workbook(
        [["Ads"], [], ["الهاتف", "النص", "التاريخ"], [791234567, ROWS[0][1], datetime(2026, 2, 13)], [], ROWS[1][:2]]  # noqa: DTZ001
    ),
    "JSON Lines": "\r\n\r\n".join(
        json.dumps({"Phone": int(p), "text": t, "date": d or None}) for p, t, d in ROWS
    ).encode("utf-8-sig"),
}


@pytest.mark.parametrize("data", FILES.values(), ids=FILES)
def test_files_as_people_save_them_read_like_a_clean_one(data):
    assert [
        (
            *cells.phones_in(row.value("phone"), "JO"),
            cells.text_in(row.value("text")),
            cells.date_in(row.value("date"), AMMAN, True),
        )
        for row in rows.read_table(tables.read_sheets(data)).rows
    ] == EXPECTED


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"a,b\n1,2", "no header"), (b"PK\x03\x04junk", "not a readable"), (b"\xd0\xcf\x11\xe0", "old .xls")],
)
async def test_an_unreadable_file_names_its_cause(tmp_path, data, cause):
    (path := tmp_path / "ads").write_bytes(data)
    done = await dallal("import", path)
    assert (done.returncode, cause in done.stderr) == (1, True)


def test_what_is_not_read_is_said():
    text = "phone,title,description,when\n0791234567,لانسر 2005,نظيفة,x\n0791234567,a,b,2026-01-01,x"
    table = rows.read_table(tables.read_sheets(text.encode()))
    assert [str(row.problem or row.value("text")) for row in table.rows] == [
        "نظيفة",
        "the row has more cells than the header",
    ]
    assert [note.words() for note in table.notes] == [
        "these columns are not read: when; no column is known as the date, so the ads are dated today"
    ]


@pytest.mark.parametrize(
    "text", ["5 كانون الأول 2026", "Dec 5, 2026", "46361", "5/12/26 12:00 ص", "2026-12-05T00:00+03:00"]
)
def test_dates_as_people_write_them(text):
    assert cells.date_in(text, AMMAN, True) == datetime(2026, 12, 5, tzinfo=AMMAN)


@pytest.mark.parametrize("text", ["12:30:00", "Monday", "Dec 2026", "2026-12-01T10:00+99:00", "11/25/2026"])
def test_what_is_no_date_is_refused(text):
    with pytest.raises(ValueError, match=r"is not a date|day first"):
        cells.date_in(text, AMMAN, True)


async def test_an_export_goes_through_a_link_and_into_a_pipe(tmp_path, database_url):
    (link := tmp_path / "link.csv").symlink_to(tmp_path / "real.csv")
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    await dallal("export", link, database_url=database_url)
    reading = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    await dallal("export", pipe, database_url=database_url)
    assert os.read(reading, 1000) == (tmp_path / "real.csv").read_bytes()
    os.close(reading)
    assert (link.is_symlink(), pipe.is_fifo()) == (True, True)


def test_the_files_own_dates_show_their_order():
    assert [cells.day_comes_first(d) for d in (["1/2/26", "13/2/26"], ["1/2/26", "2/13/26"], ["1/2/26"])] == [
        True,
        False,
        None,
    ]


async def test_bad_rows_are_reported_by_line_and_importing_is_quiet_and_safe_to_repeat(
    tmp_path, serve, network, database_url, db
):
    network.port = (await serve(carriers={"acme": network.table()})).core.settings.port
    await network.say("+962770000001", "بدي كيا")
    old = datetime.now(UTC) - timedelta(days=40)
    (path := tmp_path / "ads.csv").write_text(
        'phone,text,date\n0791234567,ريو 2010 للبيع,\n9.62791E+11,ليف 2015,\n0791234568,"صني 2012 للبيع,\n'
        f"0791234569,بدي سيارة,\n0791234560,مرحبا,\n0791234561,ليف 2016 للبيع,امس\n"
        f"0791234562,كونا 2019 للبيع,{old:%F}\n"
        '0791234563,"ليف 2017\nللبيع",\n0791234567,للبيع ريو ٢٠١٠,\n'
    )
    summary = "2 added, 1 stored as expired (older than 30 days), 1 already there, 5 bad\n"
    done = await dallal("import", path, "--dry-run", database_url=database_url)
    assert (done.stdout, await db.fetchval("SELECT count(*) FROM ads")) == (f"Dry run, nothing stored: {summary}", 0)
    assert [line.split(":")[0] for line in done.stderr.splitlines()] == [f"line {n}" for n in range(3, 8)]
    done = await dallal("import", path, database_url=database_url)
    assert (done.stdout, done.returncode) == (summary, 1)
    assert (await dallal("import", path, database_url=database_url)).stdout == "0 added, 4 already there, 5 bad\n"
    assert await db.fetchval("SELECT (SELECT count(*) FROM outgoing) + (SELECT count(*) FROM unswept)") == 1

    path.write_text("phone,text\n0791111111,سيراتو 2015 للبيع")
    assert (await dallal("import", path, "--notify", database_url=database_url)).returncode == 0
    assert "0791111111" in (await until(lambda: network.notices("+962770000001")))[0]


async def test_exports_keep_text_as_text_and_import_again(tmp_path, serve, network, database_url, new_database):
    network.port = (await serve(carriers={"acme": network.table()})).core.settings.port
    formula = '=HYPERLINK("x") ريو 2010 للبيع\nنظيفة \x07'
    await network.say("+962791234567", formula)
    await network.say("+962791234567", "السعر 4500")
    elsewhere = await new_database()
    for name in ("ads.csv", "ads.xlsx", "ads.jsonl"):
        assert (await dallal("export", tmp_path / name, database_url=database_url)).stdout == "1 real ads exported\n"
        done = await dallal("import", tmp_path / name, database_url=elsewhere)
        assert done.stdout == (
            "1 added, 0 already there, 0 bad\n" if name == "ads.csv" else "0 added, 1 already there, 0 bad\n"
        )
    data = (tmp_path / "ads.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbfphone,")
    assert list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))[1][:2] == ["\u200e0791234567", "'" + formula]
    phone, text, date, *_ = openpyxl.load_workbook(tmp_path / "ads.xlsx").active[2]
    assert (phone.value, text.value[:10], text.data_type, date.is_date) == ("0791234567", "=HYPERLINK", "s", True)
    db = await asyncpg.connect(elsewhere)
    assert await db.fetchval("SELECT texts FROM ads") == [formula, "السعر 4500"]
    await db.close()


async def test_a_backup_of_the_embedded_database_moves_to_an_external_one(
    tmp_path, data_dir, serve, network, database_url, db
):
    await dallal("demo", data_dir=data_dir)
    await dallal("chat", stdin="بدي اوبل كورسا\n", data_dir=data_dir)
    backup = tmp_path / "dallal.backup"
    assert (await dallal("backup", backup, data_dir=data_dir)).returncode == 0
    (broken := tmp_path / "broken").write_bytes(backup.read_bytes().replace(b"outbox.tsv", b"outbux.tsv"))
    assert "not a whole Dallal backup" in (await dallal("restore", broken, database_url=database_url)).stderr
    assert await db.fetchval("SELECT to_regclass('ads')") is None
    assert (await dallal("restore", backup, database_url=database_url)).stdout == "Restored\n"
    assert "--replace" in (await dallal("restore", backup, data_dir=data_dir)).stderr
    assert (await dallal("restore", backup, "--replace", data_dir=data_dir)).stdout == "Restored\n"

    for place in ({"database_url": database_url}, {"data_dir": data_dir}):
        screen = (await dallal("chat", stdin="بدي كليو\n/as 0790000002\nكورسا 2005 للبيع\n", **place)).stdout
        assert "1) كليو 2009" in screen
        assert "اعلان جديد يناسب طلبك" in screen
    await serve()
    assert "stop it first" in (await dallal("restore", backup, "--replace", database_url=database_url)).stderr
