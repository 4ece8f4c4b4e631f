#!/bin/sh
# Run the kernel tests on a separate build with bounds checks and GCC's address and
# undefined-behaviour sanitizers. The argument is the Python to use. It tries many more generated
# shapes than the usual tests, unless HYPOTHESIS_PROFILE is "quick".
set -eu
python=$1
target=$PWD/build/sanitized
FVR_SANITIZE=1 "$python" setup.py --quiet build --build-base build/checked --build-lib "$target"

# A failed bounds check in code without the GIL shows as an unraisable exception.
# Python itself leaks by design. The sanitizer must find the C++ runtime when it starts.
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)"
export LD_PRELOAD
tests=$PWD/tests
cd "$target"
"$python" -c "import fvr, os; assert fvr.__file__.startswith(os.getcwd())"
# R does not start under the sanitizer, so the comparison with it is left to the usual tests.
HYPOTHESIS_PROFILE=${HYPOTHESIS_PROFILE:-thorough} "$python" -m pytest -n auto --capture=sys \
    -W error::pytest.PytestUnraisableExceptionWarning -k "not errors_are_those_of_r" \
    "$tests/core" "$tests/fit/test_oracle.py" "$tests/fit/test_search.py" \
    "$tests/fit/test_large_factor.py" "$tests/fit/test_groups.py" "$tests/fit/test_counts.py" \
    "$tests/input/test_hard_inputs.py" "$tests/r_compat/test_frozen.py"
