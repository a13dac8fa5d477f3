/* A subject of `coldreel plan`: one file each, listed in plan.c. */
#pragma once

#include "coordinator/cli/plan/answer.h"
#include "coordinator/cli/plan/flags.h"

typedef struct {
    flag_t flag;
    bool required;
    const char *fallback; /* its default, or NULL */
    const char *help;     /* NULL for the flag's own */
} subject_flag_t;

/* One plot of a sweep. A table's key stands for all its rows. */
typedef struct {
    const char *title;
    const char *keys[4];
} subject_panel_t;

enum { SUBJECT_MOST_FLAGS = 32, SUBJECT_MOST_PANELS = 3 };

typedef struct {
    const char *name, *summary;
    const char *example;                      /* its flags */
    subject_flag_t flags[SUBJECT_MOST_FLAGS]; /* up to the first FLAG_NONE */
    /* Gives EXIT_DONE; EXIT_USAGE for flags that do not fit; or EXIT_FAILED where there is no such plan. */
    int (*solve)(const inputs_t *inputs, answer_t *answer, failure_t *why);
    flag_t axes[2]; /* --svg without --sweep varies the first of these that has a value */
    subject_panel_t panels[SUBJECT_MOST_PANELS];
} subject_t;

extern const subject_t storage_subject, outage_subject, caching_subject, cost_subject, batching_subject,
    blocking_subject, staging_subject, disks_subject;
