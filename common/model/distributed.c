#include "common/model/distributed.h"

#include "common/base/memory.h"

#include <math.h>

enum { CURVE_STEPS = 256, MOST_SOURCES = 20000 };

static double share_of(const double *shares, size_t count, size_t index) {
    return shares ? shares[index] : 1 / (double)count;
}

static double edge_misses_per_s(const distributed_edge_t *edge) {
    return edge->requests_per_s * edge->disk.miss_probability;
}

/* Eq. 21. */
static bool size_disks(const distributed_problem_t *problem, distributed_design_t *design, failure_t *why) {
    for (size_t i = 0; i < problem->edges; i++) {
        distributed_edge_t *edge = &design->edges[i];
        edge->requests_per_s =
            problem->storage.requests_per_s * share_of(problem->edge_shares, problem->edges, i);
        bool same = i > 0 && edge->requests_per_s == edge[-1].requests_per_s;
        edge->disk = same ? edge[-1].disk : storage_slots(&problem->storage, edge->requests_per_s);
        if (!storage_check_slots(&problem->storage, &edge->disk, why))
            return false;
        design->misses_per_s += edge_misses_per_s(edge);
    }
    design->miss_probability = design->misses_per_s / problem->storage.requests_per_s;
    return true;
}

/* Eq. 22 and 23: every library is given the same goal. */
static bool size_libraries(const distributed_problem_t *problem, distributed_design_t *design,
                           failure_t *why) {
    double drives = 0;
    for (size_t i = 0; i < problem->libraries; i++) {
        distributed_library_t *library = &design->libraries[i];
        double share = share_of(problem->library_shares, problem->libraries, i);
        library->misses_per_s = design->misses_per_s * share;
        if (!storage_library(&problem->storage, library->misses_per_s, design->miss_probability,
                             &library->shared, why))
            return false;
        design->mean_delay_s += share * library->shared.mean_delay_s;
        drives += library->shared.drives;
    }
    return drives <= MOST_SOURCES ||
           failure_set(why, "the libraries need %.0f drives; the outage model takes up to %d", drives,
                       MOST_SOURCES);
}

outage_distribution_t distributed_staging(const distributed_problem_t *problem,
                                          const distributed_design_t *design, size_t edge) {
    double share = design->misses_per_s > 0 ? edge_misses_per_s(&design->edges[edge]) / design->misses_per_s
                                            : 0; /* eq. 24 */
    outage_term_t *sources = NULL;
    size_t count = 0;
    for (size_t i = 0; i < problem->libraries; i++) {
        const storage_library_t *library = &design->libraries[i].shared;
        for (long drive = 0; drive < (long)library->drives; drive++)
            *APPEND(sources, count) = (outage_term_t){share * library->read_use, library->drive_bytes_per_s};
    }
    outage_distribution_t distribution = outage_distribution(sources, count);
    free(sources);
    return distribution;
}

static void size_staging(const distributed_problem_t *problem, distributed_design_t *design) {
    double fastest_drive = 0;
    for (size_t i = 0; i < problem->libraries; i++)
        fastest_drive = fmax(fastest_drive, design->libraries[i].shared.drive_bytes_per_s);
    for (size_t i = 0; i < problem->edges; i++) {
        distributed_edge_t *edge = &design->edges[i];
        if (i > 0 && edge->requests_per_s == edge[-1].requests_per_s) {
            *edge = edge[-1];
            continue;
        }
        outage_distribution_t staging = distributed_staging(problem, design, i);
        edge->staging_bytes_per_s = outage_bandwidth(&staging, problem->outage_goal);
        edge->outage_probability = outage_probability(&staging, edge->staging_bytes_per_s);
        edge->error_bytes_per_s = staging.error_bytes_per_s;
        outage_distribution_free(&staging);
        edge->storage_bytes =
            storage_disk_bytes(&problem->storage, edge->requests_per_s, edge->disk.slots, fastest_drive);
        edge->disk_bytes_per_s =
            edge->disk.slots * problem->storage.stream_bytes_per_s + edge->staging_bytes_per_s;
    }
}

/* A partition's bandwidth against its load, sampled so that each pair of an edge and a library needs no
 * search of its own. Straight lines between samples are exact for eq. 14. */
typedef struct {
    double loads[CURVE_STEPS + 1], bytes_per_s[CURVE_STEPS + 1];
    double log_step;
} curve_t;

static void curve_sample(curve_t *self, const distributed_problem_t *problem, double miss_probability,
                         double least_load, double most_load) {
    self->log_step = log(most_load / least_load) / CURVE_STEPS;
    for (int i = 0; i <= CURVE_STEPS; i++) {
        storage_library_t part;
        self->loads[i] = least_load * exp(self->log_step * i);
        /* No part has more load than its library, so none fails where that did not. */
        (void)storage_library(&problem->storage, self->loads[i], miss_probability, &part, NULL);
        self->bytes_per_s[i] = part.bytes_per_s;
    }
}

static double curve_at(const curve_t *self, double load) {
    if (self->log_step < 1e-12)
        return self->bytes_per_s[0];
    int at = (int)fmax(0, fmin(CURVE_STEPS - 1, log(load / self->loads[0]) / self->log_step));
    double along = (load - self->loads[at]) / (self->loads[at + 1] - self->loads[at]);
    return self->bytes_per_s[at] + along * (self->bytes_per_s[at + 1] - self->bytes_per_s[at]);
}

static double pair_load(const distributed_design_t *design, size_t edge, size_t library) {
    return edge_misses_per_s(&design->edges[edge]) * design->libraries[library].misses_per_s /
           design->misses_per_s;
}

static void size_partitions(const distributed_problem_t *problem, distributed_design_t *design) {
    double least_load = INFINITY, most_load = 0;
    for (size_t edge = 0; edge < problem->edges; edge++)
        for (size_t library = 0; library < problem->libraries; library++) {
            double load = pair_load(design, edge, library);
            least_load = load > 0 ? fmin(least_load, load) : least_load;
            most_load = fmax(most_load, load);
        }
    curve_t curve;
    curve_sample(&curve, problem, design->miss_probability, least_load, most_load);
    for (size_t edge = 0; edge < problem->edges; edge++)
        for (size_t library = 0; library < problem->libraries; library++) {
            double load = pair_load(design, edge, library), part = load > 0 ? curve_at(&curve, load) : 0;
            design->edges[edge].partitioned_bytes_per_s += part;
            design->libraries[library].partitioned_bytes_per_s += part;
        }
}

bool distributed_design(const distributed_problem_t *problem, distributed_design_t *design, failure_t *why) {
    *design = (distributed_design_t){.edges = NEW_ARRAY(distributed_edge_t, problem->edges),
                                     .libraries = NEW_ARRAY(distributed_library_t, problem->libraries)};
    if (!size_disks(problem, design, why) || !size_libraries(problem, design, why))
        return false;
    size_staging(problem, design);
    if (design->misses_per_s > 0)
        size_partitions(problem, design);
    return true;
}

void distributed_design_free(distributed_design_t *self) {
    free(self->edges);
    free(self->libraries);
    *self = (distributed_design_t){0};
}
