"""Dealers' and estate offices' lists: columns that make the ad, what is not published, and a list's next edition."""

import io
from collections import Counter

import openpyxl
import pytest
from openpyxl.styles import Font

from gateway.transfer import cells, posts, rows, tables
from gateway.transfer.importing import Importer, Options
from tests.support.process import dallal

pytest_plugins = ["tests.support.console_fixtures"]

DEALER = "+962791110001"


def table_of(data):
    return rows.read_table(tables.read_sheets(data.encode() if isinstance(data, str) else data), has_phone=True)


def workbook(sheets, hidden=(), struck=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for line in lines:
            sheet.append(line)
        for cell in (cell for number in struck for cell in sheet[number]):
            cell.font = Font(strike=True)
    book.save(data := io.BytesIO())
    return data.getvalue()


def facts(post):
    said = (post.reading.object, *post.reading.statements)
    return {f"{statement.label}={statement.value}" for statement in said}


@pytest.mark.parametrize(
    ("sheet", "expected"),
    [
        ("make,model,year,price\nKia,Rio,2012,5200", "obj=saloon mak=kia mod=rio yea=2012 pri=5200"),
        ("make,model,price\nKia,Rio,2008", "obj=saloon mak=kia mod=rio pri=2008"),
        ("Make,Model,Year,Price (JOD)\nPeugeot,2008,2015,9 000", "obj=saloon mak=peugeot mod=2008 yea=2015 pri=9000"),
        ("النوع,الموديل,السنة,السعر\nكيا,ريو,2012,٥٢٠٠ دينار", "obj=saloon mak=kia mod=rio yea=2012 pri=5200"),
        ("النوع,الموديل,السعر\nهونداي افانتي,99,على السوم", "obj=saloon mak=hyundai mod=avante yea=1999"),
        ('type,model,price,km\nLancer,2006,"4,500",2010', "obj=saloon mod=lancer yea=2006 pri=4500 mil=2010"),
        ("model,year,notes\nRio,2012,رخصة 2026 اوتوماتيك", "obj=saloon mod=rio yea=2012 fea=automatic"),
        ("title,price,city\nشقة للبيع 150 متر,65000,اربد", "obj=apartment pur=sale are=150 pri=65000 loc=اربد"),
        ("type,area,price\nland,750,65 الف", "obj=land are=750 pri=65000"),
        ("type,area,rooms,floor\nflat,Khalda,3,ارضي", "obj=apartment loc=خلدا bed=3 flo=0"),
        ("العقار,المنطقة,الايجار السنوي\nشقة,خلدا,1500", "obj=apartment loc=خلدا pur=rent per=year pri=1500"),
    ],
)
def test_a_cells_column_settles_its_meaning(reader, sheet, expected):
    [row] = table_of(sheet).rows
    assert facts(posts.post_of(reader, row).post) == set(expected.split())


def test_a_sheets_name_may_say_what_it_lists(reader):
    [row] = table_of(workbook({"شقق": [["المنطقة", "السعر", "ملاحظات"], ["خلدا", 90000, None]]})).rows
    assert facts(posts.post_of(reader, row).post) == {"obj=apartment", "loc=خلدا", "pri=90000"}


@pytest.mark.parametrize(
    ("sheet", "problem"),
    [
        ("model,year\nRio,20122", "cannot be right in the column year"),
        ("model,price\nRio,#REF!", "cannot be right in the column price"),
        ("model,price,notes\nRio,5,200,clean", "more cells than the header"),
        ("make,model,price\nApple,iPhone,300", "not understood"),
    ],
)
def test_a_row_that_cannot_be_right_says_why(reader, sheet, problem):
    [row] = table_of(sheet).rows
    with pytest.raises(ValueError, match=problem):
        posts.post_of(reader, row)


@pytest.mark.parametrize("cell", ["0791110008 / 0781110008", "064612345، 0791110008", "0791110008 0781110008"])
def test_of_two_numbers_the_first_mobile_leads(cell):
    numbers = cells.phones_in(cell, "JO")
    assert (numbers[0], len(numbers)) == ("+962791110008", 2)


@pytest.mark.parametrize("cell", [9800.5, "9,800.50", "9.800,5", "9\u00a0800,5", "٩٬٨٠٠٫٥", "9.8005E+03"])
def test_numbers_as_spreadsheets_write_them(cell):
    assert cells.number_in(cell) == 9800.5


def test_a_total_is_no_ad():
    table = table_of("model,price\nRio,5200\nالمجموع,5200")
    assert (len(table.rows), table.notes[0].words()) == (1, "line 3 is a total, so it is not read")


def test_rows_that_are_marked_sold():
    marks = [
        "مباعة,,",
        "reserved,,",
        ",نعم,",
        ",,تم البيع امس",
        ",,نظيفة - SOLD",
        "مستعمل,لا,",
        ",,غير مباعة",
        ",,مؤجرة",
    ]
    table = table_of("\n".join(["model,status,sold,notes", *(f"Rio,{mark}" for mark in marks)]))
    assert [row.sold for row in table.rows] == [True] * 5 + [False] * 3
    struck = table_of(workbook({"cars": [["model", "year"], ["Rio", 2012], ["Rio", 2013]]}, struck=[3]))
    assert [row.sold for row in struck.rows] == [False, True]


async def test_every_sheet_and_column_that_is_not_read_is_named(tmp_path, database_url, db):
    sheets = {
        "cars": [["make", "model", "year", "profit"], ["Kia", "Rio", 2012, 300], ["Kia", "Soul", 2015, 400]],
        "flats": [["رقم المالك", "البيان"], ["064612345", "شقة للايجار خلدا 350"]],
        "old": [["phone", "text"], ["0791110006", "للبيع كامري 2010"]],
        "odd": [["a", "b"], ["c", "d"]],
    }
    (path := tmp_path / "stock.xlsx").write_bytes(workbook(sheets, hidden=["old"]))
    done = await dallal("import", path, "--dry-run", database_url=database_url)
    assert "sheet cars: found no phone column" in done.stderr
    done = await dallal("import", path, "--phone", "0791110001", database_url=database_url)
    assert (done.stdout.splitlines()[0], done.returncode) == ("3 added, 0 already there, 0 bad", 1)
    for named in ("not read: profit", "sheet old: it is hidden", "sheet odd: found no header"):
        assert named in done.stderr
    assert "064612345 is a landline" in done.stdout
    assert await db.fetchval("SELECT count(*) FROM ads WHERE owner = $1", DEALER) == 2


async def test_a_column_is_mapped_on_the_command_line(tmp_path, database_url, db):
    (path := tmp_path / "stock.csv").write_text("phone,model,asking\n0791110001,Rio,5200")
    assert "has no column" in (await dallal("import", path, "--column", "x=price", database_url=database_url)).stderr
    assert (await dallal("import", path, "--column", "Asking=price", database_url=database_url)).returncode == 0
    assert await db.fetchval("SELECT facts ->> 'pri' FROM ads") == "[5200]"


async def load(town, lines, header="model,year,price,notes,plate", phone=DEALER, **options):
    importer = Importer(town.core, Options(phone, **options))
    return dict(Counter([result.fate.value async for result in importer.load(table_of("\n".join([header, *lines])))]))


async def on_offer(town):
    found = await town.db.fetch("SELECT facts #>> '{mod,0}', facts #>> '{pri,0}' FROM ads WHERE state = 'live'")
    return sorted(" ".join(map(str, row)) for row in found)


async def test_two_rows_that_differ_are_two_ads(town):
    lines = [
        "Rio,2012,5200,نظيفة,",
        "Rio,2012,5200,ممتازة,",
        "Rio,2012,5200,,1",
        "Rio,2012,5200,,2",
        "Rio,2012,5200,,2",
    ]
    assert await load(town, lines, dry_run=True) == await load(town, lines) == {"added": 4, "already_there": 1}
    assert await load(town, lines[::-1]) == {"already_there": 5}


async def test_a_new_list_updates_prices_and_ends_what_is_gone_only_on_request(town):
    await town.say("Q", "بدي ريو اقل من 5000")
    await town.network.say(DEALER, "لانسر 2006 للبيع بسعر 4500")
    await load(town, first := ["Rio,2012,5200", "Prius,2015,9800", "Camry,2018,15000", "Sunny,2016,6400"])
    second, both = ["Rio,2012,4900", "Prius,2015,9800", "Sunny,2016,6400,مباعة"], {"update": True, "end_missing": True}
    assert await load(town, second, dry_run=True) == {"added": 1, "already_there": 1, "marked_sold": 1}
    assert "ended" not in await load(town, ["Rio,2012,4900", "Camry,20188,15000"], dry_run=True, **both)
    assert await load(town, second, **both) == {"repriced": 1, "already_there": 1, "ended": 2}
    assert await on_offer(town) == ["lancer 4500", "prius 9800", "rio 4900"]
    assert await town.db.fetchval("SELECT count(*) FROM unswept WHERE ad_id > 1") == 0
    assert await town.notices("Q") == []
    assert await load(town, first[2:]) == {"added": 1, "already_there": 1}, "what is sold stays sold"


async def test_an_update_renews_what_is_still_listed(town, clock):
    await load(town, ["Rio,2012,5200"])
    clock.advance(days=31)
    await load(town, ["Rio,2012,5200"], update=True)
    assert "0791110001" in await town.say("R", "بدي ريو")


async def test_a_correction_outlasts_the_next_list_and_an_export(town, console):
    await load(town, ["Rio,2012,5200"])
    await console.do("ads/1/correct", mod="206")
    assert await load(town, ["Rio,2012,5200"]) == {"already_there": 1}
    assert await load(town, ["Rio,2012,2008"], update=True) == {"repriced": 1}
    assert await on_offer(town) == ["206@peugeot 2008"]
    exported = table_of(await (await console.http.get("/console/export")).read())
    post = posts.post_of(town.core.dictionary.reader, exported.rows[0]).post
    assert facts(post) == {"obj=saloon", "mod=206", "yea=2012", "pri=2008"}
    assert exported.notes == []


async def test_imported_ads_are_screened_like_any_other(town):
    await load(town, ["Camry,2018,15000,حول عربون كليك قبل المعاينة", "Camry,2019,111"])
    assert await on_offer(town) == ["camry None"]
    assert await town.db.fetchval("SELECT review_reason FROM ads WHERE state = 'held'") == "advance_payment"


async def test_an_import_does_not_bring_back_an_erased_persons_ads(town, clock):
    await load(town, ["Rio,2012,5200"])
    await town.network.say(DEALER, "امسح بياناتي")
    assert await load(town, ["Rio,2012,5200"]) == {"bad": 1}
    clock.advance(days=2)
    assert await load(town, [f"Rio,{clock():%Y-%m-%d}"], header="model,date") == {"added": 1}
