"""Names that are probably one name mistyped, such as Plaecbo beside Placebo."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import combinations
from typing import NamedTuple

import pandas as pd

_TOKEN = re.compile(r"(?<![\d.])-?\d+(?:\.\d+)?|\d+|[^\W\d_]+")
_LOOK_ALIKES = str.maketrans("oli", "011")
_ROMAN = re.compile("[ivx]+")
_LEAST_LIKENESS = 0.8
"""Of two words, by difflib: one wrong letter in five."""
_LEAST_LETTERS = 3
_MOST_COMPARED = 200
"""More words than this in one place of a name are codes, which lie close by design."""
_LEAST_ROWS_A_SUBJECT = 3

Pairs = Iterator[tuple[str, str]]


class NearMiss(NamedTuple):
    rare: str
    usual: str


def near_misses(names: pd.Series, *, subjects: bool = False) -> list[NearMiss]:
    """The pairs of names that may be one, misspelt. `names` has a text a row.

    Names that differ in a number or a code letter are not near.
    """
    counts = names[names != ""].value_counts(sort=False).to_dict()
    pairs = [*_same_but_for_form(counts, subjects)]
    pairs += _strayed_rows(counts) if subjects else _one_word_apart(counts)
    order = {name: (count, -place) for place, (name, count) in enumerate(counts.items())}
    return list(dict.fromkeys(NearMiss(*sorted(pair, key=order.__getitem__)) for pair in pairs))


def _tokens(name: str, signed: bool = True) -> tuple[str, ...]:
    """Words and numbers, without case, accents, punctuation or leading zeros."""
    plain = unicodedata.normalize("NFKD", name).casefold().replace("−", "-").replace("–", "-")
    plain = "".join(each for each in plain if not unicodedata.combining(each))
    found = _TOKEN.findall(plain if signed else plain.replace("-", " "))
    return tuple(re.sub(r"^(-?)0+(?=\d)", r"\1", token) for token in found)


def _same_but_for_form(counts: dict[str, int], subjects: bool) -> Pairs:
    """`S-01` and `s1`; `Low dose` and `Lowdose`; `SO1`, with a letter, and `S01`."""
    first: dict[tuple[str, str], str] = {}
    for name in sorted(counts, key=counts.__getitem__, reverse=True):
        spaced = " ".join(_tokens(name, signed=not subjects))
        joined = re.sub(r"(?<!\d) | (?!\d)", "", spaced) or name
        looks = "".join(name.casefold().split()).translate(_LOOK_ALIKES)
        for key in (("words", joined), ("looks", looks)):
            if (usual := first.setdefault(key, name)) != name:
                yield name, usual


def _one_word_apart(counts: dict[str, int]) -> Pairs:
    by_rest: dict[tuple[tuple[str, ...], ...], list[tuple[str, str]]] = defaultdict(list)
    for name in counts:
        tokens = _tokens(name)
        for place, word in enumerate(tokens):
            if word.isalpha() and not _ROMAN.fullmatch(word):
                by_rest[tokens[:place], tokens[place + 1 :]].append((name, word))
    for alike in by_rest.values():
        for (a, first), (b, second) in combinations(alike[:_MOST_COMPARED], 2):
            uneven = 2 * min(counts[a], counts[b]) <= max(counts[a], counts[b])
            if _is_slip(first, second, uneven):
                yield a, b


def _is_slip(first: str, second: str, uneven: bool) -> bool:
    """Short words, as the sequences ABC and ACB, count only where one is much the rarer."""
    longest = max(len(first), len(second))
    if first == second or abs(len(first) - len(second)) > 1 or longest < _LEAST_LETTERS:
        return False
    if longest == _LEAST_LETTERS and not uneven:
        return False
    likeness = SequenceMatcher(None, first, second).ratio()
    return likeness >= _LEAST_LIKENESS or (uneven and sorted(first) == sorted(second))


def _strayed_rows(counts: dict[str, int]) -> Pairs:
    """Subjects' numbers lie close by design. One row is a slip if a near subject lacks one."""
    usual = int(pd.Series(counts).mode().max()) if counts else 0
    if usual < _LEAST_ROWS_A_SUBJECT:
        return
    short = defaultdict(list)
    for name in (name for name, count in counts.items() if count == usual - 1):
        for key in _less_one_letter(name):
            short[key].append(name)
    for name in (name for name, count in counts.items() if count == 1):
        for key in _less_one_letter(name):
            yield from ((name, other) for other in short[key])


def _less_one_letter(name: str) -> list[str]:
    """Two names share one of these if a letter was dropped, added, changed or swapped."""
    return [name, *(name[:place] + name[place + 1 :] for place in range(len(name)))]
