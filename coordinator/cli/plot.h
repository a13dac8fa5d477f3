/* Line plots as one self-contained SVG file. */
#pragma once

#include "common/base/result.h"
#include "common/base/text.h"
#include "common/config/quantity.h"

typedef struct {
    const char *name; /* in the legend */
    const double *x, *y;
    size_t count; /* a point that is not finite leaves a gap */
} plot_line_t;

/* Values are in seconds, bytes and their ratios; `kind` chooses the unit in which an axis shows them. */
typedef struct {
    const char *label;
    quantity_kind_t kind;
} plot_axis_t;

typedef struct {
    const char *title; /* may be NULL */
    plot_axis_t x, y;  /* y always includes zero */
    bool x_is_logarithmic;
    const plot_line_t *lines;
    size_t line_count;
} plot_t;

/* The plots stand one below the other. */
void plot_add_svg(text_t *out, const plot_t *plots, size_t count);
bool plot_save(const char *path, const plot_t *plots, size_t count, failure_t *why);
