"""PC-Axis files: keywords that describe a cube, and then its values, last variable fastest."""

import codecs
import re
from collections import Counter
from itertools import product
from math import prod

import numpy as np

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.periods import read_label
from factorcast.data_catalog.readers.files import MAX_CELLS, MAX_SERIES, check_size
from factorcast.data_catalog.readers.grid import Grid, as_text
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.publishers.observations import read_layout
from factorcast.data_catalog.readers.publishers.source import Layout, Source
from factorcast.data_catalog.readers.reading import Reading, idle_notes

# By keyword and the variable or value that it is about, in the file's first language.
Keywords = dict[tuple[str, str], list[str]]

_START = re.compile(rb"(\xef\xbb\xbf)?\s*[A-Z][A-Z_-]+(\[[\w-]+\])?\s*=[^;]*;")
_ENTRY = re.compile(
    r'\s*([A-Z][A-Z\d_-]*)(\[[^\]]*\])?\s*(?:\(((?:"[^"]*"|[^")])*)\))?\s*=((?:"[^"]*"|[^";])*);'
)
_MONTH_OR_QUARTER = {
    "M": re.compile(r"month|kuukausi|månad|måned|monat|mois|mes", re.IGNORECASE),
    "Q": re.compile(r"quarter|(vuosi)?neljännes|kvartal|quartal|trimestre", re.IGNORECASE),
}
_AGAIN = "Download the table again, as PC-Axis or CSV."


def is_pcaxis(data: bytes) -> bool:
    return bool(_START.match(data[:20_000]) and re.search(rb"[;\n]\s*(STUB|HEADING)\s*=", data))


def read(data: bytes, name: str, options: ReadOptions) -> Reading:
    text, encoding = _decode(data, name, options.encoding)
    keywords, body = _parse(text, name)
    variables = [*keywords.get(("STUB", ""), []), *keywords.get(("HEADING", ""), [])]
    members = {variable: _members(keywords, variable) for variable in variables}
    time, labels = _periods(keywords, members, name)
    members[time[0]] = members[time[0]] or labels
    shape = [len(each) for each in members.values()]
    check_size(name, prod(shape), MAX_CELLS, "cells")
    keyed = any(keyword == "KEYS" for keyword, _ in keywords)
    values = _keyed_values(keywords, body, shape, name) if keyed else _values(body)
    if len(values) != prod(shape) or len(members) != len(variables):
        raise InputError(
            f"{name} has {len(values):,} values where its variables call for {prod(shape):,}, "
            f"so it is cut short or damaged. {_AGAIN}"
        )
    others = [variable for variable in variables if variable not in time]
    cube = np.array(values, dtype=object).reshape(shape)
    cells = cube.transpose([variables.index(v) for v in (*others, *time)]).reshape(-1, len(labels))
    check_size(name, len(cells), MAX_SERIES, "series")
    contents = "".join(keywords.get(("CONTENTS", "")) or keywords.get(("TITLE", ""), []))
    measure = "".join(keywords.get(("CONTVARIABLE", ""), []))
    sources = []
    for row, combination in enumerate(product(*(members[variable] for variable in others))):
        chosen = dict(zip(others, combination, strict=True))
        telling = [member for variable, member in chosen.items() if len(members[variable]) > 1]
        called = " ".join(telling) or chosen.get(measure) or contents or "value"
        unit = keywords.get(("UNITS", chosen.get(measure, ""))) or keywords.get(("UNITS", ""), [])
        title = ", ".join(filter(None, ["" if measure in chosen else contents, *combination]))
        sources.append(Source(called, labels, row, range(len(labels)), title, "".join(unit)))
    grid = Grid(f"{name}, DATA by series and period", f"PC-Axis in {encoding}", cells, ",")
    notes = ["The rows that KEYS does not list are read as missing."] * ("" in values)
    notes += idle_notes([*labels, *(source.name for source in sources)], options)
    return read_layout(grid, Layout("a PC-Axis cube", sources, notes=notes), options)


def _decode(data: bytes, name: str, chosen: str | None) -> tuple[str, str]:
    """Valid UTF-8 is UTF-8, whatever the file says. Without CHARSET it was written for DOS."""
    stated = re.search(rb'CODEPAGE\s*=\s*"([\w-]+)"', data)
    usual = "cp1252" if re.search(rb'CHARSET\s*=\s*"ANSI"', data, re.IGNORECASE) else "cp850"
    page = stated[1].decode() if stated else usual
    for encoding in [chosen] if chosen else ["utf-8", page]:
        try:
            return data.removeprefix(codecs.BOM_UTF8).decode(encoding), encoding
        except (UnicodeDecodeError, LookupError):
            continue
    raise InputError(
        f"{name} is not {chosen or page} text. Name its encoding, such as "
        f"{setting('encoding', 'cp1252')}."
    )


def _parse(text: str, name: str) -> tuple[Keywords, str]:
    keywords: Keywords = {}
    position, start = 0, re.compile(r"\s*DATA\s*=")
    while not (data := start.match(text, position)):
        if not (entry := _ENTRY.match(text, position)):
            line = text.count("\n", 0, len(text) - len(text[position:].lstrip())) + 1
            raise InputError(f"{name}, line {line}: a PC-Axis keyword is expected. {_AGAIN}")
        keyword, language, about, value = entry.groups()
        if not language:
            keywords[keyword, "".join(_strings(about or ""))] = _strings(value)
            if keyword == "KEYS":
                keywords[keyword, "".join(_strings(about or ""))] = [value.strip(' "\r\n').upper()]
            if step := re.match(r"\s*TLIST\((\w)", value):
                keywords["TLIST", ""] = [step[1]]
        position = entry.end()
    body = text[data.end() :].rstrip("\x1a")
    if body[-1:].strip() not in ("", ";", '"'):
        raise InputError(f"{name} ends within a value, so it is cut short. {_AGAIN}")
    return keywords, body


def _values(body: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', body.replace('""', "."))


def _keyed_values(keywords: Keywords, body: str, shape: list[int], name: str) -> list[str]:
    """Each row starts with its codes or values of the stub's variables, and rows may be absent."""
    stub = keywords.get(("STUB", ""), [])
    keys = [keywords.get(("".join(keywords.get(("KEYS", v), [])), v), []) for v in stub]
    if not stub or [len(each) for each in keys] != shape[: len(stub)]:
        raise InputError(f"{name}: KEYS does not match the variables of STUB. {_AGAIN}")
    places = [{key: place for place, key in enumerate(each)} for each in keys]
    cube = np.full((*shape[: len(stub)], prod(shape[len(stub) :])), "", dtype=object)
    words = re.findall(r'"[^"]*"|[^\s,;"]+', body)
    width = len(stub) + cube.shape[-1]
    for start in range(0, len(words), width):
        row = [as_text(word.strip('"')) for word in words[start : start + width]]
        at = tuple(place.get(key, -1) for place, key in zip(places, row, strict=False))
        if len(row) < width or -1 in at or cube[at][0]:
            raise InputError(
                f"{name}: row {start // width + 1} of DATA, which starts with '{row[0]}', is cut "
                f"short, comes twice or has an unknown key. {_AGAIN}"
            )
        cube[at] = [value or "." for value in row[len(stub) :]]
    return list(cube.flat)


def _strings(value: str) -> list[str]:
    """Quoted strings. Those with no comma between them are one, broken over lines."""
    runs = re.findall(r'(?:"[^"]*"\s*)+', value)
    return [as_text("".join(re.findall(r'"([^"]*)"', run))) for run in runs]


def _members(keywords: Keywords, variable: str) -> list[str]:
    """A variable's values. Those that share a name take on their codes."""
    names, codes = (keywords.get((keyword, variable), []) for keyword in ("VALUES", "CODES"))
    shared = Counter(names)
    if len(codes) != len(names):
        return names
    return [n if shared[n] == 1 else f"{n} {code}" for n, code in zip(names, codes, strict=True)]


def _periods(
    keywords: Keywords, members: dict[str, list[str]], name: str
) -> tuple[list[str], list[str]]:
    """The variable of time, or the two of years and their parts, and the periods' labels."""
    declared = [variable for variable in members if ("TIMEVAL", variable) in keywords]
    found = {}
    for variable in declared or members:
        step = "".join(keywords.get(("TLIST", ""), [])) if declared else ""
        lists = (
            keywords.get((keyword, variable), []) for keyword in ("VALUES", "CODES", "TIMEVAL")
        )
        spelt = [[_label(text, step) for text in texts] for texts in lists if texts]
        whole = [each for each in spelt if len(each) == len(members[variable] or each)]
        dated = [each for each in whole if all(map(_is_period, each))]
        if dated or (declared and whole):
            found[variable] = (dated or whole)[0]
    if len(found) != 1:
        raise InputError(
            f"{name} has {len(found)} variables of periods among {', '.join(members)}. "
            "Download a table that has one, as PC-Axis or CSV."
        )
    ((time, labels),) = found.items()
    for variable, parts in members.items() if all(len(label) == 4 for label in labels) else ():
        suffixes = [_suffix(variable, part) for part in parts]
        named = any(pattern.fullmatch(variable) for pattern in _MONTH_OR_QUARTER.values())
        count = sum(read_label(f"2000{suffix}") is not None for suffix in suffixes)
        if variable != time and (count if named else count >= max(4, len(parts) - 1)):
            # What is no month or quarter is the year's total, if it is the only such member.
            if len(parts) - count == 1:
                suffixes = [suffix * bool(read_label(f"2000{suffix}")) for suffix in suffixes]
            return [time, variable], [year + suffix for year in labels for suffix in suffixes]
    return [time], labels


def _is_period(label: str) -> bool:
    return bool(re.search(r"(?<!\d)(1[7-9]|20)\d\d", label) and read_label(label))


def _label(text: str, step: str) -> str:
    """TIMEVAL writes the first quarter as 20201, and Spain as 2020TI."""
    if step in ("H", "Q", "M", "W") and re.fullmatch(r"\d{5,6}", text):
        return f"{text[:4]}{step}{text[4:]}"
    return re.sub(r"(?<=^\d{4})T(?=[IV]+$)", " ", re.sub(r"(?<=^\d{4})[UV](?=\d\d$)", "W", text))


def _suffix(variable: str, part: str) -> str:
    unit = next((unit for unit, word in _MONTH_OR_QUARTER.items() if word.fullmatch(variable)), "")
    number = re.fullmatch(r"(\d\d?)(?:\.|st|nd|rd|th)?(?: [^\W\d]+)?", part)
    if not unit and (number or re.fullmatch("[IV]+", part)):
        return f" class {part}"  # no period: only a variable's name can make 1 or I a quarter
    return f" {unit}{number[1]}" if number else f" {part}"
