/* Brings the records of one library into line with its files. Any thread may call it, several at once,
 * and every call but scanner_due_s blocks. */
#pragma once

#include "repository/catalogue/records.h"

typedef struct scanner scanner_t;

typedef struct {
    bool is_away;      /* the library, or that part of it, cannot be read */
    bool is_changing;  /* the title at the path is not complete yet */
    double ready_in_s; /* if it has only to rest */
} look_t;

/* Work ends early once `cancel` is true. */
scanner_t *scanner_open(node_t *node, library_t *library, records_t *records, const atomic_bool *cancel);
void scanner_close(scanner_t **self);

/* Scans a volume that is mounted at `root`, and waits a little for files that have only to rest. */
bool scanner_scan(scanner_t *self, const char *volume, const char *root, failure_t *why);

/* The rest is for a library that has a root. */

/* Whether nothing at all lies at `path`, which is quick to tell. If so, it sets `look`. */
bool scanner_lacks(scanner_t *self, const char *path, look_t *look);

/* Looks at the title at `path`, or the folder title that has it. */
look_t scanner_look(scanner_t *self, const char *path);

/* Looks at the titles that were not complete. It is worth calling from scanner_due_s on. */
void scanner_look_again(scanner_t *self);
double scanner_due_s(const scanner_t *self);
