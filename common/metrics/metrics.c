#include "common/metrics/metrics.h"

#include "common/base/memory.h"

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

static const double bounds_s[METRIC_BUCKETS] = {0.001, 0.0025, 0.005, 0.01, 0.025, 0.05,    0.1,
                                                0.25,  0.5,    1,     2.5,  5,     10,      30,
                                                60,    120,    300,   900,  3600,  INFINITY};
static const char *const kind_names[] = {"counter", "gauge", "histogram"};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards the lists of children */
static metric_t *all;                                    /* by name; fixed once main starts */

void metric_register(metric_t *self) {
    metric_t **link = &all;
    while (*link && strcmp((*link)->name, self->name) < 0)
        link = &(*link)->next;
    self->next = *link;
    *link = self;
}

metric_t *metric_child(metric_t *family, const char *first, const char *second) {
    second = second ? second : "";
    pthread_mutex_lock(&lock);
    metric_t **link = &family->children;
    while (*link && (strcmp((*link)->labels[0], first) != 0 || strcmp((*link)->labels[1], second) != 0))
        link = &(*link)->next;
    if (!*link) {
        *link = NEW(metric_t);
        (*link)->labels[0] = string_copy(first);
        (*link)->labels[1] = string_copy(second);
    }
    metric_t *child = *link;
    pthread_mutex_unlock(&lock);
    return child;
}

void metric_add(metric_t *self, double amount) {
    double seen = atomic_load_explicit(&self->value, memory_order_relaxed);
    while (!atomic_compare_exchange_weak(&self->value, &seen, seen + amount))
        ;
}

void metric_set(metric_t *self, double value) {
    atomic_store_explicit(&self->value, value, memory_order_relaxed);
}

void metric_observe(metric_t *self, double duration_s) {
    size_t bucket = 0;
    while (duration_s > bounds_s[bucket])
        bucket++;
    atomic_fetch_add_explicit(&self->buckets[bucket], 1, memory_order_relaxed);
    metric_add(self, duration_s);
}

double metric_value(const metric_t *self) {
    return atomic_load_explicit(&self->value, memory_order_relaxed);
}

static void add_label(text_t *out, const char *name, const char *value) {
    text_t clean = {0};
    text_add_utf8(&clean, value);
    text_format(out, "%s%s=\"", out->length ? "," : "", name);
    for (const char *c = clean.data; *c; c++) {
        if (*c == '"' || *c == '\\' || *c == '\n')
            text_add(out, "\\");
        text_add_bytes(out, *c == '\n' ? "n" : c, 1);
    }
    text_add(out, "\"");
    text_free(&clean);
}

static void visit_histogram(const char *name, const metric_t *series, const char *labels,
                            metrics_sample_fn *visit, void *context) {
    char full_name[160];
    snprintf(full_name, sizeof full_name, "%s_bucket", name);
    double count = 0;
    text_t bucket_labels = {0};
    for (size_t i = 0; i < METRIC_BUCKETS; i++) {
        count += (double)atomic_load_explicit(&series->buckets[i], memory_order_relaxed);
        bucket_labels.length = 0;
        text_format(&bucket_labels, "%s%s", labels, *labels ? "," : "");
        if (isinf(bounds_s[i]))
            text_add(&bucket_labels, "le=\"+Inf\"");
        else
            text_format(&bucket_labels, "le=\"%g\"", bounds_s[i]);
        visit(context, full_name, bucket_labels.data, count);
    }
    text_free(&bucket_labels);
    snprintf(full_name, sizeof full_name, "%s_sum", name);
    visit(context, full_name, labels, metric_value(series));
    snprintf(full_name, sizeof full_name, "%s_count", name);
    visit(context, full_name, labels, count);
}

static void visit_series(const metric_t *family, const metric_t *series, metrics_sample_fn *visit,
                         void *context) {
    text_t labels = {0};
    text_add(&labels, "");
    for (size_t i = 0; i < METRIC_MAX_LABELS && family->labels[i]; i++)
        add_label(&labels, family->labels[i], series->labels[i]);
    if (family->kind == METRIC_SECONDS)
        visit_histogram(family->name, series, labels.data, visit, context);
    else
        visit(context, family->name, labels.data, metric_value(series));
    text_free(&labels);
}

static void visit_family(const metric_t *family, metrics_sample_fn *visit, void *context) {
    if (!family->labels[0])
        visit_series(family, family, visit, context);
    pthread_mutex_lock(&lock);
    for (const metric_t *child = family->children; child; child = child->next)
        visit_series(family, child, visit, context);
    pthread_mutex_unlock(&lock);
}

void metrics_visit(metrics_sample_fn *visit, void *context) {
    for (const metric_t *family = all; family; family = family->next)
        visit_family(family, visit, context);
}

static void write_sample(void *out, const char *name, const char *labels, double value) {
    text_format(out, "%s%s%s%s ", name, *labels ? "{" : "", labels, *labels ? "}" : "");
    if (isfinite(value))
        text_format(out, "%.15g\n", value);
    else
        text_add(out, isnan(value) ? "NaN\n" : value > 0 ? "+Inf\n" : "-Inf\n");
}

void metrics_write_prometheus(text_t *out) {
    for (const metric_t *family = all; family; family = family->next) {
        text_format(out, "# HELP %s %s\n# TYPE %s %s\n", family->name, family->help, family->name,
                    kind_names[family->kind]);
        visit_family(family, write_sample, out);
    }
}

void metrics_write_markdown(text_t *out) {
    text_add(out, "| metric | type | meaning |\n| --- | --- | --- |\n");
    for (const metric_t *family = all; family; family = family->next) {
        text_format(out, "| `%s", family->name);
        if (family->labels[1])
            text_format(out, "{%s,%s}", family->labels[0], family->labels[1]);
        else if (family->labels[0])
            text_format(out, "{%s}", family->labels[0]);
        text_format(out, "` | %s | %s |\n", kind_names[family->kind], family->help);
    }
}
