#!/usr/bin/env bash
# Install ecgrisk outside the checkout and run the demo there.
# usage: test-install.sh PYTHON [wheel|git]
set -euo pipefail
python=$1
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH

if [ "${2:-wheel}" = git ]; then
    package="git+file://$checkout"
else
    # With neither --sdist nor --wheel, build makes the wheel from the sdist.
    "$python" -m build --outdir dist "$checkout" >build.log 2>&1 || { cat build.log; exit 1; }
    package=$(echo dist/*.whl)
fi
"$python" -m venv --without-pip venv
"$python" -m pip --python venv/bin/python install --quiet --no-compile "$package"
venv/bin/ecgrisk demo --recordings 12 --minutes 11 2>demo.log || { cat demo.log; exit 1; }
test -s ecgrisk-demo/report/index.html
