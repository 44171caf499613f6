"""The pages that the site makes from docstrings and from the R package's sources."""

import inspect
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from types import ModuleType
from typing import Any

import addmalts_r

import addmalts

ROOT = Path(__file__).parents[2]
R_PACKAGE = ROOT / "r_bridge/rpkg"
R_VIGNETTE = "r_bridge/rpkg/vignettes/addmalts"


def members(module: ModuleType) -> dict[str, Any]:
    return {name: getattr(module, name) for name in module.__all__ if not name.startswith("_")}


def python_pages() -> dict[str, str]:
    """By title: a page for the top-level functions, and one for each class and module."""
    public = members(addmalts)
    functions = [f"addmalts.{name}" for name, value in public.items() if inspect.isfunction(value)]
    classes = {name: [f"addmalts.{name}"] for name, v in public.items() if inspect.isclass(v)}
    pages = {"Functions": functions, **classes}
    for module in [*filter(inspect.ismodule, public.values()), addmalts_r]:
        pages[module.__name__] = [f"{module.__name__}.{name}" for name in members(module)]
    return {
        title: "\n\n".join([f"# {title}", *(f"::: {name}" for name in names)])
        for title, names in pages.items()
    }


def r_pages() -> dict[str, str]:
    """By topic: the R package's help, as R itself renders it."""
    rscript = shutil.which("Rscript")
    if rscript is None:
        print("R is not installed, so its help pages are left out.")
        return {}
    with tempfile.TemporaryDirectory() as folder:
        script = Path(__file__).with_name("help.R")
        subprocess.run([rscript, script, R_PACKAGE, folder], check=True)
        return {page.stem: page.read_text("utf-8") for page in sorted(Path(folder).iterdir())}


def r_vignette() -> str:
    """Its text and code, without the results, which would need R and its packages."""
    _, header, text = (ROOT / f"{R_VIGNETTE}.Rmd").read_text("utf-8").split("---\n", 2)
    title = re.findall(r'title: "(.*)"', header)[0]
    shown = re.sub(r"```\{r, [^\n]*(include|echo) = FALSE.*?```", "", text, flags=re.DOTALL)
    return f"# {title}\n" + re.sub(r"```\{r.*\}", "```r", shown)
