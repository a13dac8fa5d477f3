#include "coordinator/grants/estimates.h"

#include "common/base/memory.h"

#include <math.h>

enum { MAX_LIBRARIES_A_REPOSITORY = 1024, MAX_READERS = 1024 };

static double sane(double value) {
    return value > 0 && value < 1e15 ? value : 0;
}

static reading_t reading_since(double since_s) {
    return (reading_t){.bytes_per_s = average_since(since_s), .recalls_per_s = average_since(since_s)};
}

static void drop_library(estimates_t *self, size_t index) {
    free(self->libraries[index].name);
    free(self->libraries[index].for_edges);
    memmove(&self->libraries[index], &self->libraries[index + 1],
            (--self->count - index) * sizeof *self->libraries);
}

void estimates_free(estimates_t *self) {
    while (self->count)
        drop_library(self, self->count - 1);
    free(self->libraries);
    self->libraries = NULL;
}

static library_use_t *find(estimates_t *self, const member_t *repository, const char *name) {
    for (size_t i = 0; i < self->count; i++)
        if (self->libraries[i].repository == repository && strcmp(self->libraries[i].name, name) == 0)
            return &self->libraries[i];
    return NULL;
}

static bool supplies(const Coldreel__Supply *supply, const char *name) {
    for (size_t i = 0; i < supply->n_libraries; i++)
        if (strcmp(supply->libraries[i]->name, name) == 0)
            return true;
    return false;
}

void estimates_set_supply(estimates_t *self, const member_t *repository, const Coldreel__Supply *supply,
                          double now_s) {
    for (size_t i = self->count; i-- > 0;)
        if (self->libraries[i].repository == repository && !supplies(supply, self->libraries[i].name))
            drop_library(self, i);
    for (size_t i = 0; i < MIN(supply->n_libraries, MAX_LIBRARIES_A_REPOSITORY); i++) {
        const Coldreel__LibrarySupply *given = supply->libraries[i];
        library_use_t *library = find(self, repository, given->name);
        if (!library) {
            library = APPEND(self->libraries, self->count);
            *library = (library_use_t){repository, string_copy(given->name), .since_s = now_s,
                                       .all = reading_since(now_s)};
        }
        library->drives = MIN(given->drives, MAX_READERS);
        library->exchange_s = sane(given->exchange_s);
        if (library->drive_bytes_per_s != sane(given->bytes_per_s))
            library->drive_bytes_per_s = library->read_bytes_per_s = sane(given->bytes_per_s);
    }
}

void estimates_drop_forgotten(estimates_t *self) {
    for (size_t i = self->count; i-- > 0;)
        if (!member_is(self->libraries[i].repository, ROLE_REPOSITORY))
            drop_library(self, i);
}

static reading_t *advance(const estimates_t *self, library_use_t *library, const member_t *edge,
                          double now_s) {
    while (edge && library->edge_count <= edge->index)
        *APPEND(library->for_edges, library->edge_count) = reading_since(library->since_s);
    reading_t *reading = edge ? &library->for_edges[edge->index] : &library->all;
    average_advance(&reading->bytes_per_s, self->window_s, now_s);
    average_advance(&reading->recalls_per_s, self->window_s, now_s);
    return reading;
}

const reading_t *estimates_reading(estimates_t *self, library_use_t *library, const member_t *edge,
                                   double now_s) {
    return advance(self, library, edge, now_s);
}

void estimates_set_reading(estimates_t *self, const member_t *repository, const member_t *edge,
                           const Coldreel__Recalling *recalling, double now_s) {
    library_use_t *library = find(self, repository, recalling->library);
    if (!library || library->drive_bytes_per_s == 0)
        return;
    reading_t *reading = advance(self, library, edge, now_s);
    unsigned reads = MIN(recalling->reads, MAX_READERS);
    if (reads > reading->reads)
        average_add(&reading->recalls_per_s, reads - reading->reads);
    reading->reads = reads;
    reading->bytes_per_s.level = reads ? sane(recalling->bytes_per_s) : 0;
    library->most_reads = MAX(library->most_reads, reads);
    if (reading->bytes_per_s.level > 0)
        library->read_bytes_per_s = reading->bytes_per_s.level / reads;
}

static void stop(reading_t *reading, double window_s, double now_s) {
    average_set(&reading->bytes_per_s, 0, window_s, now_s);
    reading->reads = 0;
}

void estimates_stop_reading(estimates_t *self, const member_t *repository, double now_s) {
    for (library_use_t *library = self->libraries; library < self->libraries + self->count; library++) {
        if (library->repository != repository)
            continue;
        stop(&library->all, self->window_s, now_s);
        for (size_t i = 0; i < library->edge_count; i++)
            stop(&library->for_edges[i], self->window_s, now_s);
    }
}

unsigned library_use_readers(const library_use_t *library) {
    double stripe =
        library->read_bytes_per_s > 0 ? library->read_bytes_per_s / library->drive_bytes_per_s : 1;
    double readers =
        library->drives ? fmin(round(library->drives / stripe), library->drives) : library->most_reads;
    return (unsigned)fmax(1, readers);
}

double library_use_bytes_per_s(const library_use_t *library) {
    return library_use_readers(library) * library->read_bytes_per_s;
}

edge_use_t estimates_for_edge(estimates_t *self, const member_t *edge, double miss_delay_s, double now_s) {
    edge_use_t use = {0};
    for (size_t i = 0; i < self->count; i++) {
        const reading_t *reading = advance(self, &self->libraries[i], edge, now_s);
        use.bytes_per_s += average_mean(&reading->bytes_per_s);
        use.recalls_per_s += average_mean(&reading->recalls_per_s);
        use.partitioned_bytes_per_s += reading_partition_bytes_per_s(reading, miss_delay_s);
    }
    return use;
}

/* Eq. 25, with each drive a source. Its chance, the library's use times the edge's share of that, is the
 * part of the time for which it has read for the edge. */
outage_distribution_t estimates_staging(estimates_t *self, const member_t *edge, double now_s) {
    outage_term_t *sources = NULL;
    size_t count = 0;
    for (library_use_t *library = self->libraries; library < self->libraries + self->count; library++) {
        double mean = average_mean(&advance(self, library, edge, now_s)->bytes_per_s);
        for (unsigned i = 0; mean > 0 && library->read_bytes_per_s > 0 && i < library_use_readers(library);
             i++)
            *APPEND(sources, count) =
                (outage_term_t){mean / library_use_bytes_per_s(library), library->read_bytes_per_s};
    }
    outage_distribution_t staging = outage_distribution(sources, count);
    free(sources);
    return staging;
}

double estimates_recalling_bytes_per_s(const estimates_t *self, const member_t *edge) {
    double sum = 0;
    for (size_t i = 0; i < self->count; i++)
        if (edge->index < self->libraries[i].edge_count)
            sum += self->libraries[i].for_edges[edge->index].bytes_per_s.level;
    return sum;
}

double estimates_fastest_read_bytes_per_s(const estimates_t *self) {
    double fastest = 0;
    for (size_t i = 0; i < self->count; i++)
        fastest = fmax(fastest, self->libraries[i].read_bytes_per_s);
    return fastest;
}

double reading_partition_bytes_per_s(const reading_t *reading, double miss_delay_s) {
    double recalls_per_s = average_mean(&reading->recalls_per_s),
           bytes_per_s = average_mean(&reading->bytes_per_s);
    if (recalls_per_s <= 0 || bytes_per_s <= 0)
        return 0;
    return outage_partition_bytes_per_s(recalls_per_s, bytes_per_s / recalls_per_s, miss_delay_s);
}
