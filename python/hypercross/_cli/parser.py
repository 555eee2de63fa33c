"""The command's arguments and its help. Nothing here needs an extra."""

import argparse
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

from .. import __version__

_EXAMPLES = """\
examples:
  hypercross demo
  hypercross design inputs.csv --count 30 -o runs.xlsx
  hypercross fit runs.xlsx --ranges inputs.csv --target mass --target stress -o part.hcx
  hypercross suggest part.hcx --minimize mass --limit "stress<=250" --count 5
  hypercross report part.hcx --minimize mass --limit "stress<=250" --html part.html
  hypercross predict part.hcx designs.csv -o predicted.csv
  hypercross export part.hcx -o part.c

`hypercross COMMAND --help` lists a command's options."""

_TABLE = "a table (CSV, TSV, aligned text, ARFF, xlsx, Parquet or npy), or - for standard input"
_RANGES = "a table with a row for each input: its name, and its range, values or distribution"
_OUTSIDE = ["raise", "clamp", "nan", "extend"]
_MODEL = "a saved model, or - for standard input"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )

    def error(self, message: str) -> NoReturn:
        if message.endswith("--missing: expected one argument"):
            message += " (join a mark that starts with a dash, as in --missing=-1e30)"
        raise ValueError(f"{message}; see {self.prog} --help")


def _path(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return text


def _period(text: str) -> tuple[str, float]:
    column, _, period = text.rpartition("=")
    with suppress(ValueError):
        if column and 0 < float(period) < float("inf"):
            return column, float(period)
    raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=PERIOD, with a positive period")


def _coverage(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not between 0 and 1; for 90%, give 0.9")


def _count(text: str) -> int:
    with suppress(ValueError):
        if int(text) > 0:
            return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")


def _noise(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < float("inf"):
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 up")


def _add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="another gives other runs")


def _add_aims(parser: argparse.ArgumentParser) -> None:
    for goal, way in (("minimize", "low"), ("maximize", "high")):
        parser.add_argument(
            f"--{goal}",
            dest="goals",
            action="append",
            type=partial(lambda *pair: pair, goal),
            metavar="COLUMN",
            help=f"a target that should be {way}; with several goals, their trade-off",
        )
    parser.add_argument(
        "--limit",
        action="append",
        metavar='"stress<=250"',
        help="a limit that a target or an input must keep, in quotes; repeatable",
    )


def _add_table_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=_path,
        default="-",
        metavar="OUT.csv",
        help="the file to write: CSV, or by its suffix .xlsx, .parquet, .gz, .bz2, .xz or .zip "
        "(default: standard output)",
    )


def _add_table_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the table", "The layout is detected unless given.")
    add = group.add_argument
    add("--missing", action="append", metavar="TEXT", help="a mark for missing cells; repeatable")
    add("--delimiter", metavar="C", help="one character, 'tab', or 'space' for aligned columns")
    add("--decimal", metavar="MARK", help="the decimal mark: '.' or ','")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row is names")
    add("--skip", type=int, default=0, metavar="N", help="pass over the first N lines")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or 1-based number")


def _add_demo(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Find the lightest tube that holds an uncertain load, and its chance of failure. Then\n"
        "learn a rough function of three variables and a real terrain from random samples.\n"
        "Print the errors, integrals and rates, and save pictures of truth, fit and error."
    )
    parser.add_argument(
        "--out",
        type=_path,
        default="hypercross-demo",
        metavar="DIR",
        help="the folder for the pictures (default: %(default)s)",
    )


def _add_design(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Write a table of first runs that are spread evenly. INPUTS is a table like this:\n\n"
        "  name,low,high,kind,values,mean,deviation\n"
        "  thickness,1,5\n"
        "  ribs,2,12,whole\n"
        "  rate,1e-6,100,log\n"
        "  material,,,,steel; aluminium\n"
        "  load,,,normal,,100,15"
    )
    add = parser.add_argument
    add("ranges", type=_path, metavar="INPUTS", help=_RANGES)
    add("--count", type=_count, required=True, metavar="N", help="how many runs")
    add("--target", action="append", metavar="COLUMN", help="add an empty column; repeatable")
    _add_seed(parser)
    _add_table_output(parser)


def _add_fit(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [--target COLUMN]... [--inputs A,B,C] [options] -o MODEL"
    parser.description = (
        "Fit a model to a table's complete rows, and say what was left out and how good the\n"
        "model is. A column is a name or a 1-based number."
    )
    add = parser.add_argument
    add("file", type=_path, metavar="FILE", help=_TABLE)
    add("-o", "--output", type=_path, required=True, metavar="MODEL", help="the file to write")
    add(
        "--target",
        action="append",
        metavar="COLUMN",
        help="a column to predict; repeatable (default: the last column of numbers)",
    )
    add(
        "--inputs",
        action="append",
        metavar="A,B,C",
        help="the columns to predict from (default: other numbers, dates, and text of few labels)",
    )
    add("--ranges", type=_path, metavar="INPUTS", help=f"{_RANGES}. Only those columns are inputs")
    add("--exclude", action="append", metavar="A,B", help="columns to leave out")
    add("--categorical", action="append", metavar="A,B", help="columns whose values are labels")
    add(
        "--periodic",
        action="append",
        type=_period,
        metavar="COLUMN=PERIOD",
        help="a column that wraps round, as in wind=360; repeatable. A date's period is in seconds",
    )
    add("--keep-incomplete", action="store_true", help="use the rows that lack some inputs too")
    add(
        "--transform",
        choices=["auto", "log", "none"],
        default="auto",
        help="fit the targets' logarithms, or the targets as they are (default: what fits best)",
    )
    add("--robust", action="store_true", help="set aside rows far from what the others predict")
    add("--noise", type=_noise, metavar="N", help="the targets' known scatter; 0 for exact runs")
    add(
        "--outside",
        choices=_OUTSIDE,
        help="what the model does by default outside its ranges; extend continues its trend",
    )
    add("--no-rows", action="store_true", help="keep none of the table's rows in the model")
    _add_table_options(parser)


def _add_predict(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL FILE [-o OUT.csv] [options]"
    parser.description = (
        "Write each row of a table, and then its predictions. Columns are matched by\n"
        "name. A row that lacks an input gets an empty prediction."
    )
    add = parser.add_argument
    add("model", type=_path, metavar="MODEL", help=_MODEL)
    add("file", type=_path, metavar="FILE", help=_TABLE)
    _add_table_output(parser)
    add(
        "--interval",
        type=_coverage,
        metavar="0.9",
        help="add low_<target> and high_<target>, between which a new value lies so often",
    )
    add(
        "--inputs",
        action="append",
        metavar="A,B,C",
        help="the column for each of the model's inputs, in order, where the names differ",
    )
    add(
        "--outside",
        choices=_OUTSIDE,
        help="for a row outside the model's box: stop, use the nearest point of the box, leave "
        "the prediction empty, or continue the trend (default: what was saved with the model; "
        "or else clamp, or raise if the box was declared)",
    )
    _add_table_options(parser)


def _add_suggest(parser: argparse.ArgumentParser) -> None:
    parser.description = "Write a table of the settings to run next, the most useful first."
    add = parser.add_argument
    add("model", type=_path, metavar="MODEL", help=_MODEL)
    add("--count", type=_count, default=10, metavar="N", help="how many (default: %(default)s)")
    add(
        "--goal",
        choices=["learn", "minimize", "maximize", "boundary"],
        help="to lower the model's error (the default), to find the target's optimum, or to learn "
        "where the limits are crossed",
    )
    add("--target", metavar="COLUMN", help="the one to serve, if the model has several")
    _add_aims(parser)
    _add_seed(parser)
    _add_table_output(parser)


def _add_report(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Describe a model: how good it is, and which inputs matter. With goals and limits,\n"
        "give the best design, the trade-off, and the chance of passing each limit."
    )
    parser.add_argument("model", type=_path, metavar="MODEL", help=_MODEL)
    _add_aims(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print JSON in place of text")
    add("--html", type=_path, metavar="FILE", help="write one self-contained page, with pictures")


def _add_export(parser: argparse.ArgumentParser) -> None:
    parser.description = "Write a model for other programs to call, with values and gradients."
    parser.add_argument("model", type=_path, metavar="MODEL", help=_MODEL)
    parser.add_argument(
        "-o",
        "--output",
        type=_path,
        required=True,
        metavar="FILE",
        help="NAME.c for C99 source and the header NAME.h, or NAME.fmu for an FMI 2.0 unit",
    )


def parse(argv: Sequence[str] | None) -> argparse.Namespace | None:
    """The arguments, or None once help or the version is printed. A mistake is a ValueError."""
    parser = _Parser(
        prog="hypercross",
        description="Learn a function from a table of samples, predict with it, and explain it.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"hypercross {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    _add_demo(commands.add_parser("demo", help="show the method at work, with pictures"))
    _add_design(commands.add_parser("design", help="choose the first runs of a study"))
    _add_fit(commands.add_parser("fit", help="fit a model to a table"))
    _add_predict(commands.add_parser("predict", help="add a model's predictions to a table"))
    _add_suggest(commands.add_parser("suggest", help="choose the settings to run next"))
    _add_report(commands.add_parser("report", help="describe a model, as text, JSON or HTML"))
    _add_export(commands.add_parser("export", help="write a model as C source or an FMI unit"))
    try:
        arguments = parser.parse_args(argv)
    except SystemExit:
        return None
    if not arguments.command:
        parser.error(f"give a command: {', '.join(commands.choices)}")
    return arguments
