"""The examples of docs/r.md run, and say what the page says of them."""

import os
import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs/r.md"
CHECKS = """
# Rubin's rules by hand.
estimates <- sapply(fits, coef)
variance <- rowMeans(sapply(fits, function(f) diag(vcov(f)))) + 1.2 * apply(estimates, 1, var)
pooled <- summary(mice::pool(fits))
stopifnot(
  length(fits) == 5, sd(estimates[1, ]) > 0, as.character(pooled$term) == rownames(estimates),
  all.equal(pooled$estimate, unname(rowMeans(estimates))),
  all.equal(pooled$std.error, unname(sqrt(variance)))
)
for (estimand in c("ATE", "ATT")) {
  weighted <- update(fit, . ~ . + Size, estimand = estimand, sample_weight = ~Size)
  arms <- split(augment(weighted), ~Sector)
  means <- sapply(arms[c("Catholic", "Public")], function(a) weighted.mean(a$Size, a$.weight))
  after <- balance(weighted)[2, c("mean_treated_after", "mean_control_after")]
  stopifnot(all.equal(unname(means), unname(unlist(after))))
}
"""


def test_the_r_examples_run(rscript, r_libraries, tmp_path):
    installation, *runnable = re.findall(
        r"```r\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL
    )
    assert "install_addmalts" in installation  # test_r_install.py runs it
    (tmp_path / "run.R").write_text("".join([*runnable, CHECKS]), encoding="utf-8")
    env = os.environ | {"R_LIBS": r_libraries, "RETICULATE_PYTHON": sys.executable}
    command = [rscript("mice", "ggplot2", "nlme"), "run.R"]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "ATT on math" in done.stdout
