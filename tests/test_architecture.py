import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "derive"


def test_imports_between_folders_run_one_way():
    needs = {}
    for path in PACKAGE.rglob("*.py"):
        folder = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("derive._"):
                needs.setdefault(folder, set()).update({node.module.split(".")[1]} - {folder})
    order = list(TopologicalSorter(needs).static_order())  # Raises CycleError, which names the cycle.
    assert order.index("_spec") < order.index("_stable") < order.index("_build") < order.index("_cli")
