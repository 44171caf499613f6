#!/usr/bin/env bash
# Build, check and lint the R package against a Python that has addmalts.
# Usage: r_bridge/check.sh PYTHON
set -euo pipefail

python=$(command -v "${1:?Usage: r_bridge/check.sh PYTHON}") || {
  echo "$1 is not a Python that can be run." >&2
  exit 1
}
# Links stay unresolved: a virtual environment's Python is a link to one without its packages.
RETICULATE_PYTHON=$(cd "$(dirname "$python")" && pwd)/$(basename "$python")
source=$(cd "$(dirname "$0")" && pwd)/rpkg
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -R "$source" "$work/rpkg"
cd "$work"

# With CI set, the tests fail if any is skipped.
export RETICULATE_PYTHON CI=true
export R_COMPILE_PKGS=0 # each installation is used only briefly

# The check of dependencies reads a repository's index; an empty one keeps it off the network.
mkdir -p repository/src/contrib
touch repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$work/repository'))" >profile.R
export R_PROFILE_USER="$work/profile.R"

R CMD build rpkg
# The build has run the vignette.
R CMD check --no-manual --no-vignettes addmalts_*.tar.gz || true
tail -n 40 addmalts.Rcheck/tests/testthat.Rout* | grep -E '^\[ FAIL' | tail -n 1 || true
if ! grep -Eq '^Status: (OK|[0-9]+ NOTEs?)$' addmalts.Rcheck/00check.log; then
  cat addmalts.Rcheck/tests/*.fail 2>/dev/null || true
  echo "R CMD check found errors or warnings." >&2
  exit 1
fi
# Examples and the vignette skip their code without Python, so that must not pass unseen.
for output in addmalts-Ex.Rout addmalts/doc/addmalts.html; do
  if ! grep -q 'ADD MALTS' "addmalts.Rcheck/$output"; then
    echo "$output holds no summary, so its code did not run against Python." >&2
    exit 1
  fi
done

export R_LIBS="$work/addmalts.Rcheck${R_LIBS:+:$R_LIBS}" # lintr looks names up in the package
Rscript -e 'lints <- lintr::lint_package("rpkg"); print(lints); quit(status = length(lints) > 0)'
echo "The R package passes."
