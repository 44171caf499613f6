"""What MkDocs needs to build the site from the repository's own pages, docstrings and R help.

Pages keep their paths in the repository, so that one link works in both.
"""

import inspect
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import addmalts_r
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File, Files

import addmalts

ROOT = Path(__file__).parents[2]
COPIED = (
    "README.md", "CHANGELOG.md", "CONTRIBUTING.md", "CITATION.cff",
    "docs/*.md", "docs/figures/*", "docs/site/*.css", "vignettes/rendered/**/*.*",
)  # fmt: skip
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


@cache
def r_pages() -> dict[str, str]:
    """By topic: the R package's help, as R itself renders it."""
    rscript = shutil.which("Rscript")
    if rscript is None:
        get_plugin_logger("site").info("R is not installed, so its help pages are left out.")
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


def on_config(config: MkDocsConfig) -> None:
    python = [{title: f"python/{title}.md"} for title in python_pages()]
    r = [{topic: f"r/{topic}.md"} for topic in r_pages()]
    sections = [{"Python reference": python}, *([{"R reference": r}] if r else [])]
    start, guide, *rest = config["nav"]
    config["nav"] = [start, guide, *sections, *rest]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    kept = [file for file in files if file.src_dir != config.docs_dir]  # the theme's
    for path in (path for pattern in COPIED for path in ROOT.glob(pattern)):
        name = path.relative_to(ROOT).as_posix()
        kept.append(File(name, str(ROOT), config.site_dir, config.use_directory_urls))
    made = {f"python/{title}.md": text for title, text in python_pages().items()}
    made |= {f"r/{topic}.md": text for topic, text in r_pages().items()}
    made[f"{R_VIGNETTE}.md"] = r_vignette()
    return Files(kept + [File.generated(config, name, content=text) for name, text in made.items()])


def on_page_markdown(markdown: str, **context: Any) -> str:
    return markdown.replace(f"{R_VIGNETTE}.Rmd)", f"{R_VIGNETTE}.md)")
