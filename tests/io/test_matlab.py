"""Our walk through MAT-files agrees with SciPy, on files that MATLAB itself wrote."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from napari_normal_cs.io.formats.table import read_contents

KINDS = "3dmatrix complex double matrix minus multi sparse sparsecomplex struct structnest"
FOLDER = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
FILES = [path for kind in KINDS.split() for path in sorted(FOLDER.glob(f"test{kind}_[4-7]*.mat"))]


def arrays(name, value):
    if hasattr(value, "toarray"):
        yield name, value.toarray()
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from arrays(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "biufc":
        yield name, value


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_numeric_array_is_read_as_scipy_reads_it(path):
    with warnings.catch_warnings(action="ignore"):
        loaded = {name: each for name, each in scipy.io.loadmat(path).items() if name[0] != "_"}
    expected = dict(found for name, value in loaded.items() for found in arrays(name, value))
    variables = read_contents(path).variables
    assert variables.keys() == expected.keys()
    assert all(np.array_equal(variables[name].read(), each) for name, each in expected.items())


def test_a_logical_sparse_array_of_matlabs_is_read():
    (variable,) = read_contents(FOLDER / "logical_sparse.mat").variables.values()
    expected = scipy.io.loadmat(FOLDER / "logical_sparse.mat")["sp_log_5_4"].toarray()
    assert np.array_equal(variable.read(), expected)
