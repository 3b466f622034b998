"""What the name of a column says about its cells. Each pattern is matched against words in lower case."""

import re
from functools import lru_cache

from gsym.data.reading.numerals import is_unit


def _any_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?:.* )?(?:{words})(?: .*)?")


def _only(words: str, beside: str) -> re.Pattern[str]:
    """Return the pattern of a name that has one of `words`, and otherwise only those or the words `beside`."""
    return re.compile(rf"(?=(?:.* )?(?:{words})(?: |$))(?:(?:{words}|{beside})(?: |$))+")


_MONEY = (
    r"amounts?|amt|loss(?:es)?|paid|payments?|payout|incurred|costs?|damages?|indemnity|compensation|settlement"
    r"|\w*betrag|schaden(?:h[öo]e?he|summe)?|montant|co[uû]t|importe|importo|monto|valor|\w*bedrag|\w*bel[øo]p+|beløb"
    r"|claim(?:amount|size|cost)|claims? (?:size|severity|value)|(?:size|value) claims?"
)
_CLAIM = "claims?|clm|loss(?:es)?|sinistres?|siniestros?|sinistro|schaden|schäden|schade|skader?"
_WHOLE = f"{_CLAIM}|total|gross|net|ultimate|final|size|value"

AMOUNT = _any_word(f"{_MONEY}|severity|size")
"""A name with a word for an amount in it, as "Legal costs" has."""

PLAIN_AMOUNT = _only(f"{_MONEY}|total", _WHOLE)
"""A name that can only mean the whole amount of a claim."""

MAYBE_AMOUNT = re.compile(rf"{AMOUNT.pattern}|{PLAIN_AMOUNT.pattern}|claims?|(?:gross|net|ultimate|agg)(?: claims?)?")
SIZE = _only("size|severity|claimsize", f"{_CLAIM}|amount")
GROUP_AMOUNT = _any_word("total|sum|agg|aggregate|average|avg|mean")
MEAN = _any_word(r"average|avg|mean|durchschnitt\w*|mittlere\w?|moyen|medio|promedio|gemiddelde?")
PAYMENT = _any_word("paid|payments?|payout|net|indemnity|settlement")
RESERVE = _any_word("reserves?|outstanding")
OTHER = _any_word(
    r"\w*id(?<!paid)|no|nr|num|numero|number|\w*nummer|ref|reference|index|row|count|code|policy|zip|postcode|age|ratio"
    r"|premium|deductible|limit|insured|exposure|frequency|type|year|quarter|month|day|date|period|grade|score|#"
    r"|zone|region|class|category|alter"
)
REMARK = _any_word("notes?|comments?|remarks?|description|bemerkung(?:en)?")

_MANY = (
    r"claims|losses|cases|events|accidents|incidents|payments|obs\w*|records|sinistres|siniestros|sinistros"
    r"|sinistri|casos|sch(?:ä|ae)den|fälle|schadenfälle|skader|skador|schades|szkód"
)
COUNT = re.compile(
    rf"(?:(?:total|{_CLAIM}) ?)*(?:counts?|cnt|freq|frequency|nb)(?: (?:{_CLAIM}))?|nb ?claim|\w*anzahl|antal|antskad"
    rf"|(?:total )?(?:no|nr|nbr|num|number|n|nb|#|anz|anzahl|nombre|n[uú]mero|a?antal+|cantidad|liczba) ?(?:{_MANY})"
    r"|claims (?:no|number|#)|häufigkeit|effectifs?|nj|occurrences|aantal|fr[eé][qc]uen(?:ce|cia|za|tie)|frekvens"
)
MAYBE_COUNT = re.compile(
    rf"(?!losses|payments|sch)(?:{_MANY})|number|nombre|no|nr|num|#|[nf](?: ?[ijk])?|quantit\w+|qty"
    r"|cantidad|liczba|ilość|počet|st(?:ü|ue)ck(?:zahl)?|menge|times|tally|multiplicity"
    r"|(?:(?:claim|case|sample|sampling) )?(?:weights?|wt)"
    r"|(?:count|number|no) (?:\w+ )?claims(?: .*)?|count claim .*|.*claims? count"
)
NUMBER_OF = re.compile(
    r"(?!.*(?:child|kinder|depend|vehicle|cars|driver|passenger|witness|door|seat|room|floor|stor[eiy]|cylinder|employee"
    r"|injur|day|week|month|year|prior|previous|past|leitzahl))(?:.* )?"
    r"(?:count|cnt|freq|frequency|qty|quantity|volume|many|claimants|(?:number|no|num|n|nb|nombre) \w+|\w*zahl)(?: .*)?"
)
"""A number of something that is not known to be a trait of a single claim."""
CLAIM_NUMBER = re.compile(
    rf"(?:(?:{_CLAIM}|\w+ claim|case|file|incident|occurrence) ?)?"
    r"(?:id|identifier|no|nr|nbr|num|number|nummer|ref|reference|key|#)|claim code|aktenzeichen"
    r"|(?:(?:id|no|nr|n|nº|num|n[uú]m[eé]ro) ?)?(?:claim|case|sinistre|siniestro|sinistro|dossier|expediente|szkody)"
)
CLAIM = re.compile(f"{_CLAIM}|case")
CURRENCY = _any_word("currency|curr?|ccy|w[äa]e?hrung|devise|moneda|valuta")
EXCHANGE = re.compile("(?:currency|ccy) (?:code|id)|(?:fx|exchange|currency)(?: rate)?|wechselkurs")
UNIT = re.compile("units?|scale|einheit")
DEDUCTIBLE = _any_word(
    r"deductibles?|deduct|ded|excess(?! loss)|retention|sir|threshold|attachment|truncation|truncated|franchise"
    r"|franquicia|franchigia|selbstbe\w+|selvrisiko|självrisk|egenandel|eigen risico|franquia|^(?:sb|xs)$"
)
LIMIT = _only(
    "limits?|policylimit|cap|capped|cens|censored|censoring|plafond|l[ií]mite|massimale|deckungssumme",
    f"{_CLAIM}|policy|cover|coverage|per|occurrence|amount|liability|indemnity|is|at|reached|hit|flag",
)
MAYBE_LIMIT = _any_word(
    r"\w*limit|lim|(?:sum|amount) ?(?:in|as)sured|insured (?:sum|value|amount)|tiv|t?si|cover|coverage|max|maximum"
    r"|versicherungssumme|höchst\w+|assurée?|asegurad[ao]|assicurat[ao]|verzekerde?|forsikringssum"
)
_END = f"{_CLAIM}|amount|size|band|class|bound|boundary|limit|end"
LOWER = _only("lower|low|from|min|minimum|von", _END)
UPPER = _only("upper|high|to|max|maximum|bis", _END)

DATE = _any_word(r"dates?|\w*datum|\w*dato|fecha|data|day|occurred")
YEAR = _any_word(r"year|yr|yy|yyyy|[afu]y|\w*jahr|ann[ée]e|año|anno|\w*jaar|år")
FINANCIAL = _any_word("financial|fiscal|fy|geschäftsjahr")
QUARTER = _any_word("quarter|qtr|quartal|trimestre")
MONTH = _any_word(r"month|mth|mon|mo|mm|\w*monat|mois|mes|mese|maand|måned")
DAY = _any_word("day|dy|dd|(?:schaden|unfall)?tag|jour|d[ií]a|giorno|dag")
WEEK = _any_word("week|woche|semaine")
_UNITS_OF_TIME = YEAR, QUARTER, MONTH, WEEK, DAY
PERIOD = re.compile("period|season")
_WHEN = (
    "dates?|dt|datetime|time|timestamp|when|day|month|mth|quarter|qtr|year|yr|period|season|week|woche|semaine|datum|dato"
    "|fecha|data|tag|zeit|monat|quartal|jahr|jour|mois|trimestre|ann[ée]e|d[ií]a|mes|año|giorno|mese|anno|dag"
    "|maand|måned|jaar|år|дата|日付|日期|päivä|päivämäärä|pvm|tarih|mon|mo|dy|index"
)
_EVENT = (
    rf"{_CLAIM}|schadens|skades?|acc|accident|incident|incurr\w+|event|occur\w*|fire|damage|injury|crash|collision|storm"
    r"|flood|theft|report\w*|notif\w+|open|opened|filed|received|paid|payment|settle\w+|closed?|transaction|posted"
    r"|posting|book\w+|service|calendar|financial|fiscal|underwriting|uw|origin|unfall|ereignis|melde|buchungs"
    r"|fnol|lodge\w+|submi\w+|made|logged|recorded|admission|treatment|death|invoice|hail|szkody|zdarzenia|evento"
    r"|survenance|ocurrencia|dol|[afu]y|on|at|utc|yyyy|yy|mm|dd"
)
CLAIM_DATE = re.compile(rf"(?:(?:policy year|{_WHEN}|{_EVENT}) ?){{0,6}}|\w")
"""A name that can only mean when a claim occurred or was handled."""

OTHER_DATE = re.compile(
    r".*(?:birth|\bdob\b|\bborn\b|geburt|naissance|nacimiento|nascita|geboorte|f[øö]d|licen[cs]e|incept|expir|effective"
    r"|renew|purchase|\bhire|buil[dt]|construct|manufact|model|vehicle|export|valuation|updated|development).*"
)


@lru_cache(maxsize=1 << 12)
def _words(name: str) -> str:
    found = re.findall(r"[^\W\d_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower().replace(" to date", ""))
    return " ".join(word for word in found if word not in ("the", "de", "du", "del", "der") and not is_unit(word))


def qualifier(name: str) -> str:
    """Return what the name of a year, month or day says besides, as "accident" in "Accident month"."""
    return " ".join(word for word in _words(name).split() if not any(part.fullmatch(word) for part in _UNITS_OF_TIME))


def says(name: str, pattern: re.Pattern[str]) -> bool:
    """Return whether a name, without its unit, fits a pattern. So may the lower of two rows alone."""
    lowest = _words(name.rpartition("\n")[2])
    return bool(pattern.fullmatch(lowest) or (not AMOUNT.fullmatch(lowest) and pattern.fullmatch(_words(name))))
