"""`derive.report`: gather the sections, check every formula, and write the files."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from derive._common.errors import InputError
from derive._common.files import refuse_to_replace, write_atomically
from derive._common.public import public
from derive._compiler.build.compiler import compiled
from derive._compiler.build.languages import sources as sources_in
from derive._compiler.build.source import MARK
from derive._model.library import load_library
from derive._model.locations import SpecPaths, spec_paths
from derive._model.named import Named, name_and_spec
from derive._model.parts import Baseline, Compounder, SymbolicModel
from derive._papers.write import formats
from derive._papers.write.blocks import Block, Heading, interval, paragraph
from derive._papers.write.claims import claims_file, judged
from derive._papers.write.mathematics import Mathematics, StatedFormula
from derive._papers.write.numbers import PICTURES, Numbers
from derive._statistics.parallel.runner import whole_number
from derive._statistics.plots.figure import check_target
from derive._statistics.reader.arrays import as_sample
from derive._statistics.reader.read_data import read_data
from derive._statistics.samples.sample import Sample
from derive._statistics.studies.streams import MAX_REPLICATES


@public
class Written(NamedTuple):
    """The files of a report.

    `left_out` says which formulas the checker could not confirm, and why. They are not in the files.
    """

    files: tuple[Path, ...]
    left_out: tuple[str, ...]


def report(
    model: str | Named,
    out: str | os.PathLike[str],
    *,
    spec: SpecPaths = None,
    data: str | os.PathLike[str] | Sample | ArrayLike | None = None,
    at: Mapping[str, float] | None = None,
    rivals: str | Named | Iterable[str | Named] = (),
    replicates: int = 500,
    with_r: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Written:
    """Write report.tex, report.md, their figures, claims.toml and the model's module into a folder.

    `with_r` adds the model in R.
    """
    model, paths = name_and_spec(model, spec)
    others = [name_and_spec(each, None) for each in ([rivals] if isinstance(rivals, str | Named) else rivals)]
    paths = spec_paths([*paths, *(file for _, files in others for file in files)])
    folder, say = Path(out), progress or (lambda _: None)
    library = load_library(paths)
    chosen, names = library.model(model), [library.model(name).name for name, _ in others]
    if replicates != 0:
        whole_number("Unless it is 0, the number of replicates", replicates, 2, MAX_REPLICATES)
    if not isinstance(at or {}, Mapping):
        raise InputError("`at` takes values by name, in a dict.")
    if names and data is None:
        raise InputError("Rivals are compared on data. Give a data file too.")
    data = read_data(data) if isinstance(data, str | os.PathLike) else data
    sample = None if data is None else as_sample(data)
    _check_targets(folder, model, PICTURES if sample else PICTURES[:1])
    if with_r:
        refuse_to_replace(folder / f"{model}.R", MARK)

    module = compiled(chosen)
    with tempfile.TemporaryDirectory() as drafts:
        numbers = Numbers(chosen, paths, at or {}, Path(drafts))
        # The fits come first, since they are quick and may refuse the data.
        application = list(numbers.application(sample, names, say)) if sample else []
        blocks, claims, left_out = _checked_mathematics(chosen, paths, say)
        say("shapes and moments")
        blocks = [*_definition(chosen, module.warnings), *blocks, *numbers.shapes()]
        if replicates and chosen.parameters:
            say("simulation")
            blocks += numbers.simulation(replicates)
        blocks += [*application, *_supplement(chosen, len(claims), with_r)]
        contents: dict[str, str | bytes] = {
            path.name: path.read_bytes() for path in sorted(Path(drafts).iterdir())
        }
    title = f"The distribution {model}"
    contents |= {
        "report.tex": formats.latex(title, blocks, chosen.names),
        "report.md": formats.markdown(title, blocks, chosen.names),
        "claims.toml": claims_file(chosen, paths, claims),
        f"{model}.py": module.source,
        **({f"{model}.R": sources_in(chosen, module, "r")[0]} if with_r else {}),
    }
    for name, content in contents.items():
        write_atomically(folder / name, content)
    return Written(tuple(folder / name for name in contents), tuple(left_out))


def _check_targets(folder: Path, model: str, pictures: Iterable[str]) -> None:
    for name in ("report.tex", "report.md", "claims.toml"):
        refuse_to_replace(folder / name, formats.STAMP)
    refuse_to_replace(folder / f"{model}.py", MARK)
    for stem in pictures:
        check_target(folder / f"{stem}.pdf")
        check_target(folder / f"{stem}.png")


def _checked_mathematics(
    model: SymbolicModel, spec: list[Path], say: Callable[[str], None]
) -> tuple[list[Block], list[StatedFormula], list[str]]:
    blocks: list[Block] = []
    claims, left_out = [], []
    for passage in Mathematics(model).passages():
        if isinstance(passage, Heading):
            blocks.append(passage)
            continue
        say(f"checking {passage.topic}")
        findings = (judged(model, spec, claim) for claim in passage.claims)
        if doubt := next((finding for finding in findings if not finding.holds), None):
            left_out.append(f"{passage.topic} ({doubt.label} is {doubt.verdict}: {doubt.reason})")
            blocks.append(paragraph(f"Left out, since the checker could not confirm it: {passage.topic}."))
        else:
            blocks += passage.blocks
            claims += passage.claims
    return blocks, claims, left_out


def _definition(model: SymbolicModel, warnings: Iterable[str]) -> Iterator[Block]:
    yield Heading("Definition")
    yield from [paragraph(model.description)] if model.description else ()
    sentences = []
    for part in model.unmoved().parts:
        name = f"{part.name} ({part.description})" if part.description else part.name
        if isinstance(part, Baseline):
            sentences.append(
                f"The baseline is {name}{', moved by an offset' * bool(model.baseline.unmoved)}."
            )
        elif isinstance(part, Compounder):
            which = "maximum" if part.tail == "cdf" else "minimum"
            zero = (
                ". If it is 0, the unit never fails"
                if part is model.cure
                else ", given that it is at least 1"
            )
            sentences.append(
                f"Take the {which} of a random number of such lifetimes, all independent, where that number "
                f"has the distribution {name}{zero}."
            )
        else:
            tail = "cdf" if part.tail == "cdf" else "survival function"
            sentences.append(f"The transform {name} is then applied to the {tail}.")
    yield paragraph(*sentences)
    if sources := [f"{part.name}: {part.source}" for part in model.unmoved().parts if part.source]:
        yield paragraph(f"The sources are, for {'; for '.join(dict.fromkeys(sources))}.")
    groups = {"The parameters are": model.parameters, "The known constants are": model.constants}
    for title, group in groups.items():
        pieces = [piece for each in group for piece in (each.symbol, "in", interval(each.interval), ",")]
        yield from [paragraph(title, *pieces[:-1], ".")] if group else ()
    yield from (paragraph(f"Warning: {warning}.") for warning in warnings)


def _supplement(model: SymbolicModel, count: int, with_r: bool) -> Iterator[Block]:
    yield Heading("Supplement")
    yield paragraph(
        f"The formulas above are covered by the {count} claims in claims.toml, which derive verify has "
        f"proved or confirmed to 25 digits. {model.name}.py is a standalone NumPy module for this model."
        + f" {model.name}.R has it in base R, for fitdistrplus and flexsurv."
        * with_r
    )
