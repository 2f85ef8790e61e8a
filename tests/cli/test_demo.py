import re

from matplotlib.image import imread
from support.command import cfosync


def test_demo_needs_no_files_and_gets_close(tmp_path):
    text = cfosync("demo", cwd=tmp_path).stdout
    scenes = text.split("\n\n")[:-1]
    assert len(scenes) == 6
    for scene in scenes:
        rows = [(float(a), float(b)) for a, b in re.findall(r"(\S+\.\d) +(\S+\.\d) +\S+\n?", scene)]
        largest = max(abs(true) for true, _ in rows)
        assert all(abs(estimated - true) < 0.1 * largest for true, estimated in rows), scene
    assert imread(tmp_path / "cfosync-demo.png").std() > 0.05
