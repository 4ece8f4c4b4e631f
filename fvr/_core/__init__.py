"""Compiled kernels: arrays in, arrays and status codes out.

Every matrix has a column of ones first, the terms' columns next and the response last.
It may import `_support`.

rows, layout                            the scaled and shifted data, and their terms
factor, screen, forward                 a growing factorisation, the best term, and the path
cells, lockstep                         work shared between splits, for tall and for wide data
panels, indicators                      wide data in single precision; large factors
model, heldout, resampled, shuffles     the held-out tests
subset, best_subsets                    adds and drops; branch and bound
jackknife, groups                       the variance of each entering term, by row and by group
chains, chances, tails                  the direct estimate
likelihood, cox, newton, generalised    each family's likelihood, and the one fitting loop
gains                                   bounds that spare most candidates their fit
counted_ties                            Efron's rule for rows that count several times
concordance                             the pairs that a score puts in the right order
blas, special                           SciPy's routines
vectors, lanes, tiles, long_rows        loops in C for each instruction set
instructions                            which of those sets runs
"""
