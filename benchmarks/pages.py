"""Writing generated tables into the marked places of a page."""

import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]


def markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.fillna("").to_numpy()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def percent(values: pd.Series) -> str:
    values = 100 * values.dropna()
    return f"{values.mean():.1f} ({values.sem():.1f})" if len(values) else ""


def fill(page: Path, sections: dict[str, str]) -> None:
    """Replace what stands between ``<!-- name -->`` and ``<!-- end -->``."""
    text = page.read_text(encoding="utf-8")
    for name, content in sections.items():
        found = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", text, flags=re.DOTALL)
        if found is None:
            raise ValueError(f"{page.name} has no section marked <!-- {name} -->.")
        text = f"{text[: found.start(1)]}{content}\n{text[found.end(1) :]}"
    page.write_text(text, encoding="utf-8")
