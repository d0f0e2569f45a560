"""What the commands that analyse a file share: their options, and how they report."""

import argparse
import ast
import re
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from countlib.cli.options import positive
from countlib.cli.output import as_json, require_writable
from countlib.cli.report import Report
from countlib.errors import DataError, FitWarning
from countlib.io.writing import replace_file

FORMAT_VERSION = 1

_READING = ["sheet", "encoding", "sep", "decimal", "dates", "header", "missing", "zero"]
_ROLES = ["exposure", "offset", "weights", "unit", "time"]
_KEYWORDS = [
    *_READING,
    *_ROLES,
    "units",
    "base",
    "min_count",
    "threshold",
    "lines",
    "types",
    "columns",
]
_WORD = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\w+"""
_SCREEN = Path("-")


def set_up(parser: argparse.ArgumentParser, analyse: Callable[[Any], Report]) -> None:
    output = parser.add_argument_group("output")
    output.add_argument(
        "--json",
        type=Path,
        nargs="?",
        const=_SCREEN,
        metavar="FILE",
        help="write the results to this file or, with no file, print them as JSON",
    )
    output.add_argument(
        "--report", type=Path, metavar="FILE", help="write one web page, with the figures"
    )
    add = parser.add_argument_group("reading the file, where it leaves a doubt").add_argument
    add("--sheet", metavar="NAME", help="of a workbook; or a file in a zip")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--sep", type=_separator, metavar="CHAR", help="between cells; or tab, or space")
    add("--decimal", choices=".,", metavar="MARK", help="a point or a comma")
    add("--dates", choices=["dmy", "mdy", "ymd"], help="the order in a date such as 03/04/2020")
    add("--header", type=positive(int), metavar="LINE", help="of the column names, from 1")
    add("--missing", action="append", default=[], metavar="CODE", help="such as -999; repeatable")
    add("--zero", action="append", default=[], metavar="CODE", help="such as -; repeatable")
    parser.set_defaults(run=partial(_run, analyse))


def reading_options(options: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in _READING}
    # Before Python 3.13, argparse makes an empty list of the -- in --zero=--.
    return given | {
        key: ["--" if code == [] else code for code in given[key]] for key in ("missing", "zero")
    }


def in_flags(message: str) -> str:
    """One line, with the library's keywords spelt as options."""
    message = message.replace("time=False", "--consecutive")
    message = re.sub(r"\b(types|columns)=\{(.*?)\}", _pairs_as_flag, message)
    message = re.sub(r"\b(missing|zero)=(\[.*?\]|'[^']+')", _codes_as_flags, message)
    message = re.sub(r"(header=\d+), (?=lines=)", r"\1 ", message).replace("sep='\\t'", "--sep tab")
    keyword = rf"(?<![\w'\"-])({'|'.join(_KEYWORDS)})=(?:\((\w+), (\w+)\)|(?=(['\"\d-])?))"

    def flag(found: re.Match[str]) -> str:
        values = f" {found[2]} {found[3]}".upper() if found[2] else " " * bool(found[4])
        return f"--{found[1].replace('_', '-')}{values}"

    return " ".join(re.sub(keyword, flag, message).split())


def _pairs_as_flag(found: re.Match[str]) -> str:
    pairs = re.findall(rf"({_WORD}): ({_WORD})", found[2])
    words = ("=".join(map(_unquoted, pair)) for pair in pairs)
    return " ".join([f"--{found[1]}", *map(_for_shell, words)])


def _codes_as_flags(found: re.Match[str]) -> str:
    """With an equals sign, so that a code such as -- is not taken for an option."""
    codes = map(_unquoted, re.findall(_WORD, found[2]))
    return " ".join(
        f"--{found[1]}{'=' if code[0] == '-' else ' '}{_for_shell(code)}" for code in codes
    )


def _unquoted(word: str) -> str:
    return str(ast.literal_eval(word)) if word[0] in "'\"" else word


def _for_shell(word: str) -> str:
    """Double quotes work on Windows too."""
    return word if re.fullmatch(r"[\w=.+-]+", word) else f'"{word}"'


def _separator(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def _run(analyse: Callable[[Any], Report], options: argparse.Namespace) -> int:
    targets = {".json": options.json, ".html": options.report}
    for suffix, path in targets.items():
        if path and not (path == _SCREEN and suffix == ".json"):
            require_writable(path)
            # `--json data.csv` must not destroy the data.
            if path.exists() and not path.suffix.lower().startswith(suffix[:4]):
                raise DataError(
                    f"{path} exists, and would be lost. Give a name ending in {suffix}."
                )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", FitWarning)
        try:
            report = analyse(options)
        except DataError as error:
            # What the reader said of the same column has the remedy.
            names = re.findall(r"'[^']+'", str(error))[:1]
            said = [str(one.message) for one in caught if any(n in str(one.message) for n in names)]
            raise DataError(" ".join([str(error), *said[:1]])) from None
    report.notes = list(dict.fromkeys(in_flags(str(one.message)) for one in caught))
    content = as_json({"version": FORMAT_VERSION, **report.facts, "warnings": report.notes})
    if options.report:
        replace_file(options.report, report.as_html())
    if options.json and options.json != _SCREEN:
        replace_file(options.json, content)
    for note in report.notes:
        print(f"countlib: note: {note}", file=sys.stderr)
    print(content.rstrip() if options.json == _SCREEN else report.as_text())
    return int(not report.trusted)
