"""Run the notebooks in place. Warnings are left out, because they name files of the machine."""

from pathlib import Path

import nbclient
import nbformat

for path in sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb")):
    notebook = nbformat.read(path, 4)
    nbclient.NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": path.parent}}).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    nbformat.write(notebook, path)
