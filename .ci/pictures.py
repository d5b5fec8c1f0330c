"""Run the examples of the README and the tutorial, and save the graph that each draws first."""

from __future__ import annotations

import os
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).resolve().parents[1]
PICTURES = {"README.md": "docs/result.png", "docs/start/tutorial.md": "docs/start/tutorial.png"}


def main() -> None:
    plt.switch_backend("agg")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # The examples write files.
        for page, picture in PICTURES.items():
            text = (ROOT / page).read_text(encoding="utf-8")
            exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
            plt.figure(1).savefig(ROOT / picture, dpi=130, bbox_inches="tight")
            plt.close("all")
        os.chdir(ROOT)


if __name__ == "__main__":
    main()
