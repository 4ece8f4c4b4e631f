#!/bin/sh
# R CMD check on the R package, with the given Python. Anything but "Status: OK" fails.
set -eu
export RETICULATE_PYTHON="$1"
package="$PWD/R_compat/rpkg"
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

# An empty local repository keeps the check of dependencies off the network.
mkdir -p repository/src/contrib
touch repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$folder/repository'))" >profile
export R_PROFILE_USER="$folder/profile"

R CMD build "$package"
# Without Python the vignette would build too, but show no results.
tar -xzOf fvr_*.tar.gz fvr/inst/doc/fvr.html | grep 'Estimated FVR: ' ||
    { echo "The vignette shows no results." >&2; exit 1; }
R CMD check --no-manual fvr_*.tar.gz || { cat fvr.Rcheck/tests/*.fail; exit 1; }
grep '\[ FAIL' fvr.Rcheck/tests/testthat.Rout
grep -q '^Status: OK' fvr.Rcheck/00check.log
