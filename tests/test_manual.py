"""The pages whose examples need no data of the reader's are run from top to bottom."""

import re
from pathlib import Path

import pytest
from matplotlib import pyplot

DOCS = Path(__file__).parents[1] / "docs"
# Each page, and the names that its examples must leave behind.
PAGES = {
    "concepts": {"result"},
    "visits": {"attrition", "mean"},
    "joint": {"vitals"},
    "units": {"rule"},
}


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page):
    names, text = {}, (DOCS / f"{page}.md").read_text("utf-8")
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
    pyplot.close("all")
    assert PAGES[page] <= set(names)
    if page == "concepts":
        pairs = names["result"].matches()
        assert dict(zip(pairs["id"], pairs["match"], strict=True)) == dict(
            zip("ABCDEF", "DEFABC", strict=True)
        )
