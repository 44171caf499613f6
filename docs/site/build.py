"""Build the manual into site/ with Zensical. A broken link or an unlisted page fails the build.

Pages keep the paths that they have in the repository, so that one link works in both.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import yaml  # type: ignore[import-untyped, unused-ignore]
from maths import with_mathml
from pages import R_VIGNETTE, ROOT, python_pages, r_pages, r_vignette

WRITTEN = ("README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/*.md")
COPIED = ("CITATION.cff", "docs/figures/*", "docs/site/*.css", "vignettes/rendered/**/*.*")


def matching(patterns: tuple[str, ...]) -> dict[str, Path]:
    paths = (path for pattern in patterns for path in ROOT.glob(pattern))
    return {path.relative_to(ROOT).as_posix(): path for path in paths}


def listed(navigation: Any) -> set[str]:
    """The pages in a list of pages and sections."""
    if isinstance(navigation, str):
        return {navigation}
    entries = navigation.values() if isinstance(navigation, dict) else navigation
    return {page for entry in entries for page in listed(entry)}


def stage(folder: Path) -> Path:
    """Write every page and the configuration into a folder, and give the path of the latter."""
    config = yaml.safe_load(Path(__file__).with_name("zensical.yml").read_text("utf-8"))
    texts = {name: with_mathml(path.read_text("utf-8")) for name, path in matching(WRITTEN).items()}
    texts[f"{R_VIGNETTE}.md"] = r_vignette()
    for language, pages in (("Python", python_pages()), ("R", r_pages())):
        names = {title: f"{language.lower()}/{title}.md" for title in pages}
        texts |= {names[title]: text for title, text in pages.items()}
        section = {f"{language} reference": [{title: name} for title, name in names.items()]}
        config["nav"] += [section] if pages else []

    files = {name: path.read_bytes() for name, path in matching(COPIED).items()}
    for name, text in texts.items():
        files[name] = text.replace(f"{R_VIGNETTE}.Rmd)", f"{R_VIGNETTE}.md)").encode()
    if unlisted := {name for name in files if name.endswith(".md")} - listed(config["nav"]):
        sys.exit(f"List {', '.join(sorted(unlisted))} under nav in docs/site/zensical.yml.")
    for name, content in files.items():
        target = folder / config["docs_dir"] / name
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)
    (folder / "zensical.yml").write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")
    return folder / "zensical.yml"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        command = ["zensical", "build", "--strict", "--config-file", str(stage(Path(scratch)))]
        subprocess.run([sys.executable, "-m", *command], check=True)
        shutil.rmtree(ROOT / "site", ignore_errors=True)
        shutil.move(Path(scratch, "site"), ROOT / "site")
    print("The manual starts at site/index.html.")


if __name__ == "__main__":
    main()
