import ast

from support import ROOT

PACKAGE = ROOT / "python" / "misdir"
LAYERS = """_core errors model checker program highs formats generators algorithms solve payments scenarios output cli
experiments _released"""
# `Auction.from_frame`, `Auction.rows`, `Result.plot` and the displays in a notebook hand over when they are called.
HAND_OVERS = {
    ("auction.py", "formats"),
    ("auction.py", "program"),
    *((name, "output") for name in ("auction.py", "result.py", "bill.py")),
}


def test_imports_run_one_way():
    order = LAYERS.split()
    for path in PACKAGE.rglob("*.py"):
        own, tree = path.relative_to(PACKAGE).parts[0].removesuffix(".py"), ast.parse(path.read_text())
        for node in ast.walk(tree) if own not in ("__init__", "__main__") else ():
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "misdir":
                for name in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    hands_over = (path.name, name) in HAND_OVERS and node not in tree.body
                    assert hands_over or order.index(name) <= order.index(own), f"{path.name} imports {name}"
