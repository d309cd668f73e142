import pytest

from matcher.search import Order

# Ads are posted by A, B, C… in turn. In an answer, capitals are exact and small letters near.
CASES = {
    "a model implies its country": (["لانسر 99 للبيع", "كليو 2001 للبيع"], "بدي سيارة يابانية", "A"),
    "no word in common": (["للبيع منزل مستقل في خلدا", "فيلا للبيع في الزرقاء"], "مطلوب فيلا في غرب عمان", "A"),
    "newest first": (["هوندا 97 للبيع", "سيفيك 2004 للبيع"], "مطلوب هوندا", "BA"),
    "twins": (["مورننج 2012 للبيع", "ريو 2012 للبيع"], "بدي بيكانتو", "A"),
    "a family": (["بي ام 520 موديل 2005", "بي ام 318 موديل 2005"], "بدي بي ام الفئة الخامسة", "A"),
    "exact hides near": (["لانسر 2008 ب 4000", "لانسر 2008", "لانسر 2008 ب 5200"], "بدي لانسر اقل من 5000", "A"),
    "silent before missing": (["لانسر 2008", "لانسر 2008 ب 5200"], "بدي لانسر اقل من 5000", "ab"),
    "the least widening": (["لانسر 2009 للبيع", "لانسر 2005 للبيع"], "بدي لانسر 2008", "a"),
    "closest, then newest": (["لانسر 2006 للبيع", "لانسر 2005 للبيع", "لانسر 2011 للبيع"], "بدي لانسر 2008", "acb"),
    "colour before numbers": (["ريو 2010 اسود", "ريو 2011 ابيض"], "بدي ريو 2010 ابيض", "a"),
    "numbers before the model": (["لانسر 2003 للبيع", "جالانت 2008 للبيع"], "بدي لانسر 2008", "a"),
    "the make before the country": (["جالانت 2008 للبيع", "كورولا 2008 للبيع"], "بدي لانسر 2008", "a"),
    "the class and country at last": (["كورولا 2008 للبيع", "لاندكروزر 2008 للبيع"], "بدي لانسر 2008", "a"),
    "another model keeps the fuel": (["كاديلاك اسكاليد 2021 للبيع"], "بدي تسلا موديل 3", ""),
    "not any car of the right year": (["مرسيدس E200 موديل 2008", "سيارة 2008 ب 3000"], "بدي لانسر 2008", ""),
    "not at twice the price": (["لانسر 2008 ب 8000"], "بدي لانسر اقل من 4000", ""),
    "only the make is named": (["ميتسوبيشي 2008 للبيع", "كيا 2008 للبيع"], "بدي لانسر 2008", "a"),
    "a neighbour before the city": (["شقة للبيع في تلاع العلي", "شقة للبيع في ماركا"], "بدي شقة بخلدا", "a"),
    "never another city": (["شقة للبيع في ماركا", "شقة للبيع في اربد"], "بدي شقة بخلدا", "a"),
    "never rent for sale": (["شقة للايجار في خلدا", "شقة في خلدا 300 دينار"], "بدي شقة للبيع بخلدا", ""),
    "never land for a flat": (["ارض للبيع في خلدا"], "بدي شقة بخلدا", ""),
    "never a pickup for a saloon": (["هايلكس 2010 للبيع"], "بدي كورولا 2010", ""),
    "never an exclusion": (["ريو 2010 اسود", "ريو 2005 ابيض"], "بدي ريو 2010 مش اسود", "b"),
    "an exclusion needs confirming": (["ريو 2010 للبيع"], "بدي ريو مش اسود", "a"),
    "a rival confirms an exclusion": (["ريو 2010 جير عادي", "ريو 2010 للبيع"], "بدي ريو مش اوتوماتيك", "A"),
    "silence is the usual fuel": (["ريو 2010 للبيع", "بريوس 2010 للبيع"], "بدي سيارة 2010 مش هايبرد", "A"),
    "never petrol for electric": (["ريو 2018 للبيع", "بريوس 2018 للبيع"], "بدي سيارة كهرباء", ""),
    "too old to be electric": (["جولف 2004 للبيع", "جولف 2017 للبيع"], "بدي جولف كهرباء", "b"),
    "never a town car for four-wheel drive": (["يارس 2014 ب 7000"], "بدي سيارة دفع رباعي ب 8000", ""),
    "a generation shows its years": (["بي ام e46 320", "بي ام 320 للبيع"], "بدي بي ام 320 موديل 2016", "b"),
    "and so does its nickname": (["مرسيدس بطة E200", "مرسيدس E200 للبيع"], "بدي E200 موديل 2012", "b"),
    "either fuel": (["ليف 2018 للبيع", "بريوس 2018 للبيع", "ريو 2018"], "بدي سيارة كهرباء او هايبرد", "BA"),
    "all features": (["ريو فتحة وجلد", "ريو 2010 فتحة"], "بدي ريو فتحة وجلد", "A"),
    "rents across periods": (
        ["شقة للايجار بخلدا 3000 سنوي", "شقة للايجار بخلدا 25 يومي", "شقة للايجار بخلدا 3600"],
        "بدي شقة للايجار بخلدا اقل من 300 شهري",
        "CA",
    ),
    "land by the dunum, the metre or whole": (
        ["ارض بجرش 2 دونم سعر المتر 9", "ارض بجرش 3 دونم ب 27 الف", "ارض بجرش دونم ب 20 الف"],
        "بدي ارض بجرش الدونم اقل من 10 الاف",
        "BA",
    ),
    "a quarter's rent": (["شقة للايجار بخلدا 900 كل 3 شهور"], "بدي شقة للايجار بخلدا اقل من 320", "A"),
    "a period means rent": (["شقة للبيع بخلدا", "شقة للايجار بخلدا"], "بدي شقة بخلدا شهري", "B"),
    "a total from a price per dunum": (["ارض بجرش 4 دونم سعر الدونم 9 الاف"], "بدي ارض بجرش اقل من 10 الاف", ""),
    "a down payment is no price": (["النترا 2018 اقساط دفعة 2000"], "بدي النترا اقل من 3000", "a"),
    "a neighbour before no place": (["شقة للبيع في تلاع العلي", "شقة للبيع 150 متر"], "بدي شقة بخلدا", "a"),
    "no place as a last resort": (["شقة للبيع 150 متر", "شقة للبيع في اربد"], "بدي شقة 150 متر بخلدا", "a"),
    "no place and nothing else confirmed": (["شقة للبيع 150 متر"], "بدي شقة بخلدا", ""),
    "a landmark is not its whole city": (
        ["شقة للايجار اربد الحي الجنوبي", "شقة للايجار في بيت راس"],
        "بدي شقة قرب جامعة اليرموك",
        "A",
    ),
    "either wish": (
        ["شقة ارضي بخلدا", "شقة بخلدا طابق ثالث مع مصعد", "شقة بخلدا طابق ثالث"],
        "بدي شقة بخلدا ارضي او فيها مصعد",
        "BA",
    ),
    "a budget alone wants prices": (
        ["ريو 2005 ب 2800", "لانسر 2003 ب 2500", "سيفيا 97 ب 1200", "مرسيدس 2020 مرخصة"],
        "بدي سيارة مرخصة لحد 3000",
        "cba",
    ),
    "a year alone wants years": (["ريو 2022 للبيع", "سيفيا للبيع"], "بدي سيارة موديل 2023", "ab"),
    "seats that a model is known for": (["برادو 2010", "ريو 2010", "توسان 7 راكب"], "بدي سيارة 7 راكب", "CA"),
    "no small car for seven": (["ريو 2010 للبيع"], "بدي سيارة 7 راكب", ""),
    "a distance in thousands": (["ريو 2015 عدادها 160", "ريو 2015 عدادها 80"], "بدي ريو عداد اقل من 100 الف", "B"),
    "a bare price is a budget": (["ريو 2010 ب 4000", "ريو 2012 ب 6000"], "بدي ريو ب 5000", "A"),
}


@pytest.mark.parametrize(("ads", "text", "answer"), CASES.values(), ids=CASES)
async def test_answers(broker, ads, text, answer):
    await broker.post(**dict(zip("ABCDE", ads, strict=False)))
    assert await broker.find(text) == answer


@pytest.mark.parametrize(("descending", "answer"), [(False, "CADB"), (True, "DACB")])
async def test_an_order_by_the_number_that_has_no_index(broker, descending, answer):
    await broker.post(
        A="ريو 2012 ماشية 90 الف كم", B="ريو 2013", C="ريو 2014 ماشية 40 الف كم", D="ريو ماشية 200 الف كم"
    )
    assert await broker.find("بدي ريو", order=Order("mil", descending)) == answer


async def test_nobody_is_offered_their_own_ad(broker):
    await broker.post(A="ريو 2010 للبيع", B="ريو 2011 للبيع")
    assert await broker.find("بدي ريو", owner="B") == "A"


async def test_one_seller_does_not_fill_a_page(broker):
    await broker.post(A="ريو 2001 للبيع", **{f"B{year}": f"ريو {year} للبيع" for year in range(2002, 2022)})
    assert await broker.find("بدي ريو") == "BBA"
    assert (await broker.page("بدي ريو")).more


async def test_real_searchers_never_see_sandbox_ads(broker):
    await broker.post(A="ريو 2010 للبيع")
    await broker.post(B="ريو 2011 للبيع", sandbox=True)
    assert await broker.find("بدي ريو") == "A"
    assert await broker.find("بدي ريو 2011") == "a"
    assert await broker.find("بدي ريو", sandbox=True) == "BA"


async def test_an_ad_past_its_time_is_not_found_even_before_the_upkeep_runs(broker, clock):
    await broker.post(A="ريو 2010 للبيع")
    clock.advance(days=31)
    assert await broker.find("بدي ريو") == ""
