import subprocess
import sys

import imageio.v3 as iio

WATCHED_DEMO = """
import sys, threading
from numba.core import event
from napari_normal_cs.cli import main

class Watch(event.Listener):
    def on_start(self, started):
        if threading.current_thread() is threading.main_thread():
            print("Compiled on the GUI thread:", started.data["dispatcher"])

    def on_end(self, ended):
        pass

with event.install_listener("numba:compile", Watch()):
    sys.exit(main(["gui", "--screenshot", sys.argv[1]]))
"""


def test_a_first_run_compiles_nothing_on_the_gui_thread(tmp_path):
    picture = tmp_path / "demo.png"
    output = subprocess.check_output([sys.executable, "-c", WATCHED_DEMO, picture], text=True)
    assert output.startswith("normal method: SNR ")
    assert "Compiled" not in output
    assert iio.imread(picture).std() > 0
