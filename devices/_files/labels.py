"""Split a channel's label into words, and find the role that they name in the `vocabulary`."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from devices._files import vocabulary
from devices._files.vocabulary import NO_UNITS, ONLY_ALONE, QUALIFIERS, UNMISTAKABLE
from devices.samples import Role

PER_MINUTE = re.compile(r"(1|b|br|breaths?|beats?)?[/_]min|min\^?-1|b?r?pm", re.IGNORECASE)
_ACCELERATION = re.compile(r"m?g|m/s(\^?2|²|/s)")  # in lower case, since G is also the gauss
_UNIT_AFTER_NAME = re.compile(
    r"(.+?)\s*(?:[(\[](.*)[)\]]"
    r"|[_\s,/.]+(?:in\s)?([muµμn]?s|m?sec|(?:milli)?seconds|min|minutes|h|b?r?pm|hz|pct|percent"
    r"|[muµμ]?v|m?l|l[_/]?(?:s|min)|[1b]/min|k?m|ft|m?g|[hk]?pa|mbar|mmhg|au)"
    r"|[_\s]*(%)|\.\d+m?s)",  # the last is ResMed's sampling interval, as in Flow.40ms
    re.IGNORECASE,
)
_SOURCE = re.compile(
    r"^(latest|run|data ?set|daten)[^:]*:"
    r"|(\b[ab])?, [xy], (rspec|rsp2|ecg2)-r$|( -|,) (ers|da|nico|oxy)100[a-e]$",
    re.IGNORECASE,
)
"""What Vernier writes before a label, and Biopac after it."""
_VALUE_OR_RATIO = re.compile(r"[:=<>]\s*\d|\d\W\d+\W\d|/\s*$")  # "HR: 72", a date, or "VE/"
_BY_PUNCTUATION = re.compile(r"[^\W_]+")
_BY_CASE = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+")
_LONGEST_LABEL = 80
_MOST_PARTS = 4  # of one word, as in "S.p.O.2"
_MOST_UNKNOWN_WORDS = 2  # with more, it is a sentence
_UNKNOWN = "?"


class Match(NamedTuple):
    """A match says which role a label names, and how well. The better match sorts first."""

    is_guess: bool
    """Whether the label also has a word that is not known."""
    rank: int
    """The rank of the name among those of its role, from 0 for the best."""
    is_qualified: bool
    """Whether the label has a qualifier, such as a number or a maker."""
    role: Role


class _Name(NamedTuple):
    """A name is a set of words that a label must have, and the further words that it may have."""

    role: Role
    rank: int
    needed: frozenset[str]
    allowed: frozenset[str]


def _parse(table: Mapping[Role, Sequence[str]]) -> Iterator[_Name]:
    for role, ranks in table.items():
        for rank, names in enumerate(ranks):
            for name in names.split("|"):
                needed, _, allowed = name.strip(" ]").partition("[")
                yield _Name(role, rank, frozenset(needed.split()), frozenset(allowed.split()))


_NAMES = tuple(_parse(vocabulary.NAMES))
_NAMES_PER_MINUTE = tuple(_parse(vocabulary.NAMES_PER_MINUTE))
_NAMES_IN_G = tuple(_parse(vocabulary.NAMES_IN_G))
_WORDS = {
    **{w: w for n in _NAMES + _NAMES_PER_MINUTE + _NAMES_IN_G for w in n.needed | n.allowed},
    **{f"{number:0{digits}}": "number" for number in range(13) for digits in (1, 2)},
    **{word: word for word in vocabulary.SPELLINGS},
    **{each: word for word, others in vocabulary.SPELLINGS.items() for each in others.split()},
}
"""The word that each known spelling stands for."""


def split_unit(label: str) -> tuple[str, str]:
    """Split a label such as `SpO2 (%)` or `rr_ms` into its name and its unit, if any."""
    found = len(label) <= _LONGEST_LABEL and _UNIT_AFTER_NAME.fullmatch(label.strip())
    if not found:
        return label.strip(), ""
    return found[1], (found[2] or found[3] or found[4] or "").strip()


def is_known_label(label: str) -> bool:
    """Return whether this is a usual label of any role, and unlike a title or a note."""
    found = match(label)
    if not found or found.is_guess:
        return False
    name = split_unit(label)[0]
    return " " not in name or not {"data", "maker"}.intersection(words(name))  # "Polar ECG data"


@lru_cache(maxsize=4096)
def match(label: str, unit: str = "") -> Match | None:
    """Return the role that a label names, if any. `unit` is one that the file gives apart."""
    if len(label) > _LONGEST_LABEL or not any(map(str.isalpha, label)):
        return None
    name, own_unit = split_unit(label)
    names = _NAMES
    if PER_MINUTE.fullmatch(unit or own_unit):
        names = _NAMES_PER_MINUTE + names
    elif _ACCELERATION.fullmatch(unit or own_unit):
        names = _NAMES_IN_G + names
    # "Resp (nasal)" is a label as a whole, and "Resp (mV)" only without its unit.
    whole = _best(label, names)
    if name == label or (whole and not whole.is_guess):
        return whole
    found = _best(name, names)
    is_other = own_unit.lower() in NO_UNITS and "/" not in label  # but "HR/min" has a unit
    return None if found and is_other and found.role is not Role.TIME else found


def words(label: str) -> list[str]:
    """Return a label's words, each as the vocabulary names it, or as "?" if it is not known."""
    letters = unicodedata.normalize("NFKD", _SOURCE.sub("", label[:_LONGEST_LABEL]))
    return _split("".join(each for each in letters if not unicodedata.combining(each)))


def _best(label: str, names: Sequence[_Name]) -> Match | None:
    """Return the match of the name that accounts for the most of a label's words."""
    if _VALUE_OR_RATIO.search(label):
        return None
    listed = words(label)
    present = set(listed)
    if len(present) > 1 and len(present - QUALIFIERS) == 1 and present & ONLY_ALONE:
        return None
    may_guess = "/" not in label and listed.count(_UNKNOWN) <= _MOST_UNKNOWN_WORDS
    matches = []
    for name in names:
        if name.needed <= present:
            extra = present - name.needed - name.allowed
            strange = extra - QUALIFIERS
            is_guess = may_guess and strange == {_UNKNOWN} and bool(name.needed & UNMISTAKABLE)
            if is_guess or not strange:
                matches.append((len(extra), Match(is_guess, name.rank, bool(extra), name.role)))
    # Of equal matches the first is taken, so that a name that needs the unit wins.
    return min(matches, key=lambda each: each[0])[1] if matches else None


def _split(text: str, pattern: re.Pattern[str] = _BY_PUNCTUATION) -> list[str]:
    """Split text into words at its punctuation, and an unknown part at its capitals and digits.

    Parts that spell one word together, as in `V'E` and `Heart Rate`, are that word.
    """
    parts = pattern.findall(text)
    found: list[str] = []
    while parts:
        joined = ["".join(parts[:count]).casefold() for count in range(1, _MOST_PARTS + 1)]
        count = max((at for at, each in enumerate(joined, 1) if each in _WORDS), default=1)
        if known := _unglue(joined[count - 1]):
            found += known
        else:
            found += [_UNKNOWN] if pattern is _BY_CASE else _split(parts[0], _BY_CASE)
        del parts[:count]
    return found


@lru_cache(maxsize=4096)
def _unglue(text: str) -> tuple[str, ...]:
    """Return the fewest known words that spell all of this text, as in `chestdc`, if any do.

    Only the last may be one letter or digit, or else nearly any text could be spelled.
    """
    if text in _WORDS:
        return (_WORDS[text],)
    ways = [
        (_WORDS[text[:size]], *rest)
        for size in range(len(text) - 1, 1, -1)
        if text[:size] in _WORDS and not text[0].isdigit() and (rest := _unglue(text[size:]))
    ]
    return min(ways, key=len, default=())
