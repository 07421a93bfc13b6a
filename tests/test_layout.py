"""The rules of the layout that lint-imports cannot see."""

import ast

from support import ROOT

PACKAGE = ROOT / "src" / "contagio"


def test_no_module_imports_a_private_name_or_imports_by_a_string():
    found = {
        (path.relative_to(PACKAGE).as_posix(), alias.name)
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("contagio", "importlib"))
        for alias in node.names
        if alias.name == "import_module" or (alias.name[0] == "_" and alias.name not in ("_", "__version__"))
    }
    assert found == {("__init__.py", "import_module")}  # The public API is loaded lazily.
