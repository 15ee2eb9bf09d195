"""What is imported is declared, and does not merely come along with another package."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
DECLARED = [Requirement(line) for line in PROJECT["dependencies"] + EXTRAS]
PINS = {
    canonicalize_name(name): version
    for line in (ROOT / "requirements-dev.txt").read_text("utf-8").split()
    for name, version in [line.split("==")]
}


def imported(*folders):
    """The outside packages that these folders import, each with a file that does."""
    ours = {"modadc", *(path.stem for path in (ROOT / "testbenches").iterdir())}
    found = {}
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and not node.level:
                modules = [node.module]
            for name in {module.split(".")[0] for module in modules} - ours:
                if name not in sys.stdlib_module_names and not path.with_stem(name).exists():
                    found[name] = str(path.relative_to(ROOT))
    assert "numpy" in found
    return found


@pytest.fixture(scope="module")
def providers():
    return packages_distributions()


def undeclared(modules, names, providers):
    return {
        module: file
        for module, file in modules.items()
        if not {canonicalize_name(each) for each in providers.get(module, [module])} & set(names)
    }


def test_the_package_declares_all_that_it_imports(providers):
    names = [canonicalize_name(requirement.name) for requirement in DECLARED]
    assert undeclared(imported("pymodel"), names, providers) == {}


def test_all_that_a_contributor_imports_is_pinned(providers):
    folders = "tests", "testbenches", "benchmarks", "examples", "docs"
    assert undeclared(imported(*folders), PINS, providers) == {}


def test_each_dependency_is_pinned_at_a_version_that_it_allows():
    for requirement in DECLARED:
        assert PINS[canonicalize_name(requirement.name)] in requirement.specifier
