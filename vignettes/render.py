"""Run the vignettes from top to bottom, and write them as Markdown with their figures."""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

import jupytext
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

HERE = Path(__file__).parent
NEED_REAL_DATA = (
    "cgm_trial",
    "real_data",
    "clusters_and_weights",
    "minimum_wages",
    "life_tables",
    "county_incomes",
    "reaction_times",
    "vital_signs",
    "referee_questions",
    "gallery",
)
NAMES = ("quickstart", "cgm_study", *NEED_REAL_DATA, "simulation_study")


def render(name: str, output: Path) -> None:
    notebook = jupytext.read(HERE / f"{name}.py", fmt="py:percent")
    with tempfile.TemporaryDirectory() as scratch:
        NotebookClient(notebook, kernel_name="python3", coalesce_streams=True).execute(cwd=scratch)
    for cell in notebook.cells:
        # Progress bars, and the paths in Python's warnings, belong to one run on one machine.
        kept = []
        for item in cell.get("outputs", []):
            if item.get("name") == "stderr":
                parts = (line.partition("AddMaltsWarning: ") for line in item.text.splitlines())
                item.text = "".join(f"Warning: {text}\n" for _, found, text in parts if found)
            if item.get("text", "other output"):
                kept.append(item)
        if cell.cell_type == "code":
            cell.outputs = kept
    notebook.metadata["language_info"] = {"name": "python"}
    settings = {"unique_key": name, "output_files_dir": f"{name}_files"}
    text, resources = MarkdownExporter().from_notebook_node(notebook, settings)
    shutil.rmtree(output / f"{name}_files", ignore_errors=True)
    (output / f"{name}_files").mkdir(parents=True)
    for number, (old, content) in enumerate(resources["outputs"].items(), start=1):
        new = f"{name}_files/figure{number}.png"
        (output / new).write_bytes(content)
        text = text.replace(f"![png]({old})", f"![Figure {number}]({new})")
    note = f"<!-- Written by `make vignettes` from vignettes/{name}.py. Edit that file. -->"
    lines = "\n".join(line.rstrip() for line in text.splitlines())
    (output / f"{name}.md").write_text(f"{note}\n\n{lines.strip()}\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; by default all")
    parser.add_argument("--output", type=Path, default=HERE / "rendered")
    arguments = parser.parse_args()
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ.pop("MPLBACKEND", None)
    for variable in ("ADDMALTS_DATA", "ADDMALTS_JDRF"):
        if os.environ.get(variable):
            os.environ[variable] = str(Path(os.environ[variable]).resolve())
    for name in arguments.names or NAMES:
        if (
            name in NEED_REAL_DATA
            and not Path(os.environ.get("ADDMALTS_DATA") or __file__).is_dir()
        ):
            if os.environ.get("CI"):
                sys.exit(f"{name} needs the folder of real data in ADDMALTS_DATA.")
            print(f"Skipped {name}: ADDMALTS_DATA does not name the folder of real data.")
            continue
        render(name, arguments.output)
        print(f"Rendered {name}")


if __name__ == "__main__":
    main()
