#include "common/model/outage.h"

#include "common/base/memory.h"
#include "common/model/poisson.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

enum { MOST_EXACT_TERMS = 4096, CELLS_IN_FASTEST_SOURCE = 1024, MOST_CELLS = 65536 };

/* Sums of the same rates in another order differ by rounding. */
static const double SAME_SUM = 1 + 1e-9;

/* Multiplies by (1 - p) + p y^rate, as a merge of the terms with themselves shifted. */
static size_t multiply_terms(const outage_term_t *terms, size_t count, outage_term_t source,
                             outage_term_t *out) {
    size_t idle = 0, busy = 0, made = 0;
    while (busy < count) {
        outage_term_t next = {terms[busy].probability * source.probability,
                              terms[busy].bytes_per_s + source.bytes_per_s};
        if (idle < count && terms[idle].bytes_per_s <= next.bytes_per_s) {
            next =
                (outage_term_t){terms[idle].probability * (1 - source.probability), terms[idle].bytes_per_s};
            idle++;
        } else {
            busy++;
        }
        if (made > 0 && next.bytes_per_s <= out[made - 1].bytes_per_s * SAME_SUM)
            out[made - 1].probability += next.probability;
        else if (made == 0 || next.probability > 0)
            out[made++] = next;
    }
    return made;
}

static bool expand_exactly(const outage_term_t *sources, size_t count, outage_distribution_t *out) {
    size_t room = count < 12 ? (size_t)1 << count : 2 * MOST_EXACT_TERMS, made = 1;
    outage_term_t *terms = NEW_ARRAY(outage_term_t, room), *next = NEW_ARRAY(outage_term_t, room);
    terms[0].probability = 1;
    for (size_t i = 0; i < count && made <= MOST_EXACT_TERMS; i++) {
        made = multiply_terms(terms, made, sources[i], next);
        outage_term_t *old = terms;
        terms = next;
        next = old;
    }
    free(next);
    if (made > MOST_EXACT_TERMS) {
        free(terms);
        return false;
    }
    *out = (outage_distribution_t){.terms = terms, .count = made};
    return true;
}

/* A number of sources that more are staging at once only with a negligible chance. Beyond the mean, the
 * Poisson tail bounds that of any sum of independent trials. */
static double most_at_once(const outage_term_t *sources, size_t count) {
    double mean = 0;
    for (size_t i = 0; i < count; i++)
        mean += sources[i].probability;
    size_t most = (size_t)mean + 1;
    while (most < count && poisson_at_least((double)most + 1, mean) > OUTAGE_NEGLECTED / 2)
        most++;
    return (double)MIN(most, count);
}

/* The same product on a grid, in place. Gives the cells in use, after the highest have been merged
 * while together they hold at most `negligible`. */
static size_t multiply_cells(double *cells, size_t used, size_t shift, double probability,
                             double negligible) {
    double idle = 1 - probability;
    used += shift;
    for (size_t i = used; i-- > shift;)
        cells[i] = cells[i] * idle + cells[i - shift] * probability;
    for (size_t i = 0; i < shift; i++)
        cells[i] *= idle;
    for (; used > 1 && cells[used - 1] <= negligible; used--) {
        cells[used - 2] += cells[used - 1];
        cells[used - 1] = 0;
    }
    return used;
}

static outage_distribution_t expand_on_grid(const outage_term_t *sources, size_t count) {
    double fastest = 0, at_once = most_at_once(sources, count), worst_rounding = 0, all_rounding = 0;
    for (size_t i = 0; i < count; i++)
        fastest = fmax(fastest, sources[i].bytes_per_s);
    double step = fastest / fmax(1, fmin(CELLS_IN_FASTEST_SOURCE, floor(MOST_CELLS / at_once)));
    double *cells = NEW_ARRAY(double, 1);
    size_t used = 1;
    cells[0] = 1;
    for (size_t i = 0; i < count; i++) {
        size_t shift = (size_t)ceil(sources[i].bytes_per_s / step / SAME_SUM);
        double rounding = fmax(0, (double)shift * step - sources[i].bytes_per_s);
        worst_rounding = fmax(worst_rounding, rounding);
        all_rounding += rounding;
        cells = memory_resize(cells, used + shift, sizeof *cells);
        memset(cells + used, 0, shift * sizeof *cells);
        used =
            multiply_cells(cells, used, shift, sources[i].probability, OUTAGE_NEGLECTED / 2 / (double)count);
    }
    outage_distribution_t out = {NEW_ARRAY(outage_term_t, used), 0,
                                 fmin(all_rounding, at_once * worst_rounding)};
    for (size_t i = 0; i < used; i++)
        if (i == 0 || cells[i] > 0)
            out.terms[out.count++] = (outage_term_t){cells[i], (double)i * step};
    free(cells);
    return out;
}

outage_distribution_t outage_distribution(const outage_term_t *sources, size_t count) {
    outage_term_t *active = NEW_ARRAY(outage_term_t, count + 1);
    size_t active_count = 0;
    for (size_t i = 0; i < count; i++)
        if (sources[i].probability > 0 && sources[i].bytes_per_s > 0 && isfinite(sources[i].bytes_per_s))
            active[active_count++] = (outage_term_t){fmin(1, sources[i].probability), sources[i].bytes_per_s};
    outage_distribution_t distribution;
    if (!expand_exactly(active, active_count, &distribution))
        distribution = expand_on_grid(active, active_count);
    free(active);
    return distribution;
}

void outage_distribution_free(outage_distribution_t *self) {
    free(self->terms);
    *self = (outage_distribution_t){0};
}

double outage_probability(const outage_distribution_t *self, double bytes_per_s) {
    double above = 0;
    for (size_t i = self->count; i-- > 0 && self->terms[i].bytes_per_s > bytes_per_s * SAME_SUM;)
        above += self->terms[i].probability;
    return fmin(1, above);
}

double outage_bandwidth(const outage_distribution_t *self, double goal) {
    size_t at = self->count - 1;
    double above = 0;
    while (at > 1 && above + self->terms[at].probability <= goal)
        above += self->terms[at--].probability;
    return self->terms[at].bytes_per_s;
}

double outage_partition_bytes_per_s(double misses_per_s, double title_bytes, double miss_delay_s) {
    return title_bytes * (misses_per_s + 1 / miss_delay_s);
}
