"""Which way the bytes went, from the words and arrows beside them."""

import re
from functools import lru_cache

from sniffer.packets import FROM_DEVICE, TO_DEVICE, UNKNOWN


def _table(towards: str, back: str) -> dict[str, int]:
    return dict.fromkeys(towards.split(), TO_DEVICE) | dict.fromkeys(back.split(), FROM_DEVICE)


# What the message is. This holds whoever wrote the log.
ROLES = _table(
    "request req query command cmd anfrage 请求 請求 要求 コマンド リクエスト",
    "response resp rsp res reply answer ans antwort 响应 应答 回复 返回 応答 レスポンス 返信",
)
# What the writer of the log did, who is taken to be the master unless a party is named.
ACTIONS = _table(
    "tx txd send sent sending snd transmit transmitted senden gesendet 发送 發送 送信",
    "rx rxd recv rcv rcvd receive received receiving empfangen 接收 收到 受信",
)
PARTIES = _table(
    "master host pc client hmi 主站 主机 上位机 マスタ", "slave device dev server plc 从站 从机 下位机 スレーブ"
)
# Words that are just as often part of a title ("Read D100"), and count only when they stand alone.
LONE_WORDS = PARTIES | _table("write written wrote out w t o s 发 写", "read in r i 收 读")
FILLERS = {"data", "byte", "bytes", "hex", "ascii", "len", "length", "frame", "packet", "message", "msg", "raw", "com"}
FILLERS |= {"port", "serial", "uart", "debug", "info", "dbg", "inf", "trace", "buffer", "rtu", "tcp", "modbus"}

_ASIAN_WORDS = sorted((word for word in ROLES | ACTIONS | LONE_WORDS if not word.isascii()), key=len, reverse=True)
ASIAN_LABEL = re.compile("|".join(word for word in _ASIAN_WORDS if len(word) > 1))
WORD = re.compile("|".join(_ASIAN_WORDS) + r"|[A-Z]?[a-z]{2,}|[A-Za-z]+|[^\W\d_]")
NO_WORD = re.compile(r"数据|データ|/dev/[\w/.]+|\btty\w+")  # the "dev" of a port's path is no party
RIGHT, LEFT = r"[-=]{0,3}>{1,5}|[→⇒➔»]", r"<{1,5}[-=]{0,3}|[←⇐«]"
ARROW = re.compile(f"({RIGHT})|{LEFT}")
LINK = re.compile(rf"([^\W\d_]{{1,20}})\d{{0,3}} ?(?:({RIGHT}| to )|{LEFT}| from ) ?([^\W\d_]{{1,20}})", re.IGNORECASE)
DEVICE_NAME = re.compile(r"\b[A-Za-z]\d")  # R100 and W0 are no labels
TAG = re.compile(r"<([^<>]{1,40})>")
OPPOSITE = {TO_DEVICE: FROM_DEVICE, FROM_DEVICE: TO_DEVICE}
MAX_LABEL = 200
MARK_ENDS = (" >", " <", ">>", "<<")
# The level and the source that a logger puts in front: "[V][modbus:199]: ".
LOGGER_TAGS = re.compile(r"^\W*\[[A-Z]\]\[[^\]]*\]")


def words_of(label: str) -> list[str]:
    """Return the words that carry meaning, in lower case."""
    words = (word.lower() for word in WORD.findall(NO_WORD.sub(" ", label)))
    return [word for word in words if word not in FILLERS]


def direction_of(label: str) -> int:
    return _direction(label[-MAX_LABEL:]) if label else UNKNOWN


@lru_cache(maxsize=256)
def _direction(label: str) -> int:
    label = TAG.sub(r" \1 ", LOGGER_TAGS.sub("", label))  # the brackets of <TX> are no arrows
    words = words_of(label)
    roles, actions = ({table[word] for word in words if word in table} for table in (ROLES, ACTIONS))
    if len(roles) == 1:
        return roles.pop()
    if len(actions) == 1:
        action = actions.pop()
        return OPPOSITE[action] if PARTIES.get(words[0]) == FROM_DEVICE else action  # "Slave TX"
    if link := LINK.search(label):
        ends = (link[1], link[3]) if link[2] else (link[3], link[1])
        sender, receiver = (PARTIES.get(name.lower()) == TO_DEVICE for name in ends)
        # A PLC is as often the master as the device, so only a master at one end settles it.
        return UNKNOWN if sender == receiver else TO_DEVICE if sender else FROM_DEVICE
    arrows = list(ARROW.finditer(label))
    if len(words) == 1 and (meaning := LONE_WORDS.get(words[0])) and not DEVICE_NAME.search(label):
        if arrows and words[0] in PARTIES and bool(words_of(label[: arrows[0].start()])) != bool(arrows[0][1]):
            return OPPOSITE[meaning]  # "PLC <-" and "-> PLC": the party receives
        return meaning
    if len(arrows) == 1 and (not words or arrows[0].start() == 0 or label.rstrip().endswith(MARK_ENDS)):
        return TO_DEVICE if arrows[0][1] else FROM_DEVICE
    return UNKNOWN


def is_only_label(text: str) -> bool:
    """Tell "TX:" and "Master -> Slave" from a sentence that happens to hold such a word."""
    known = [word in ROLES or word in ACTIONS or word in LONE_WORDS or word == "to" for word in words_of(text)]
    return known.count(False) <= (2 if text.rstrip().endswith(":") and len(known) < 4 else 0)
