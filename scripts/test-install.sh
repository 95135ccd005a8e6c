#!/usr/bin/env bash
# Install ecgrisk outside the checkout and run the demo there.
# usage: test-install.sh PYTHON [wheel|git]
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$1" -m venv "$work/venv"
cd "$work"
unset PYTHONPATH

if [ "${2:-wheel}" = git ]; then
    package="git+file://$checkout"
else
    # Tracked files only, so that nothing built in the checkout can stand in for a missing file.
    mkdir source
    git -C "$checkout" ls-files -z | tar -c -C "$checkout" --null -T - | tar -x -C source
    venv/bin/pip install --quiet --no-compile build
    # With neither --sdist nor --wheel, build makes the wheel from the sdist.
    venv/bin/python -m build --outdir dist source >build.log 2>&1 || { cat build.log; exit 1; }
    package=$(echo dist/*.whl)
fi
venv/bin/pip install --quiet --no-compile "$package"
venv/bin/ecgrisk demo --recordings 12 --minutes 11 2>demo.log || { cat demo.log; exit 1; }
test -s ecgrisk-demo/report/index.html
