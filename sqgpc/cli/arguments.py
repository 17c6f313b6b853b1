"""The command line's grammar. It imports nothing heavy, so that --help is instant."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from sqgpc import __version__
from sqgpc.system.terminal_text import harmless

COMMANDS = {
    "run": "solve a problem with no screen",
    "estimate": "estimate F at a point, with its interval and the spread of f",
    "compare": "run methods side by side, on all cores or on a cluster",
    "new": "make a problem folder that runs as it is",
    "check": "load a problem and tell what was found",
    "list": "show the examples and the presets",
}
_PROBLEM = "a folder, a .py file or an example's name"
_JSON = "print one JSON value, and nothing else, on standard output"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(harmless(message))


def parse(argv: Sequence[str]) -> argparse.Namespace:
    if argv and argv[0] in COMMANDS:
        name = argv[0]
        parser = _Parser(f"sqgpc {name}", description=COMMANDS[name])
        _ADD_ARGUMENTS[name](parser)
        parser.set_defaults(module="listing" if name == "list" else name)
        return parser.parse_args(argv[1:])
    return _parse_application(argv)


def _parse_application(argv: Sequence[str]) -> argparse.Namespace:
    parser = _application_parser()
    arguments, unknown = parser.parse_known_args(argv)
    if unknown and arguments.problem == argv[0] and not unknown[0].startswith("-"):
        parser.error(f"there is no command {argv[0]}; there are {', '.join(COMMANDS)}")
    return parser.parse_args(argv)


def _application_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        "sqgpc",
        usage="sqgpc [PROBLEM] [options]\n       sqgpc COMMAND ...",
        description="Minimise an expectation under linear constraints, by stochastic\n"
        "quasi-gradients. Without a command, the full-screen application opens:\n"
        "try `sqgpc water`.",
        epilog="commands (each has --help):\n"
        + "\n".join(f"  {name:<10}{text}" for name, text in COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("problem", metavar="PROBLEM", nargs="?", help=_PROBLEM)
    _add_settings(parser)
    _add_workers(parser)
    parser.add_argument("--version", action="version", version=f"sqgpc {__version__}")
    parser.set_defaults(module="application")
    return parser


def _add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--preset",
        metavar="NAME|FILE",
        action="append",
        default=[],
        help="a set of parameters; `sqgpc list` names them",
    )
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="set a PARAM key, such as stepsize=adaptive_1,controlled; may repeat",
    )
    parser.add_argument("--seed", metavar="N", help="the seed of the random numbers")
    parser.add_argument("--maximize", action="store_const", const=True, help="F is a gain")
    parser.add_argument("--workdir", metavar="DIR", type=Path, help="the folder for outputs")


def _add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", metavar="N", help="calls at once, each in its own process")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="make them on this Dask cluster")


def _add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help=_PROBLEM)
    _add_settings(parser)


def _add_solving(parser: argparse.ArgumentParser) -> None:
    _add_problem(parser)
    parser.add_argument("--iterations", metavar="N", help="the number of iterations in all")
    parser.add_argument(
        "--tolerance", metavar="GAP", help="go on until F(x) - F* is below this, in F's units"
    )
    parser.add_argument("--evaluations", metavar="N", help="the most calls of the functions")
    parser.add_argument("--time-limit", metavar="SECONDS", help="the most time for solving")
    parser.add_argument("--json", action="store_true", help=_JSON)


def _add_run(parser: argparse.ArgumentParser) -> None:
    _add_solving(parser)
    _add_workers(parser)
    parser.add_argument("--trace", metavar="FILE.csv", type=Path, help="write the displayed rows")
    parser.add_argument("--resume", action="store_true", help="go on from the checkpoint")
    parser.add_argument("--certify", action="store_true", help="bound F(x) - F*, for a convex f")


def _add_estimate(parser: argparse.ArgumentParser) -> None:
    _add_problem(parser)
    _add_workers(parser)
    parser.add_argument("--point", metavar="FILE", help="the point; by default the start")
    parser.add_argument("--samples", metavar="N", help="the number of observations")
    parser.add_argument("--evaluations", metavar="N", help="the most calls of the functions")
    parser.add_argument(
        "--profile", action="store_const", const=True, help="draw F along each variable"
    )
    parser.add_argument("--json", action="store_true", help=_JSON)


def _add_compare(parser: argparse.ArgumentParser) -> None:
    _add_solving(parser)
    parser.add_argument(
        "--vary",
        metavar="KEY=V1,V2",
        action="append",
        default=[],
        help="try each value; join options that go together by +; may repeat, as --preset may",
    )
    parser.add_argument(
        "--replications", metavar="N", type=_count, default=10, help="runs of each method (10)"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", "--workers", metavar="N", type=_count, help="processes; by default all cores"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _add_new(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="the folder to make")
    parser.add_argument("--from", metavar="NAME", dest="example", help="copy this example")


def _count(text: str) -> int:
    if not (text.isdecimal() and len(text) < 7 and int(text) > 0):
        raise argparse.ArgumentTypeError("must be a whole number from 1 to 999,999")
    return int(text)


_ADD_ARGUMENTS: dict[str, Callable[[argparse.ArgumentParser], None]] = {
    "run": _add_run,
    "estimate": _add_estimate,
    "compare": _add_compare,
    "new": _add_new,
    "check": _add_problem,
    "list": lambda parser: None,
}
