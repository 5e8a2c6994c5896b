import ast

from support import ROOT

TOOLS = "_command_start _core errors checks memory numbering dummies rules files encoding documents display drawing"
LAYERS = f"{TOOLS} pages exports sheets highs auction formats generators result algorithms solve payments output"


def test_imports_run_one_way():
    order, package = [*LAYERS.split(), "cli", "experiments"], ROOT / "python" / "misdir"
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())) if own not in ("__init__", "__main__") else ():
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "misdir":
                for name in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert order.index(name) <= order.index(own), f"{path.name} imports {name}"
