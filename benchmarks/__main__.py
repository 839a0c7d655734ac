"""`python -m benchmarks [NAME ...] [--quick]`: run benchmarks and print their figures beside the targets."""

import argparse
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.figure import Figure

PREFIX = "bench_"


def _line(figure: Figure) -> str:
    limits = (("<=", figure.at_most), (">=", figure.at_least))
    target = ", ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
    verdict = f"  ({target}: {'met' if figure.met else 'MISSED'})" if target else ""
    return f"  {figure.name:78} {figure.value:10.4g} {figure.unit}{verdict}"


def main() -> int:
    files = sorted(Path(__file__).parent.glob(f"*/{PREFIX}*.py"))
    known = {file.stem.removeprefix(PREFIX): f"benchmarks.{file.parent.name}.{file.stem}" for file in files}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that the benchmarks run")
    args = parser.parse_args()
    if unknown := set(args.names) - set(known):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}")
    print(f"Python {platform.python_version()}, {platform.system()} {platform.machine()}, {os.cpu_count()} cores")
    missed = 0
    for name in args.names or known:
        print(name, flush=True)
        for figure in import_module(known[name]).run(args.quick):
            print(_line(figure), flush=True)
            missed += not figure.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
