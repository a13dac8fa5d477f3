/* Files compiled into a program: those of edge/pages and coordinator/pages. */
#pragma once

#include <stddef.h>

typedef struct {
    const char *name; /* without its folder; NULL ends a table */
    const char *data; /* with a NUL after it */
    size_t size;
} asset_t;

extern const asset_t edge_assets[];
extern const asset_t coordinator_assets[]; /* with Debian's chart.min.js */

const asset_t *asset_find(const asset_t *table, const char *name);
