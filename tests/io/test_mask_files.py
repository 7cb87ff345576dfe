import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from scipy.io import savemat
from scipy.sparse import csc_matrix
from support import public, scene
from writers import write_bart

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.masks import MASK_KINDS

MASK = ncs.make_mask("radial", (49, 64))
WRITERS = {
    "grey.png": lambda path: iio.imwrite(path, MASK * np.uint8(255)),
    "bits.PNG": lambda path: iio.imwrite(path, MASK, extension=".png"),
    "rgba.png": lambda path: iio.imwrite(
        path, np.dstack([MASK] * 3 + [MASK | True]) * np.uint8(255)
    ),
    "alpha.png": lambda path: iio.imwrite(path, np.dstack([MASK, MASK | True]) * np.uint8(255)),
    "float.tif": lambda path: tifffile.imwrite(path, MASK.astype("f4")),
    "named.mat": lambda path: savemat(path, {"mask": MASK, "pdf": MASK * 0.5, "rate": 0.2}),
    "bool.npy": lambda path: np.save(path, MASK[None]),
    "pattern.cfl": lambda path: ncs.export_image(path, MASK),
}


@pytest.mark.parametrize("name", WRITERS)
def test_masks_load_as_people_save_them(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert np.array_equal(ncs.load_mask(tmp_path / name), MASK)


@pytest.mark.parametrize("kind", MASK_KINDS)
@pytest.mark.parametrize("ratio", [0.1, 0.3, 0.6])
@pytest.mark.parametrize("shift", [np.asarray, np.fft.ifftshift])
def test_dc_is_found_by_density_not_by_one_pixel(tmp_path, kind, ratio, shift):
    for seed in range(5):
        mask = ncs.make_mask(kind, (127, 160), ratio, seed=seed)
        mask[0, 0], mask[63, 80] = True, False
        np.save(tmp_path / "mask.npy", shift(mask))
        assert np.array_equal(ncs.load_mask(tmp_path / "mask.npy"), mask)


@pytest.mark.parametrize("shape", [(64,), (1, 64), (64, 1)])
def test_one_line_selects_columns(tmp_path, shape):
    mask = ncs.make_mask("cartesian", (49, 64), 0.3)
    np.save(tmp_path / "line.npy", np.fft.ifftshift(mask[0]).reshape(shape))
    loaded = ncs.load_mask(tmp_path / "line.npy")
    assert np.array_equal(ncs.simulate(np.eye(49, 64), loaded).mask, mask)


def test_an_even_density_is_taken_as_centred_with_a_warning(tmp_path):
    mask = np.random.default_rng(0).random((128, 128)) < 0.3
    np.save(tmp_path / "mask.npy", mask)
    with pytest.warns(UserWarning, match="dc='corner'"):
        assert np.array_equal(ncs.load_mask(tmp_path / "mask.npy"), mask)
    assert np.array_equal(ncs.load_mask(tmp_path / "mask.npy", dc="corner"), np.fft.fftshift(mask))


@pytest.mark.parametrize(
    ("values", "cause"), [(np.zeros((4, 4)), "empty"), (np.eye(4) * range(4), "threshold")]
)
def test_what_is_not_a_mask_is_refused(tmp_path, values, cause):
    np.save(tmp_path / "mask.npy", values)
    with pytest.raises(ValueError, match=cause):
        ncs.load_mask(tmp_path / "mask.npy")


@pytest.mark.parametrize(
    "name",
    [
        "dagan_gauss1d_30.mat",
        "dagan_poisson_30.mat",
        "istanet_radial_20.mat",
        "refinegan_cartes_20.tif",
        "swinmr_spiral_30.tif",
    ],
)
def test_public_masks_come_out_centred(name):
    assert ncs.load_mask(public(f"masks/{name}"))[122:134, 122:134].mean() > 0.9


FRAMES = np.stack([ncs.make_mask("poisson", (49, 64), 0.3, seed=seed) for seed in range(3)])


@pytest.mark.parametrize("name", ["a.mat", "a.npy", "a.csv", "a.cfl"])
@pytest.mark.parametrize("shape", [(64, 1), (1, 64)])
def test_a_line_keeps_its_direction_on_a_square_image(tmp_path, name, shape):
    line = ncs.make_mask("cartesian", (64, 64), 0.3)[0].reshape(shape)
    if name == "a.mat":
        savemat(tmp_path / name, {"mask": line})
    elif name == "a.csv":
        np.savetxt(tmp_path / name, line, "%d", ",")
    else:
        ncs.export_image(tmp_path / name, line)
    sampled = ncs.simulate(np.eye(64), ncs.load_mask(tmp_path / name)).mask
    assert np.array_equal(sampled, np.broadcast_to(line, (64, 64)))


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("last.mat", lambda path: savemat(path, {"mask": np.moveaxis(FRAMES, 0, -1)})),
        ("first.mat", lambda path: savemat(path, {"mask": FRAMES})),
        ("last.npy", lambda path: np.save(path, np.moveaxis(FRAMES, 0, -1))),
        ("pages.tif", lambda path: tifffile.imwrite(path, FRAMES, photometric="minisblack")),
        ("a.cfl", lambda path: write_bart(path, FRAMES.T.swapaxes(0, 1)[None, :, :, *[None] * 10])),
    ],
)
def test_frames_stay_frames(tmp_path, name, save):
    save(tmp_path / name)
    assert np.array_equal(ncs.load_mask(tmp_path / name), FRAMES)


@pytest.mark.parametrize("kind", [bool, float])
def test_a_sparse_matlab_mask_is_read(tmp_path, kind):
    savemat(tmp_path / "a.mat", {"mask": csc_matrix(MASK.astype(kind))})
    assert np.array_equal(ncs.load_mask(tmp_path / "a.mat"), MASK)


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", ", ", "|"])
@pytest.mark.parametrize(
    ("words", "ending", "encoding", "title"),
    [
        (("0", "1"), "\n", "ascii", ""),
        (("0.0e+00", "1.0e+00"), "\r\n", "utf-8-sig", "# A mask\r\n"),
        (("FALSE", "TRUE"), "\r", "utf-16", ""),
        (('"0"', '"255"'), "\n\n", "cp1252", "Tête 3\n"),
    ],
)
def test_text_is_read_however_it_is_saved(tmp_path, separator, words, ending, encoding, title):
    text = title + "".join(separator.join(words[int(on)] for on in row) + ending for row in MASK)
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert np.array_equal(ncs.load_mask(tmp_path / "a.csv"), MASK)


def test_a_tables_own_numbering_and_decimal_commas_are_understood(tmp_path):
    rows = [
        ";".join([str(at), *(f"{on:d},0" for on in row.tolist())]) for at, row in enumerate(MASK)
    ]
    (tmp_path / "a.csv").write_text("\n".join([";" + ";".join(map(str, range(64))), *rows]))
    assert np.array_equal(ncs.load_mask(tmp_path / "a.csv"), MASK)


@pytest.mark.parametrize("bad", ["1,0", "1,,0", "1,x,0"])
def test_a_bad_line_of_text_is_named(tmp_path, bad):
    (tmp_path / "a.csv").write_text(f"1,0,1\n0,1,0\n{bad}\n1,1,0\n")
    with pytest.raises(ValueError, match="Line 3"):
        ncs.load_mask(tmp_path / "a.csv")


@pytest.mark.parametrize("shift", [np.asarray, np.fft.ifftshift])
@pytest.mark.parametrize("shape", [(64, 1), (1, 64), (64,)])
def test_a_line_beside_its_kspace_follows_the_zeros(tmp_path, shape, shift):
    rows = ncs.make_mask("cartesian", (64, 64), 0.3)[0][:, None]
    kspace = ncs.simulate(scene((64, 64)), rows, noise=0.01).kspace
    np.savez(tmp_path / "a.npz", kspace=shift(kspace), mask=shift(rows).reshape(shape))
    assert np.array_equal(ncs.load(tmp_path / "a.npz").mask, np.broadcast_to(rows, (64, 64)))


def test_a_first_row_with_a_bad_cell_is_not_dropped_as_a_title(tmp_path):
    (tmp_path / "a.csv").write_text("n/a,0,1,1\n0,1,0,1\n1,1,0,0\n")
    with pytest.raises(ValueError, match="Line 1"):
        ncs.load_mask(tmp_path / "a.csv")


@pytest.mark.parametrize("error", ["#N/A", '"#DIV/0!"', "#NV", "#¡VALOR!", "#ДЕЛ/0!", "Err:502"])
@pytest.mark.parametrize("row", ["{0},1,0", "{0};{0};{0}", "1\t{0}\t{0}", "{0} 1 0", "{0}"])
@pytest.mark.parametrize("at", [0, 3])
def test_a_spreadsheets_error_is_neither_a_comment_nor_a_heading(tmp_path, error, row, at):
    rows = [row.format(1)] * 4
    rows[at] = row.format(error)
    (tmp_path / "a.csv").write_text("\n".join(rows), "utf-8")
    with pytest.raises(ValueError, match=f"Line {at + 1} has the spreadsheet error"):
        ncs.load_mask(tmp_path / "a.csv")


@pytest.mark.parametrize("cell", ["####", "#GETTING_DATA"])
def test_a_row_that_begins_with_any_other_hash_is_refused(tmp_path, cell):
    (tmp_path / "a.csv").write_text(f"{cell},1,0\n0,1,0\n1,1,0\n")
    with pytest.raises(ValueError, match="Line 1"):
        ncs.load_mask(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "comment", ["#MASK", "#MASK,,", "######", "# 0,1,2", "#1,1,0", "#N/A is not used", "# WHY?"]
)
def test_a_comment_stays_a_comment(tmp_path, comment):
    (tmp_path / "a.csv").write_text(f"{comment}\n0,1,0\n{comment}\n1,1,0\n")
    assert ncs.load_mask(tmp_path / "a.csv", dc="centre").shape == (2, 3)
