#include "common/base/memory.h"
#include "common/model/distributed.h"
#include "coordinator/cli/plan/hierarchy.h"
#include "coordinator/cli/plan/subject.h"

#include <math.h>

static const answer_column_t coefficient_columns[] = {
    {"bytes_per_s", "staging at", QUANTITY_BYTES_PER_S},
    {"probability", "probability", QUANTITY_NUMBER},
};

static const answer_column_t edge_columns[] = {
    {"requests_per_s", "requests", QUANTITY_PER_S},
    {"storage_bytes", "disk space", QUANTITY_BYTES},
    {"miss_probability", "misses", QUANTITY_FRACTION},
    {"staging_bytes_per_s", "staging", QUANTITY_BYTES_PER_S},
    {"outage_probability", "outage", QUANTITY_FRACTION},
    {"disk_bytes_per_s", "disk", QUANTITY_BYTES_PER_S},
    {"partitioned_bytes_per_s", "partitioned", QUANTITY_BYTES_PER_S},
};

static const answer_column_t library_columns[] = {
    {"misses_per_s", "recalls", QUANTITY_PER_S},
    {"drives", "drives", QUANTITY_COUNT},
    {"bytes_per_s", "bandwidth", QUANTITY_BYTES_PER_S},
    {"use", "reading", QUANTITY_FRACTION},
    {"miss_delay_s", "miss delay", QUANTITY_SECONDS},
    {"partitioned_bytes_per_s", "partitioned", QUANTITY_BYTES_PER_S},
};

static void list_coefficients(const distributed_problem_t *problem, const distributed_design_t *design,
                              size_t edge, answer_t *answer) {
    outage_distribution_t staging = distributed_staging(problem, design, edge);
    answer_start_table(answer, "coefficients", "Term", coefficient_columns, COUNT_OF(coefficient_columns));
    for (size_t i = 0; i < staging.count; i++)
        answer_add_row(answer, NULL, (double[]){staging.terms[i].bytes_per_s, staging.terms[i].probability});
    outage_distribution_free(&staging);
}

static void list_edges(const distributed_problem_t *problem, const distributed_design_t *design,
                       answer_t *answer) {
    answer_start_table(answer, "edges", "Edge", edge_columns, COUNT_OF(edge_columns));
    for (const distributed_edge_t *edge = design->edges; edge < design->edges + problem->edges; edge++)
        answer_add_row(answer, NULL,
                       (double[]){edge->requests_per_s, edge->storage_bytes, edge->disk.miss_probability,
                                  edge->staging_bytes_per_s, edge->outage_probability, edge->disk_bytes_per_s,
                                  edge->partitioned_bytes_per_s});
}

static void list_libraries(const distributed_problem_t *problem, const distributed_design_t *design,
                           answer_t *answer) {
    answer_start_table(answer, "libraries", "Library", library_columns, COUNT_OF(library_columns));
    for (size_t i = 0; i < problem->libraries; i++) {
        const distributed_library_t *library = &design->libraries[i];
        answer_add_row(answer, NULL,
                       (double[]){library->misses_per_s, library->shared.drives, library->shared.bytes_per_s,
                                  library->shared.read_use, library->shared.miss_delay_s,
                                  library->partitioned_bytes_per_s});
    }
}

static void describe_library(const distributed_library_t *library, answer_t *answer) {
    answer_add(answer, "library_bytes_per_s", "Library bandwidth", QUANTITY_BYTES_PER_S,
               library->shared.bytes_per_s);
    answer_add(answer, "partitioned_library_bytes_per_s", "  if partitioned", QUANTITY_BYTES_PER_S,
               library->partitioned_bytes_per_s);
    answer_add(answer, "drives", "Drives in a library", QUANTITY_COUNT, library->shared.drives);
    answer_add(answer, "library_use", "Drives reading", QUANTITY_FRACTION, library->shared.read_use);
}

static void describe_edge(const distributed_edge_t *edge, answer_t *answer) {
    answer_add(answer, "staging_bytes_per_s", "Edge staging bandwidth", QUANTITY_BYTES_PER_S,
               edge->staging_bytes_per_s);
    answer_add(answer, "partitioned_staging_bytes_per_s", "  if partitioned", QUANTITY_BYTES_PER_S,
               edge->partitioned_bytes_per_s);
    answer_add(answer, "outage_probability", "Outage", QUANTITY_FRACTION, edge->outage_probability);
    answer_add(answer, "storage_bytes", "Edge disk space", QUANTITY_BYTES, edge->storage_bytes);
    answer_add(answer, "disk_bytes_per_s", "Edge disk bandwidth", QUANTITY_BYTES_PER_S,
               edge->disk_bytes_per_s);
}

static void describe(const distributed_problem_t *problem, const distributed_design_t *design,
                     answer_t *answer) {
    size_t edge = 0, library = 0;
    double error_bytes_per_s = 0;
    for (size_t i = 0; i < problem->edges; i++) {
        edge = design->edges[i].requests_per_s > design->edges[edge].requests_per_s ? i : edge;
        error_bytes_per_s = fmax(error_bytes_per_s, design->edges[i].error_bytes_per_s);
    }
    for (size_t i = 0; i < problem->libraries; i++)
        library = design->libraries[i].misses_per_s > design->libraries[library].misses_per_s ? i : library;
    describe_library(&design->libraries[library], answer);
    describe_edge(&design->edges[edge], answer);
    answer_add(answer, "miss_probability", "Misses", QUANTITY_FRACTION, design->miss_probability);
    answer_add(answer, "mean_delay_s", "Mean delay", QUANTITY_SECONDS, design->mean_delay_s);
    answer_add(answer, "error_bytes_per_s", "Staging overstated by at most", QUANTITY_BYTES_PER_S,
               error_bytes_per_s);
    list_coefficients(problem, design, edge, answer);
    if (problem->edge_shares || problem->library_shares) {
        list_edges(problem, design, answer);
        list_libraries(problem, design, answer);
        answer_note(answer,
                    "The figures at the top, and the terms, are those of the busiest edge and library.");
    }
    hierarchy_note(&problem->storage, &design->edges[edge].disk, &design->libraries[library].shared, answer);
}

static int solve(const inputs_t *inputs, answer_t *answer, failure_t *why) {
    audience_t audience;
    shares_t edges = {0}, libraries = {0};
    distributed_problem_t problem = {.outage_goal = inputs->value[FLAG_OUTAGE]};
    distributed_design_t design = {0};
    int status = EXIT_USAGE;
    if (hierarchy_read(inputs, &audience, &problem.storage, answer, why) &&
        shares_read(inputs, FLAG_EDGES, FLAG_EDGE_SHARES, &edges, why) &&
        shares_read(inputs, FLAG_LIBRARIES, FLAG_LIBRARY_SHARES, &libraries, why)) {
        problem.edges = edges.count;
        problem.edge_shares = edges.values;
        problem.libraries = libraries.count;
        problem.library_shares = libraries.values;
        status = distributed_design(&problem, &design, why) ? EXIT_DONE : EXIT_FAILED;
    }
    if (status == EXIT_DONE)
        describe(&problem, &design, answer);
    distributed_design_free(&design);
    free(edges.values);
    free(libraries.values);
    audience_free(&audience);
    return status;
}

const subject_t outage_subject = {
    .name = "outage",
    .summary = "the bandwidth that edges need when they share libraries",
    .example = "--rate 200/h --titles 4000 --delay 2min --length 90min --size 1GB --libraries 8 --edges 10",
    .flags = {{.flag = FLAG_LIBRARIES},
              {.flag = FLAG_LIBRARY_SHARES},
              {.flag = FLAG_EDGES},
              {.flag = FLAG_EDGE_SHARES},
              {FLAG_OUTAGE, .fallback = "5%"},
              HIERARCHY_FLAGS},
    .solve = solve,
    .axes = {FLAG_RATE, FLAG_OUTAGE},
    .panels = {{"A library's bandwidth", {"library_bytes_per_s", "partitioned_library_bytes_per_s"}},
               {"An edge's staging bandwidth", {"staging_bytes_per_s", "partitioned_staging_bytes_per_s"}},
               {"Outage", {"outage_probability"}}},
};
