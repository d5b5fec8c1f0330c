"""Execute the notebooks: at a reduced size, or with --write in full, saving their output."""

from __future__ import annotations

import argparse
import os
import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
_WARNING_PLACE = re.compile(r"^\S+\.py:\d+: (?=\w*Warning)", re.MULTILINE)


def _drop_paths(notebook: nbformat.NotebookNode) -> None:
    """A warning begins with the kernel's temporary file."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.output_type == "stream":
                output.text = _WARNING_PLACE.sub("", output.text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    parser.add_argument("notebooks", nargs="*", type=Path, default=sorted(FOLDER.glob("*.ipynb")))
    args = parser.parse_args()
    if not args.write:
        os.environ["PGMPY_DBEG_QUICK"] = "1"
    for path in args.notebooks:
        notebook = nbformat.read(path, as_version=4)
        needs_data = any("public_data" in cell.source for cell in notebook.cells)
        if needs_data and not args.write and not os.environ.get("PGMPY_DBEG_DATA"):
            print(f"{path.name}: skipped, since PGMPY_DBEG_DATA is not set")
            continue
        place = {"metadata": {"path": str(FOLDER)}}
        NotebookClient(notebook, timeout=None, resources=place, record_timing=False).execute()
        if args.write:
            _drop_paths(notebook)
            nbformat.write(notebook, path)
        print(f"{path.name}: ran")


if __name__ == "__main__":
    main()
