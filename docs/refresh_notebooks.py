"""Run the tutorial notebooks, and store each with its outputs.

    ./run python docs/refresh_notebooks.py [NOTEBOOK ...]

Without arguments it runs all those in analyses/notebooks. What a cell writes to standard error (notices of compiling,
a sampler's log, warnings with the paths of this machine) is printed here for you to read, and is not stored.
"""

import base64
import io
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

NOTEBOOKS = Path(__file__).parents[1] / "analyses" / "notebooks"


def with_palette(encoded_png: str) -> str:
    """Reduce a base64-encoded PNG to 256 colours, which is enough for a plot and makes it much smaller."""
    image = Image.open(io.BytesIO(base64.b64decode(encoded_png)))
    reduced = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)

    buffer = io.BytesIO()
    reduced.save(buffer, "PNG", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode("ascii")


def outputs_to_store(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """Return a cell's outputs with smaller figures, and without its standard error, which is printed."""
    stored = []
    for output in outputs:
        if output.get("name") == "stderr":
            print(output.text, end="", file=sys.stderr)
            continue
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = with_palette(output.data["image/png"])
        stored.append(output)
    return stored


def refresh(path: Path) -> None:
    """Run one notebook and write it back. If a cell fails, its error is raised and the file stays as it was."""
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, record_timing=False, store_widget_state=False, coalesce_streams=True).execute()

    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = outputs_to_store(cell.outputs)
    # The kernel adds its Python's version, which would change the file from one machine to the next.
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    paths = [Path(argument) for argument in sys.argv[1:]] or sorted(NOTEBOOKS.glob("*.ipynb"))
    for path in paths:
        print(f"Running {path.name}", file=sys.stderr)
        refresh(path)
