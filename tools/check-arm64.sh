#!/bin/sh
# Cross-compile the kernels for arm64, and test them under emulation beside the portable route.
# It needs Debian's qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross, and a build of this
# checkout, whose generated C it reuses. Emulation says nothing of speed.
set -eu
root=$PWD
work=$root/build/arm64
system=$work/system
version=$(python -c 'import sys; print(*sys.version_info[:2], sep=".")')
mkdir -p "$work/apt/lists/partial" "$work/apt/archives/partial" "$system"

if [ ! -e "$system/usr/bin/python$version" ]; then
    # apt keeps its lists in our folder, so the machine's own packages stay as they are.
    : >"$work/apt/status"
    apt="apt-get -qq -y -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o Dir::State=$work/apt -o Dir::State::status=$work/apt/status -o Dir::Cache=$work/apt"
    $apt update
    $apt install --download-only --no-install-recommends \
        "python$version" "libpython$version-dev" libstdc++6
    for package in "$work"/apt/archives/*.deb; do dpkg -x "$package" "$system"; done
fi
if [ ! -d "$work/packages" ]; then
    python -m pip install --quiet --target "$work/packages" --only-binary :all: \
        --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        numpy scipy pandas statsmodels formulaic joblib psutil threadpoolctl tqdm \
        matplotlib hypothesis pytest
fi

rm -rf "$work/source"
mkdir "$work/source"
cp -r fvr R_compat tests pyproject.toml "$work/source"
rm "$work"/source/fvr/_core/*.so
python setup.py --quiet build_ext --inplace >/dev/null
find build/cython -name '*.c' | xargs -P "$(nproc)" -I FILE sh -c "
    aarch64-linux-gnu-gcc -O3 -fPIC -shared -fwrapv -DNDEBUG -I fvr/_core \
        -I '$system/usr/include/python$version' -idirafter '$system/usr/include' \
        FILE -o '$work/source/fvr/_core/'\$(basename FILE .c).so"

cd "$work/source"
emulated="env -u CI PYTHONPATH=$work/packages HYPOTHESIS_PROFILE=quick OPENBLAS_NUM_THREADS=1
    qemu-aarch64 -cpu cortex-a72 -L $system $system/usr/bin/python$version"
$emulated -c 'from fvr._core.instructions import AVAILABLE; assert AVAILABLE == ["neon", "blas"]'
$emulated -m pytest -q -k 'neon or blas' "$@" \
    tests/core tests/design/test_narrow.py tests/fit/test_shortcuts.py
