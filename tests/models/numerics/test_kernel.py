"""When kernels are compiled, seen from new processes that use a small package of them."""

import os
import subprocess
import sys

import pytest

INNER = """
from factorcast.models.numerics.kernel import formula

@formula
def step():
    return {step}
"""
OUTER = """
from factorcast.models.numerics.kernel import kernel
from library.inner import step

@kernel
def advance(x):
    return x + step()
"""
USE = "from library.outer import advance as f; print(f(1), len(f.stats.cache_misses))"


@pytest.fixture
def library(tmp_path):
    folder = tmp_path / "library"
    folder.mkdir()
    (folder / "inner.py").write_text(INNER.format(step=1))
    (folder / "outer.py").write_text(OUTER)
    return folder


def use(library):
    """The result and the number of compilations, or the error. The user's home is beside it."""
    home = str(library.parent / "home")
    environment = os.environ | {"HOME": home, "XDG_CACHE_HOME": home}
    environment.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run(
        [sys.executable, "-B", "-c", USE],
        cwd=library.parent,
        env=environment,
        capture_output=True,
        text=True,
    )
    return done.stdout.split() or done.stderr


def make_unwritable(path):
    """A file in a folder's place stops even root, whom permissions do not."""
    path.touch()


def test_a_read_only_installation_compiles_once_and_again_after_an_upgrade(library):
    make_unwritable(library / "__pycache__")
    assert use(library) == ["2", "1"]
    assert use(library) == ["2", "0"]
    assert list((library.parent / "home").rglob("*.nbc"))
    (library / "inner.py").write_text(INNER.format(step=5))  # the kernel's own file is unchanged
    assert use(library) == ["6", "1"]


def test_with_nowhere_to_keep_kernels_the_remedy_is_named(library):
    make_unwritable(library / "__pycache__")
    make_unwritable(library.parent / "home")
    assert "Set NUMBA_CACHE_DIR to a folder" in use(library)
