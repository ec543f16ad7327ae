import subprocess
import sys


def test_editing_a_callee_in_another_file_recompiles_its_caller(tmp_path):
    header = "from pncnb.phy.compiled import compiled\n"
    (tmp_path / "caller.py").write_text(
        header + "from callee import inner\n@compiled\ndef outer(): return inner()\nprint(outer())"
    )
    for value in ("1", "22"):
        (tmp_path / "callee.py").write_text(f"{header}@compiled\ndef inner(): return {value}")
        printed = subprocess.check_output([sys.executable, "caller.py"], cwd=tmp_path, text=True)
        assert printed.strip() == value
    assert list(tmp_path.glob("__pycache__/caller*.nbi"))
