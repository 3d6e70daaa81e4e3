import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import polars_vs as pvs
from polars_vs.base.extras import require

PACKAGE = Path(pvs.__file__).parent
# A wing may import only from those before it, and so may a folder within a wing.
WINGS = ["base", "errors", "files", "valuing", "analysis", "expr", "namespace", "plot", "reporting"]
WINGS += ["__init__", "testing", "app", "cli", "__main__"]
FOLDERS = {
    "valuing": "sets registry valuation responses scoring norms",
    "analysis": "review outcomes missing units results regression estimates mixed resampling "
    "decision descriptive",
}


def place(module):
    wing, folder = [*module.split("."), ""][:2]
    folders = ["__init__", *FOLDERS[wing].split()] if wing in FOLDERS else [folder]
    return WINGS.index(wing), folders.index(folder)


def module_name(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


KNOWN = {module_name(file) for file in PACKAGE.rglob("*.py")}


def imports(path):
    """The package's modules that a file imports, wherever in the file."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            package, *parts = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
            if package == "polars_vs":
                options = (parts, [*parts, "__init__"], parts[:-1], [*parts[:-1], "__init__"])
                yield next(name for name in map(".".join, options) if name in KNOWN)


def test_imports_run_one_way():
    graph = {module_name(path): set(imports(path)) for path in PACKAGE.rglob("*.py")}
    graphlib.TopologicalSorter(graph).prepare()
    for module, used in graph.items():
        for other in used:
            assert place(other) <= place(module), f"{module} imports {other}"


def test_the_package_has_a_few_wings_that_each_say_what_they_hold():
    folders = [path.parent for path in PACKAGE.glob("*/__init__.py")]
    assert len(folders) <= 10
    for folder in folders:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text(encoding="utf-8")))


def test_every_notice_can_be_silenced_by_its_code():
    """A kind that is declared in a module which is imported late would be unknown until then."""
    source = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    codes = re.findall(r'(?m)^\w+ = NoticeKind\(\s*"([a-z0-9-]+)"', source)
    program = "import sys, polars_vs as pvs; pvs.silence(*sys.argv[1:])"
    assert len(set(codes)) == len(codes) > 100
    subprocess.run([sys.executable, "-c", program, *codes], check=True)


def test_importing_and_scoring_load_no_heavy_library():
    code = "import sys, polars as pl, polars_vs"
    code += "; pl.DataFrame({'state': [11111]}).vs.score('eq5d3l-uk')"
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{code}; print(*sys.modules)"], text=True
    )
    heavy = {"statsmodels", "pandas", "scipy", "patsy", "altair", "typer", "hypothesis", "pyarrow"}
    heavy |= {"pydantic", "docx"}
    assert not heavy.intersection(loaded.split())


def test_every_exception_and_warning_has_the_common_base():
    classes = [found for name in pvs.__all__ if isinstance(found := getattr(pvs, name), type)]
    problems = [found for found in classes if issubclass(found, Exception)]
    assert len(problems) == 11
    for found in problems:
        assert issubclass(
            found, pvs.PolarsVsWarning if issubclass(found, Warning) else pvs.PolarsVsError
        )


def test_a_missing_extra_is_named():
    with pytest.raises(pvs.MissingExtraError, match=r"polars-vs\[plot\]"):
        require("no_such_library", "plot", "plotting")


USER_CODE = """
from typing import assert_type
import polars as pl
import polars_vs as pvs

df = pl.DataFrame()
assert_type(pvs.score(df, "eq5d3l-uk", dims=["a"], missing=[0]), pl.DataFrame)
assert_type(pvs.pooled_mean(df.lazy(), ["eq5d3l-uk", pvs.DSUMapping()], by="arm"), pl.LazyFrame)
assert_type(pvs.expr.bootstrap(pl.col("state"), "eq5d3l-uk"), pl.Expr)
pvs.score(df, "eq5d3l-uk", on_invalid="skip")  # type: ignore[arg-type]
pvs.bootstrap(df, "eq5d3l-uk", resample=10)  # type: ignore[call-arg]
"""


@pytest.mark.slow
def test_a_type_checker_follows_eager_and_lazy_and_catches_wrong_options(tmp_path):
    (tmp_path / "user.py").write_text(USER_CODE)
    mypy = [
        sys.executable,
        "-m",
        "mypy",
        "--strict",
        "--follow-imports=silent",
        tmp_path / "user.py",
    ]
    run = subprocess.run(mypy, cwd=PACKAGE.parent, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout
