"""The phone simulator's page."""

from aiohttp import web

from gateway.carriers import BadRequest
from gateway.common import phones
from gateway.console.visit import Visit
from gateway.flow import simulator

_OTHER_NUMBERS = (simulator.FIRST_NUMBER, "0790000002", "0790000003")


def _number(visit: Visit) -> str | None:
    return phones.normalise(visit.value("number") or simulator.FIRST_NUMBER, visit.core.settings.market.region)


async def show(visit: Visit, status: int = 200, problem: str | None = None) -> web.Response:
    number = _number(visit)
    async with visit.core.database.browsing() as db:
        lines = await simulator.transcript(db, phones.simulated(number)) if number else []
    wordings = [domain.wording for domain in visit.core.dictionary.reader.domains.values()]
    return visit.render(
        "phone",
        status if number else 400,
        number=visit.phone(number) if number else visit.value("number"),
        problem=problem if number else "not_a_number",
        lines=[line for line in lines if line.incoming or line.state == "sent"],
        examples=[text for wording in wordings for text in (wording.ad, wording.search)],
        numbers=_OTHER_NUMBERS,
    )


async def send(visit: Visit) -> web.Response:
    text = visit.value("example") or visit.value("text")
    if not (number := _number(visit)):
        return await show(visit)
    try:
        if text:
            await simulator.send(visit.core, visit.inbox, [(number, text)])
    except BadRequest as error:
        return await show(visit, 400, str(error))
    return visit.redirect("phone", number=visit.phone(number))


async def load_demo(visit: Visit) -> web.Response:
    await simulator.send(visit.core, visit.inbox, simulator.demo_ads())
    async with visit.core.database.transaction() as db:
        await visit.audit(db, "load_demo")
    return visit.redirect("phone", number=visit.value("number"), loaded=len(simulator.demo_ads()))
