"""Each how-to page's script and command run, and improve on what they were given."""

import re
import runpy
import shlex
from contextlib import ExitStack

import numpy as np
import pytest
from distributed import LocalCluster
from PIL import Image
from support import ROOT

import napari_normal_cs as ncs
from napari_normal_cs.cli import main

FOLDER = ROOT / "docs" / "how-to"
PAGES = sorted(FOLDER.glob("*.md"))
# For each page: its plain image, from the script's variables; and the least gain over it, in dB.
PLAIN = {
    "multi-coil": (lambda names: names["scan"].zero_filled(), 9),
    "radial": (lambda names: names["scan"].zero_filled(), 6),
    "guide": (lambda names: names["unguided"].image, 3),
    "confocal": (lambda names: names["counts"], 10),
    "deconvolution": (lambda names: names["blurred"], 5),
    "cluster": (lambda names: names["noisy"], 10),
}


def commands(page):
    text = "".join(re.findall("```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    return [shlex.split(line) for line in text.replace("\\\n", " ").splitlines()]


def test_every_page_has_its_script_and_its_picture():
    assert {page.stem for page in PAGES} == {each.stem for each in FOLDER.glob("*.py")} == {*PLAIN}
    for page in PAGES:
        text, picture = page.read_text("utf-8"), f"../images/how-to/{page.stem}.png"
        assert f"```{{literalinclude}} {page.stem}.py\n" in text
        assert f"{{download}}`{page.stem}.py`" in text
        assert re.search(rf"!\[[^]]+\]\({re.escape(picture)}\)", text)
        with Image.open(FOLDER / picture) as image:
            assert image.size == (1366, 768)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_script_improves_the_image_and_the_command_does_the_same(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(page.with_suffix(".py")), run_name="__main__")
    image, (plain, gain) = np.asarray(names["result"].image), PLAIN[page.stem]
    truth = names["truth"]
    assert ncs.snr(truth, image) > ncs.snr(truth, plain(names)) + gain

    [(program, *arguments)] = commands(page)
    assert program == "normal-cs"
    with ExitStack() as stack:
        if "--scheduler" in arguments:  # The page's address gives way to that of our own cluster.
            cluster = LocalCluster(
                1, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
            )
            address = stack.enter_context(cluster).scheduler_address
            arguments[arguments.index("--scheduler") + 1] = address
        assert main(arguments) == 0
    written = np.asarray(ncs.load_image(arguments[arguments.index("-o") + 1]))
    assert ncs.snr(abs(image), abs(written)) > 60
