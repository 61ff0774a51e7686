import os
import subprocess
import sys
import zipfile

import pytest

from tests.support.shared import ROOT


@pytest.mark.slow
def test_the_wheel_holds_all_that_the_demo_needs(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(unpacked := tmp_path / "unpacked")
        packed = set(wheel.namelist())
    page_files = {
        str(path.relative_to(ROOT)) for path in (ROOT / "ptzd/console").rglob("*") if path.is_file()
    }
    assert packed >= {
        *page_files,
        "ptzd/cli/daemon/demo_site.yaml",
        "ptzd_drivers/py.typed",
        "ptzd_calibration/py.typed",
    }
    demo = subprocess.run(
        [sys.executable, "-m", "ptzd", "demo", "--seconds", "1"],
        cwd=unpacked,
        env=os.environ | {"PYTHONPATH": str(unpacked)},
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    assert "Address: http://127.0.0.1:" in demo.stdout
