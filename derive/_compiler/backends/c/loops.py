"""Put the statements for one row into loops over rows."""

import re
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence

_DEFINED = re.compile(r"(?:const )?(real|mask) (t\d+)(\[\d+\];\n)?")
_TEMPORARY = re.compile(r"\bt\d+\b")


def mentions(name: str, statements: Sequence[str]) -> bool:
    return bool(re.search(rf"(?<![\w.]){name}\b", re.sub(r"/\*.*?\*/", "", "\n".join(statements))))


def loop(statements: Sequence[str], columns: Mapping[str, str], count: str = "n") -> list[str]:
    """`columns` has the name of a row's entry in each array."""
    given = [
        f"const real {name} = {array}[i];" for array, name in columns.items() if mentions(name, statements)
    ]
    return [f"for (size_t i = 0; i < {count}; i++) {{", *indented([*given, *statements]), "}"]


def staged(
    statements: Sequence[str], columns: Mapping[str, str], slow: Container[str], results: int
) -> list[str]:
    """One short loop after another over a run of rows, each taking the `slow` values of the one before.

    A row's exponentials and logs wait for each other. In one long loop the processor waits with them, and in
    short ones it turns to the next row, which is about three times as fast. `out` has `results` for each row.
    """
    stages: dict[int, list[str]] = defaultdict(list)
    defined: dict[str, int] = {}
    kept: set[str] = set()
    for statement in statements:
        used = [name for name in _TEMPORARY.findall(statement) if name in defined]
        stage = max((defined[name] + (name in slow) for name in used), default=0)
        # The points and the results may be one array, so no result is stored before the last stage.
        stage = len(statements) if statement.startswith("out[") else stage
        kept.update(name for name in used if defined[name] < stage)
        stages[stage].append(statement)
        if match := _DEFINED.match(statement):
            defined[match[2]] = stage
    arrays = []

    def stored(statement: str) -> str:
        if (match := _DEFINED.match(statement)) and match[2] in kept:
            arrays.append(f"{match[1]} {match[2]}[RUN]{(match[3] or ';').strip()}")
            statement = statement[match.end() if match[3] else match.start(2) :]
        return _TEMPORARY.sub(lambda name: name[0] + "[i]" * (name[0] in kept), statement)

    loops = [
        line for _, own in sorted(stages.items()) for line in loop(list(map(stored, own)), columns, "run")
    ]
    steps = [
        "n -= run",
        *(f"{array} += run" for array in columns),
        *[f"out += {results} * run"] * bool(results),
    ]
    head = f"for (size_t run; (run = n < RUN ? n : RUN); {', '.join(steps)}) {{"
    return [head, *indented([*arrays, *loops]), "}"]


def indented(statements: Sequence[str]) -> list[str]:
    return [f"    {line}" for line in "\n".join(statements).split("\n")]
