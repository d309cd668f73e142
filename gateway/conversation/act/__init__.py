"""The second stage: one handler for each move changes the market, and gives the new state and a reply as meaning."""

from collections.abc import Awaitable, Callable
from typing import Any

from gateway.conversation import moves
from gateway.conversation.act import anyone, buying, lines, prices, selling, undoing
from gateway.conversation.act.turn import Outcome, Turn

HANDLERS: dict[type[moves.Move], Callable[[Turn, Any], Awaitable[Outcome]]] = {
    moves.Publish: selling.publish,
    moves.AskToPublish: selling.ask_to_publish,
    moves.AskSellOrBuy: selling.ask_sell_or_buy,
    moves.Amend: selling.amend,
    moves.ConfirmPrice: selling.confirm_price,
    moves.MakeSecondAd: selling.make_second_ad,
    moves.EndAds: selling.end,
    moves.RenewAds: selling.renew,
    moves.ListAds: selling.list_ads,
    moves.Find: buying.find,
    moves.ShowMore: buying.show_more,
    moves.FindCheaper: buying.find_cheaper,
    moves.KeepSearching: buying.keep,
    moves.CancelSearches: buying.cancel,
    moves.ListSearches: buying.list_searches,
    moves.OpenLines: lines.open_lines,
    moves.AskAboutLines: lines.answer,
    moves.ReferToSeller: lines.refer_to_seller,
    moves.ReportLine: lines.report,
    moves.TellGoingPrice: prices.tell_going_price,
    moves.JudgePrice: prices.judge_price,
    moves.Undo: undoing.undo,
    moves.Ask: anyone.ask,
    moves.Tell: anyone.tell,
    moves.NotUnderstood: anyone.hint,
    moves.Ignore: anyone.ignore,
    moves.SetNotifications: anyone.set_notifications,
    moves.SetLanguage: anyone.set_language,
    moves.CallOperator: anyone.call_operator,
    moves.Erase: anyone.erase,
}


async def act(turn: Turn, move: moves.Move) -> Outcome:
    return await HANDLERS[type(move)](turn, move)
