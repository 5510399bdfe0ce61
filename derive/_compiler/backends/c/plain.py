"""Rewrite code for vectors of rows as plain C for one row, and drop what a model does not need."""

import re
from functools import cache

from derive._compiler.backends.c.sources import runtime

_MACRO = re.compile(r"\b(where|update|not|any|every|splat|largest|across|lanes|vectors)\(")
_ONLY_FOR_VECTORS = re.compile(r"^#ifdef LANES\n(?:#if (?:.*\n)*?#endif\n|.*\n)*?#endif\n", re.M)
_COMMENT = re.compile(r"/\*.*?\*/", re.S)
_WORDS = {"real": "double", "mask": "int", "not(NOWHERE)": "1", "NOWHERE": "0"}


def plain(code: str) -> str:
    """Comments stay as they are."""
    code = re.sub(r"^#(ifndef LANES|endif)\n", "", _ONLY_FOR_VECTORS.sub("", code), flags=re.M)
    comments = iter(_COMMENT.findall(code))
    code = re.sub(
        r"\b(real\b|mask\b|not\(NOWHERE\)|NOWHERE\b)", lambda word: _WORDS[word[0]], _COMMENT.sub("@", code)
    )
    code = _expanded(re.sub(r"(?<=\s)([&|])(?=\s)", r"\1\1", code))
    # Comparisons need their brackets only beside the operators of masks.
    code = re.sub(r"(?:(?<=&& )|(?<=\|\| ))\(([^()?&|]*)\)(?= ?[;)&|?])", r"\1", code)
    code = re.sub(r"(?:(?<=[(])|(?<=[=,] )|(?<=return ))\(([^()?&|]*)\)(?= [&|])", r"\1", code)
    return re.sub("@", lambda _: next(comments), code)


def _expanded(code: str) -> str:
    done = ""
    while match := _MACRO.search(code):
        arguments, code, done = *_arguments(code[match.end() :]), done + code[: match.start()]
        first, *others = (_expanded(each.strip()) for each in arguments)
        if match[1] == "update":
            done += f"if ({first}) {others[0]} = {others[1]}"
            continue
        if match[1] == "not":
            done += f"!{first}" if _is_simple(first) else f"!({first})"
            continue
        text = f"{first} ? {others[0]} : {others[1]}" if match[1] == "where" else first
        is_alone = re.search(r"(\(|\[|\{|, | [-+*/]?= |return )$", done) and code[:1] in tuple(";,)]}")
        if is_alone and text.startswith("(") and _is_simple(text) and text.endswith(")"):
            text = text[1:-1]
        done += text if is_alone or _is_simple(text) else f"({text})"
    return done + code


def _arguments(code: str) -> tuple[list[str], str]:
    """Those of a call whose opening bracket has been read, and the code after it."""
    arguments, depth, start = [], 0, 0
    for place, letter in enumerate(code):
        if depth == 0 and letter in ",)":
            arguments.append(code[start:place])
            start = place + 1
            if letter == ")":
                break
        depth += (letter in "({") - (letter in ")}")
    return arguments, code[start:]


def _is_simple(code: str) -> bool:
    """A name, a number, a call or a bracket."""
    while (shorter := re.sub(r"\([^()]*\)|\[[^][]*\]", "_", code)) != code:
        code = shorter
    return bool(re.fullmatch(r"([\w.]|->|(?<=\de)[-+])+", code))


@cache
def definitions(file: str) -> list[tuple[str, str]]:
    """Each definition of a file of the runtime, after a pattern that finds its uses."""
    found = []
    for text in re.split(r"\n\n+(?=\S)", plain(runtime(file)).strip()):
        code = _COMMENT.sub("", text).strip()
        if enum := re.fullmatch(r"enum (\w*) ?\{(.*)\};", code, re.S):
            found.append((rf"\b({'|'.join(re.findall(r'[A-Z][A-Z_]+', enum[2]))})\b", text))
        elif name := re.fullmatch(r"typedef (?:struct.*\} (\w+)|void (\w+)\(.*);", code, re.S):
            found.append((rf"\b{name[1] or name[2]}\b", text))
        elif name := re.match(r"static [\w ]*?(\w+)( =|\[|\()", code):
            found.append((rf"\b{name[1]}" + (r"\(" if name[2] == "(" else r"\b"), text))
    return found


def needed(code: str, files: tuple[str, ...]) -> list[str]:
    """The definitions in the files that the code uses, directly or not, in their order."""
    found: list[str] = []
    used = _COMMENT.sub("", code)
    for pattern, text in reversed([each for file in files for each in definitions(file)]):
        if re.search(pattern, used):
            found.insert(0, text)
            used += _COMMENT.sub("", text)
    return found
