"""The catalogue plus users' specs, and the model that a name stands for."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cache, cached_property, partial
from itertools import chain, islice
from typing import cast

from derive._common.errors import InputError
from derive._model.chain import CURE, OFFSET, bare, extended, moved, renamed, with_cure
from derive._model.document import TomlTable, parse_document, read_document
from derive._model.locations import CATALOGUES, COUNTS_WITH_ZERO, SpecPaths, spec_paths
from derive._model.parts import Baseline, Compounder, Part, SymbolicModel, Transform
from derive._model.reader import Listing, NamedModel, listings, read_spec

MAX_PARTS = 8
MAX_MODEL_NAME_LENGTH = 200

Entry = Part | NamedModel


def load_library(spec: SpecPaths = None) -> Library:
    """The catalogue, with the entries of the given spec files."""
    library = _catalogue()
    for path in spec_paths(spec):
        library = library.with_document(read_document(path))
    return library


@cache
def _catalogue() -> Library:
    with_zero, *editions = (
        list(listings(parse_document(path.read_text(encoding="utf-8"), path.name)))
        for path in (COUNTS_WITH_ZERO, *CATALOGUES)
    )
    whole = {each.name: each for each in with_zero}
    editions[0] = [
        replace(each, read=partial(_written_as, each, whole[each.name])) if each.name in whole else each
        for each in editions[0]
    ]
    return Library(editions, {})


def _written_as(truncated: Listing, whole: Listing) -> Compounder:
    count = cast(Compounder, whole.entry)
    return replace(cast(Compounder, truncated.entry), written=count.written, cure_source=count.source)


class Library:
    """A user's entry hides a built-in one of its name, so that a growing catalogue breaks no spec."""

    def __init__(self, editions: Sequence[Sequence[Listing]], own: dict[str, Entry]) -> None:
        self.editions = editions
        self.own = own
        self._own = [Listing.of(entry) for entry in own.values()]
        self.listings = {each.name: each for edition in (*editions, self._own) for each in edition}

    @cached_property
    def entries(self) -> dict[str, Entry]:
        """This reads every formula, which `listings` does not."""
        return {name: listing.entry for name, listing in self.listings.items()}

    def with_document(self, document: TomlTable) -> Library:
        return self.with_entries(read_spec(document))

    def with_entries(self, entries: Iterable[Entry]) -> Library:
        own = dict(self.own)
        for entry in entries:
            if entry.name in own:
                first = _place(own[entry.name])
                raise InputError(
                    f"{_place(entry)}: {entry.name!r} is already defined at {first}. Rename one."
                )
            own[entry.name] = entry
        return Library(self.editions, own)

    @property
    def named_models(self) -> list[str]:
        return [name for name, listing in self.listings.items() if listing.kind == "model"]

    def model(self, name: str) -> SymbolicModel:
        return self._model(name, ())

    def _model(self, name: str, within: tuple[NamedModel, ...]) -> SymbolicModel:
        first, *words = self._split(name, within)
        start = self._starts(within, len(self.editions))[first].entry
        if isinstance(start, NamedModel):
            if len(within) >= MAX_PARTS:
                raise start.table.error(f"named models may build on each other {MAX_PARTS} deep at most.")
            model = renamed(self._model(start.table.text("of"), (*within, start)), start)
        else:
            model = bare(cast(Baseline, start))
        maps = self._maps(len(self.editions))
        for word in words:
            if word not in maps:
                model = moved(model) if word == OFFSET else with_cure(model)
                continue
            step = cast(Transform, maps[word].entry)
            model = extended(model, step if word == step.name else replace(step, tail="cdf"), word)
        if len(model.parts) > MAX_PARTS:
            raise InputError(f"The model {name!r} has {len(model.parts)} parts; the limit is {MAX_PARTS}.")
        return model

    def _built_in(self, editions: int) -> list[Listing]:
        return [listing for edition in self.editions[:editions] for listing in edition]

    def _starts(self, within: tuple[NamedModel, ...], editions: int) -> dict[str, Listing]:
        # A named model cannot build on itself, but may on the built-in part that it hides.
        visible = [each for each in self._own if not any(each.entry is outer for outer in within)]
        listed = [*self._built_in(editions), *visible]
        return {each.name: each for each in listed if each.kind in ("baseline", "model")}

    def _maps(self, editions: int) -> dict[str, Listing]:
        listed = [*self._built_in(editions), *self._own]
        maps = {each.name: each for each in listed if each.kind in ("compounder", "transform")}
        return {f"{name}_max": each for name, each in maps.items() if each.kind == "compounder"} | maps

    def _readings(self, name: str, within: tuple[NamedModel, ...]) -> list[list[str]]:
        """Up to two ways to split the name, from the oldest editions that give one."""
        for editions in range(1, len(self.editions) + 1):
            starts, maps = list(self._starts(within, editions)), list(self._maps(editions))
            found = _splits(name, starts, maps, MAX_PARTS + 1)
            if editions == len(self.editions) and OFFSET not in maps:
                found = chain(found, _splits_with_offset(name, starts, maps))
            if readings := list(islice(found, 2)):
                return readings
        # Last, so that a user's part called `cure` keeps its meaning.
        stem = name.removesuffix(f"_{CURE}")
        return [] if stem == name else [[*each, CURE] for each in self._readings(stem, within)]

    def _split(self, name: str, within: tuple[NamedModel, ...]) -> list[str]:
        if len(name) > MAX_MODEL_NAME_LENGTH:
            problem = f"A model's name may have {MAX_MODEL_NAME_LENGTH} characters at most."
        elif len(splits := self._readings(name, within)) == 1:
            return splits[0]
        elif splits:
            readings = " and as ".join(" + ".join(split) for split in splits)
            problem = f"The name {name!r} can be read as {readings}. Rename one of your parts."
        elif any(outer.name == name for outer in within):
            problem = f"The model {name!r} is defined in terms of itself."
        else:
            every = len(self.editions)
            problem = _unknown(name, list(self._starts(within, every)), list(self._maps(every)))
        raise within[-1].table.error(problem, "of") if within else InputError(problem)


def _place(entry: Entry) -> str:
    return entry.table.place() if isinstance(entry, NamedModel) else entry.place


def _splits(name: str, first: list[str], later: list[str], most: int) -> Iterator[list[str]]:
    for word in first:
        if name == word:
            yield [word]
        elif most > 1 and name.startswith(word + "_"):
            for rest in _splits(name[len(word) + 1 :], later, later, most - 1):
                yield [word, *rest]


def _splits_with_offset(name: str, starts: list[str], maps: list[str]) -> Iterator[list[str]]:
    for first, *rest in _splits(name, [f"{start}_{OFFSET}" for start in starts], maps, MAX_PARTS + 1):
        yield [first.removesuffix(f"_{OFFSET}"), OFFSET, *rest]


def _unknown(name: str, starts: list[str], maps: list[str]) -> str:
    if name.lower().endswith(".toml"):
        hint = "A file is no model: give it as the spec, as in --spec FILE. "
    elif name in maps:
        hint = f"It needs a baseline before it, as in 'weibull_{name}'. "
    elif OFFSET in name.split("_")[2:] and any(_splits(name, starts, [*maps, OFFSET], MAX_PARTS + 1)):
        hint = f"`_{OFFSET}` stands once, straight after the baseline, as in 'weibull_{OFFSET}_poisson'. "
    elif f"_{CURE}_" in name and any(_splits(name, starts, [*maps, CURE], MAX_PARTS + 1)):
        hint = f"`_{CURE}` ends a name, straight after its count, as in 'weibull_poisson_{CURE}'. "
    else:
        stem = name.removesuffix(f"_{CURE}")
        hint = "".join(
            f"Did you mean {each + name[len(stem) :]!r}? " for each in _nearest(stem, starts, maps)
        )
    return (
        f"There is no model {name!r}. {hint}A name is a baseline and up to {MAX_PARTS - 1} transforms or "
        "compounders, joined by '_'; `derive list` shows them."
    )


def _nearest(name: str, starts: list[str], maps: list[str]) -> list[str]:
    """The chain that is nearest to the name, if one is near, built up one part at a time."""
    # The minimum has no word of its own, and must not be taken for a misspelt "max".
    wanted = "_".join(word for word in re.split(r"[-_ ]", name.lower()) if word != "min")
    # Papers often put the baseline last, as in "Poisson-Weibull".
    for start in (each for each in starts if wanted.endswith(f"_{each}")):
        front = wanted.removesuffix(f"_{start}")
        if any(_splits(front, maps, maps, MAX_PARTS - 1)):
            return [f"{start}_{front}"]
    candidates, beam = list(starts), starts
    for _ in range(min(wanted.count("_") + 1, MAX_PARTS - 1)):
        longer = [f"{head}_{word}" for head in beam for word in maps]
        beam = get_close_matches(wanted, longer, n=5, cutoff=0)
        candidates += beam
    return get_close_matches(wanted, candidates, n=1, cutoff=0.7)
