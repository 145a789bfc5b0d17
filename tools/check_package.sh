#!/usr/bin/env bash
# Install the package as users do, each time into an empty environment:
# as a wheel, from a git URL (the last commit), and with its oldest dependencies.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
bin=${1:-$root/.venv/bin}
uv=$bin/uv
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

install() {
  local name=$1
  shift
  "$uv" venv --quiet --python "$bin/python" "$scratch/$name"
  "$uv" pip install --quiet --python "$scratch/$name/bin/python" "$@"
}

# The README's Python blocks, in order.
awk '/^```python$/ {on = 1; next} on && /^```$/ {on = 0} on' README.md >"$scratch/example.py"
test -s "$scratch/example.py"

"$uv" build --quiet --wheel --out-dir "$scratch"
install wheel "$scratch"/*.whl
install git "git+file://$root@$(git rev-parse HEAD)"
for name in wheel git; do
  echo "The README's example, installed from $name:"
  (cd "$scratch" && "$name/bin/python" -W error example.py)
  test -f "$scratch/$name"/lib/*/site-packages/nystrom_iw/py.typed
  if grep -oE '^!.*|\]\([^)]*\)' "$scratch/$name"/lib/*/site-packages/nystrom_iw-*/METADATA |
    grep -v '^](https://'; then
    echo "These pictures or links would break on a package page." >&2
    exit 1
  fi
done

# The guide's first page, with the install that it names.
"$bin/python" -m tests.book.guide getting-started >"$scratch/first_page.py"
run_first_page() {
  echo "The guide's first page, in the environment $1:"
  (cd "$scratch" && TMPDIR=$scratch "$1/bin/python" first_page.py)
}
install guide "$scratch"/*.whl pandas
run_first_page guide

# The lower bounds are for Python 3.11; some have no wheels for later versions.
if "$bin/python" -c 'import sys; sys.exit(sys.version_info >= (3, 12))'; then
  install oldest --resolution lowest-direct -e ".[plots,data,dask]" \
    -r <(grep -E '^(hypothesis|mpmath|polars|pytest|pytest-xdist)==' requirements.txt) "pyarrow==17.0.0"
  run_first_page oldest
  # The two warnings are between old and new dependencies, and none of ours.
  bash tools/with_arithmetic.sh 1 native native "$scratch/oldest/bin/pytest" -q -n 2 \
    tests --ignore tests/book --ignore tests/claims \
    -W "ignore:Passing a non-Collection iterable" \
    -W "ignore::pyparsing.warnings.PyparsingDeprecationWarning"
fi
