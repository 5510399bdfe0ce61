"""Take the model that the user gives in place of the one that the manuscript seemed to define."""

from derive._checker.manuscript.meaning.laws import Glossary, Law
from derive._checker.manuscript.text.ranges import StatedRange
from derive._common.errors import InputError
from derive._common.greek import spelled
from derive._mathematics.formulas.display import text
from derive._model.parts import SymbolicModel


def adopt(glossary: Glossary, model: SymbolicModel) -> None:
    """Laws with other parameters stay, since the baseline may be one of them."""
    parameters = {
        spelled(each.name): StatedRange(
            spelled(each.name), text(each.interval.lower), text(each.interval.upper), each.interval.whole
        )
        for each in model.arguments
        if each.name != "xi" or model.baseline.name != "any"
    }
    letters = {each for clause in glossary.story.clauses for each in clause.letters}
    if absent := [name for name in parameters if name.partition("_")[0].rstrip("0123456789") not in letters]:
        raise InputError(
            f"The manuscript has no symbol {', '.join(absent)}, which {model.name} has as a parameter. "
            f"Name the "
            "model in the paper's symbols, in a spec such as\n"
            f'    [model.paper]\n    of = "{model.name}"\n    parameters = {{ beta = "(0, inf)" }}\n'
            f'    set = {{ {absent[0]} = "beta" }}\nand give --model paper --spec FILE.'
        )
    same = [law for law in glossary.laws if set(law.parameters) == set(parameters)]
    lower, upper = map(text, model.support.ends)
    law = Law(model.name, parameters, (lower, upper), same[0].at if same else 0)
    law.members = [each for other in same for each in other.members]
    law.compounding = same[0].compounding if same else None
    law.generic = (same[0].generic if same else "G") if model.baseline.name == "any" else ""
    law.is_a_series = "power_series" in [each.name for each in model.parts]
    glossary.laws[:] = [*(each for each in glossary.laws if each not in same), law]
    glossary.rejected.clear()
