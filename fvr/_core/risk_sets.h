/* The two linear maps of cox.pyx. Each is a running sum, which cannot be vectorised along the rows,
   so they take the first PER_PACK of `count` vectors side by side.
   Values by death stay in packs. */

#include "vectors.h"

#ifdef __GNUC__
#define LANE(p, lane) (p)[lane]
#define SIDE_BY_SIDE(lanes, i) {lanes[0][i], lanes[1][i], lanes[2][i], lanes[3][i]}
#else
#define LANE(p, lane) (p)
#define SIDE_BY_SIDE(lanes, i) lanes[0][i]
#endif

typedef struct {
    ptrdiff_t n, n_deaths, n_strata;
    const ptrdiff_t *row_bounds, *death_bounds, *last, *before, *wholly_from, *partly_from;
    const double *risk, *kept_part, *lost_part, *death_weight;
    const double *zeros; /* n of them, for the lanes without a vector */
    double *scratch;     /* where those lanes write */
    double *running;     /* n + 1 packs, of which the last stays zero */
    double *tails;       /* 2 (n_deaths + 1) packs, of which the last two stay zero */
} RiskSets;

VECTORISED void risk_means(RiskSets s, const double *vectors, ptrdiff_t count, double *by_death)
{
    pack *running = (pack *)s.running, *out = (pack *)by_death;
    const double *lanes[PER_PACK];
    for (int l = 0; l < PER_PACK; l++) lanes[l] = l < count ? vectors + l * s.n : s.zeros;
    for (ptrdiff_t stratum = 0; stratum < s.n_strata; stratum++) {
        pack total = {0};
        for (ptrdiff_t i = s.row_bounds[stratum], end = s.row_bounds[stratum + 1]; i < end; i++) {
            pack values = SIDE_BY_SIDE(lanes, i);
            running[i] = total += s.risk[i] * values;
        }
    }
    for (ptrdiff_t d = 0; d < s.n_deaths; d++)
        out[d] = s.kept_part[d] * running[s.last[d]] + s.lost_part[d] * running[s.before[d]];
}

VECTORISED void spread_over_risks(
    RiskSets s, const double *by_death, ptrdiff_t count, double *vectors)
{
    pack *tails = (pack *)s.tails;
    double *lanes[PER_PACK];
    for (int l = 0; l < PER_PACK; l++) lanes[l] = l < count ? vectors + l * s.n : s.scratch;
    for (ptrdiff_t stratum = 0; stratum < s.n_strata; stratum++) {
        pack kept = {0}, lost = {0};
        ptrdiff_t first = s.death_bounds[stratum];
        for (ptrdiff_t d = s.death_bounds[stratum + 1] - 1; d >= first; d--) {
            pack values = s.death_weight[d] * ((const pack *)by_death)[d];
            tails[2 * d] = kept += s.kept_part[d] * values;
            tails[2 * d + 1] = lost += s.lost_part[d] * values;
        }
    }
    for (ptrdiff_t i = 0; i < s.n; i++) {
        pack values = s.risk[i] * (tails[2 * s.partly_from[i]] + tails[2 * s.wholly_from[i] + 1]);
        for (int l = 0; l < PER_PACK; l++) lanes[l][i] = LANE(values, l);
    }
}

/* out = weight * x - out */
VECTORISED void subtract_from_weighted(
    ptrdiff_t n, const double *__restrict weight, const double *__restrict x,
    double *__restrict out)
{
    for (ptrdiff_t j = 0; j < n; j++) out[j] = weight[j] * x[j] - out[j];
}
