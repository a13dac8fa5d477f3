/* Prometheus metrics. Each is defined once, in the file that updates it; its export, its place in
 * the node's report and its row in docs/metrics.md follow from that. Any thread may update one. */
#pragma once

#include "common/base/text.h"

#include <stdatomic.h>
#include <stdint.h>

typedef enum {
    METRIC_COUNTER,
    METRIC_GAUGE,
    METRIC_SECONDS, /* a histogram of durations, from 1 ms to 1 h */
} metric_kind_t;

enum { METRIC_MAX_LABELS = 2, METRIC_BUCKETS = 20 };

typedef struct metric {
    metric_kind_t kind;
    const char *name, *help;
    const char *labels[METRIC_MAX_LABELS]; /* names in a family, values in its children */
    _Atomic double value;                  /* for a histogram, the sum */
    atomic_ullong buckets[METRIC_BUCKETS];
    struct metric *next, *children;
} metric_t;

#define METRIC_DEFINE(variable, ...)                                                                         \
    static metric_t variable = {__VA_ARGS__};                                                                \
    __attribute__((constructor)) static void variable##_register(void) {                                     \
        metric_register(&(variable));                                                                        \
    }

/* METRIC(sent, METRIC_COUNTER, "coldreel_sent_bytes_total", "Bytes sent.") at file scope. */
#define METRIC(variable, kind_, name_, help_)                                                                \
    METRIC_DEFINE(variable, .kind = (kind_), .name = (name_), .help = (help_))

/* A family with one or two label names after the help; update its metric_child()ren. */
#define METRIC_BY(variable, kind_, name_, help_, ...)                                                        \
    METRIC_DEFINE(variable, .kind = (kind_), .name = (name_), .help = (help_), .labels = {__VA_ARGS__})

void metric_register(metric_t *self);

/* Made on first use, and kept for good: label by node, library or cause, never by title.
 * It takes a lock, so a hot path keeps the result. `second` is NULL in a family with one label. */
metric_t *metric_child(metric_t *family, const char *first, const char *second);

void metric_add(metric_t *self, double amount);
void metric_set(metric_t *self, double value);
void metric_observe(metric_t *self, double duration_s);
double metric_value(const metric_t *self);

/* One line of the export, as in `name{labels} value`; `labels` has no braces and may be "". */
typedef void metrics_sample_fn(void *context, const char *name, const char *labels, double value);

void metrics_visit(metrics_sample_fn *visit, void *context);
void metrics_write_prometheus(text_t *out);
void metrics_write_markdown(text_t *out);
