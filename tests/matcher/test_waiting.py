import asyncio
from datetime import timedelta

from matcher import ads, search, sweep, waiting
from matcher.post import Post
from matcher.transaction import Owner
from schema.session import together

LIFE = timedelta(days=30)


async def test_a_match_closes_the_search(broker):
    await broker.wait("بدي ريو اقل من 5000")
    assert await broker.post(A="ريو 2010 ب 5200") == []
    assert await broker.post(B="ريو 2010 للبيع") == []
    assert await broker.post(C="ريو 2010 ب 4800") == ["buyer"]
    assert await broker.post(D="ريو 2011 ب 4800") == []


async def test_a_kept_search_hears_of_each_ad_once(broker):
    await broker.wait("بدي ريو", keep=True)
    await broker.wait("بدي كيا", keep=True)
    assert await broker.post(A="ريو 2010 للبيع") == ["buyer"]
    assert await broker.post(A="للبيع ريو موديل ٢٠١٠") == []
    async with broker.market() as market:
        await ads.end(market, [1], sold=False)
    assert await broker.post(A="ريو 2010 للبيع") == []
    assert await broker.post(A="ريو 2011 للبيع") == ["buyer"]


async def test_who_is_not_told(broker, clock):
    await broker.wait("بدي ريو", "expired")
    clock.advance(days=15)
    await broker.wait("بدي ريو", "A")
    await broker.wait("بدي ريو", "paused", paused=True)
    await broker.wait("بدي ريو", "real")
    await broker.wait("بدي ريو", "simulated", sandbox=True)
    assert await broker.post(A="ريو 2009 للبيع", sandbox=True) == ["simulated"]
    assert await broker.post(A="ريو 2010 للبيع") == ["real"]


async def test_a_repeated_search_is_one_and_the_oldest_gives_way(broker):
    assert [await broker.wait(text) for text in ("بدي ريو", "مطلوب كيا ريو", "بدي ليف")] == [1, 1, 2]
    for year in range(2000, 2019):
        await broker.wait(f"بدي كامري {year}")
    async with broker.market() as market:
        assert [own.number for own in await waiting.owned(market, "buyer")] == list(range(21, 1, -1))


async def swept(broker):
    async with broker.market() as market:
        noted = await sweep.unswept(market.db, 100)
    async with broker.market() as market:
        return [match.owner.id for match in await sweep.sweep(market, noted)]


async def test_an_ad_and_a_search_that_commit_together_meet_in_the_sweep(broker):
    async with broker.market() as searching:
        await sweep.mark_batch(searching.db)
        await waiting.wait(searching, broker.query("بدي ريو"), LIFE)
        assert await broker.post(A="ريو 2010 للبيع") == []
        assert len(await sweep.open_batches(searching.db)) == 1
    assert sorted(await asyncio.gather(swept(broker), swept(broker))) == [[], ["buyer"]]


async def test_two_ads_at_once_close_a_search_once(broker):
    await broker.wait("بدي ريو")
    async with broker.market() as market:
        first = await broker.publish(market, "A", "ريو 2010 للبيع")
        assert await broker.post(B="ريو 2011 للبيع") == []
    assert len(first) == 1
    assert await swept(broker) == []


async def test_calls_that_share_a_statement_each_get_their_own_answer(broker):
    await broker.post(A="ريو 2010 للبيع", B="ليف 2015 للبيع")
    await broker.wait("بدي صني", "C")
    await broker.wait("بدي كامري", "D")
    texts = {"A": "صني 2012 للبيع", "B": "ليف 2015 للبيع", "E": "كامري 2018 للبيع"}
    async with broker.market() as market:
        numbers = await together(waiting.wait(market, broker.query("بدي صني", owner), LIFE) for owner in "CDF")
        posted = await together(
            ads.publish(market, Owner(owner), Post.read(broker.reader, "sell", text), LIFE)
            for owner, text in texts.items()
        )
        matches = await together(waiting.offer(market, ad.id) for ad in posted)
        pages = await together(
            search.find(market, broker.query(f"بدي {name}"), search.Paging(6)) for name in ("ليف", "شقة", "كامري")
        )
    assert numbers == [1, 2, 1]
    told = [
        (ad.number, not ad.before, "".join(m.owner.id for m in own)) for ad, own in zip(posted, matches, strict=True)
    ]
    assert told == [(2, True, "CDF"), (1, False, ""), (1, True, "D")]
    assert [[hit.owner for hit in page.hits] for page in pages] == [["B"], [], ["E"]]
