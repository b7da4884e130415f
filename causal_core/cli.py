"""The `causal-core` command."""

import argparse
import atexit
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Any

from causal_core.discovery import discover
from causal_core.errors import InputError
from causal_core.links import METHODS
from causal_core.result.export import check_destination
from causal_core.settings import whole_number
from causal_core.study import reproduce
from causal_core.table.transforms import TRANSFORMS
from causal_core.transfer import CONDITIONINGS
from causal_core.validation import CORRECTIONS

# Messages are written for Python, and give the remedy as an argument.
OPTION_IN_MESSAGE = re.compile(
    r"\b(time|trial|columns|transpose|missing|header|separator|decimal|dayfirst|encoding|sheet"
    r"|lags|transform|period|interpolate)=(True|False|'[^']*'|-?\d+(?:\.\d+)?)?"
)


def main(argv: Sequence[str] | None = None) -> int:
    """Return the exit status: 0, 2 for unusable input, 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Names that the terminal cannot show.
    if argv is None:  # A process of its own. Collecting the libraries' objects takes a fifth of it.
        gc.freeze()
        atexit.register(gc.freeze)
    args = _parser().parse_args(argv)
    try:
        status = args.run(args)
        sys.stdout.flush()
        return int(status)
    except InputError as error:
        print(f"causal-core: {_with_flags(str(error))}", file=sys.stderr)
        return 2
    except MemoryError:
        print("causal-core: Out of memory. Use fewer variables, lags or rows.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("causal-core: Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # As under `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _discover(args: argparse.Namespace) -> int:
    options = {name: value for name, value in vars(args).items() if name != "run"}
    files, out, resamples = (
        options.pop("file"),
        options.pop("out", None),
        options.pop("bootstrap", None),
    )
    resampling = {k: options.pop(k) for k in ("workers", "scheduler") if k in options}
    if resampling and resamples is None:
        raise InputError(f"--{min(resampling)} serves the bootstrap only. Add --bootstrap 100.")
    if resamples is not None:
        whole_number("--bootstrap", resamples, 1)
    if out is not None:
        check_destination(out)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(
            f"Warning: {_with_flags(str(message))}", file=sys.stderr
        )
        net = discover(files[0] if len(files) == 1 else files, **options)
        if resamples is not None:
            net = net.bootstrap(resamples, **resampling)
        try:
            # The same table gives the same stdout, however its file was spelt.
            summary, *details = net.notes
            print(summary, flush=True)
            for detail in details:
                print(_with_flags(detail), file=sys.stderr)
            print(net._findings(None))
        finally:  # A reader that closes the pipe early must not cost the results.
            if out is not None:
                net.save(out)
                print(f"Saved in {out}", file=sys.stderr)
    return 0


def _with_flags(message: str) -> str:
    def as_flag(match: re.Match[str]) -> str:
        name, value = match.groups()
        if value in ("True", "False", None):
            return f"--no-{name}" if value == "False" else f"--{name}"
        return f"--{name} {value}"

    return OPTION_IN_MESSAGE.sub(as_flag, message)


def _lags(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?\d+", text) else text


def _separator(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="causal-core",
        description="Who drives whom among many variables, from short time series.",
    )
    parser.add_argument("--version", action="version", version=metadata.version("causal-core"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    # Options that are not given stay absent, so that the defaults are those of `discover`.
    find = commands.add_parser(
        "discover",
        help="find the links in a table of time series",
        description="Print what was read and the links found, strongest first.",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    _add_discover_arguments(find)
    find.set_defaults(run=_discover)
    rerun = commands.add_parser("reproduce", help="run the notebooks of the compendium")
    reproduce.add_arguments(rerun)
    rerun.set_defaults(run=reproduce.run)
    return parser


def _add_discover_arguments(parser: argparse.ArgumentParser) -> None:
    names: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME"}
    either: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
    add = parser.add_argument
    add("file", nargs="+", metavar="FILE", help="CSV, TSV, text, xlsx or npy; several are trials")
    add("--out", metavar="FOLDER", help="save links, matrices, GraphML, pictures and settings")

    add = parser.add_argument_group("analysis").add_argument
    add("--lags", type=_lags, metavar="N", help="steps to look back (default: auto)")
    add("--method", choices=METHODS, help="default: auto")
    add("--gamma", type=float, help="regularisation of logo, glasso and ridge (default: 0.1)")
    add("--conditioning", choices=CONDITIONINGS, help="on the other variables (default: all)")
    add("--alpha", type=float, help="level of the tests (default: 0.05)")
    add("--correction", choices=CORRECTIONS, help="for testing many pairs (default: fdr)")
    add("--sources", **names, help="the only variables that may drive others")
    add(
        "--forbidden",
        nargs=2,
        action="append",
        metavar=("SOURCE", "TARGET"),
        help="rule out a link",
    )
    add("--transform", choices=TRANSFORMS, action="append", help="may be repeated")
    add("--period", type=int, metavar="N", help="rows in a season (default: from the dates)")
    add("--interpolate", action="store_true", help="fill gaps of up to three steps")
    add("--bootstrap", type=int, metavar="N", help="add each link's stability over N resamples")
    add("--seed", type=int, metavar="N", help="of the bootstrap (default: 0)")
    add("--workers", type=int, metavar="N", help="processes for the bootstrap (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run the bootstrap")

    add = parser.add_argument_group("reading (detected unless given)").add_argument
    add("--time", **names, help="the column of times, or the parts of a date")
    add("--no-time", dest="time", action="store_false", help="take the rows as they stand")
    add("--trial", **names, help="the columns that label trials or subjects")
    add("--no-trial", dest="trial", action="store_false", help="ignore such labels")
    add("--columns", **names, help="the variables to keep")
    add("--transpose", action="store_true", help="variables are in rows, and time runs across")
    add(
        "--missing",
        nargs="+",
        action="extend",
        metavar="CODE",
        help="further codes of a missing value",
    )
    add("--header", **either, help="whether the first row holds names")
    add("--separator", type=_separator, metavar="CHAR", help="a character, tab or space")
    add("--decimal", metavar="MARK", help="a point or a comma")
    add("--dayfirst", **either, help="whether 01/02/2024 is in February")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--sheet", metavar="NAME", help="of a workbook")
