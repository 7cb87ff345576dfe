"""Writing arrays in the formats that have no Python package of their own."""

import h5py
import numpy as np


def write_bart(path, array, header=None):
    array.astype("<c8").ravel("F").tofile(path)
    text = f"# Dimensions\n{' '.join(map(str, array.shape))}\n# Creator\nBART v0.8\n"
    path.with_suffix(".hdr").write_bytes(header or text.encode())
    return path


def write_matlab73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            parts = [array.T.real, array.T.imag]
            is_complex = np.iscomplexobj(array)
            file[name] = np.rec.fromarrays(parts, names="real,imag") if is_complex else array.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)
