"""The kinds of text that the classifier tells apart. Each has a file in understand/examples, which describes it."""

from enum import StrEnum, auto


class Kind(StrEnum):
    # From a seller.
    OFFER = auto()
    OWNS = auto()
    MUSING = auto()
    SOLD = auto()
    WITHDRAW = auto()
    REPRICE = auto()
    SECOND_AD = auto()
    MEANT_BUY = auto()
    RENEW = auto()
    MY_ADS = auto()
    HIDE_NUMBER = auto()

    # From a buyer.
    SEARCH = auto()
    MORE = auto()
    CHEAPER = auto()
    DEARER = auto()
    NEWER = auto()
    BIGGER = auto()
    SMALLER = auto()
    PRICED_ONLY = auto()
    OPEN_LINE = auto()
    ASK_LINE = auto()
    BID = auto()
    DROP_CONDITION = auto()
    KEEP = auto()
    FOUND = auto()
    MY_SEARCHES = auto()
    MEANT_SELL = auto()
    REPORT_SOLD = auto()
    REPORT_NO_ANSWER = auto()
    REPORT_WRONG_PRICE = auto()
    REPORT_SCAM = auto()

    # From either.
    DETAIL = auto()
    CORRECT = auto()
    UNDO = auto()
    GOING_PRICE = auto()
    FAIR_PRICE = auto()
    YES = auto()
    NO = auto()

    # From anyone.
    GREETING = auto()
    THANKS = auto()
    ABOUT = auto()
    HELP = auto()
    COST = auto()
    HUMAN = auto()
    COMPLAINT = auto()
    STOP = auto()
    START = auto()
    ERASE = auto()
    OTHER_GOODS = auto()
    CHAT = auto()
    AUTO_REPLY = auto()
