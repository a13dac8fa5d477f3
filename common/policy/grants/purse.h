/* What a repository may still send to one edge. It sends first and owes the bytes afterwards, so an idle
 * edge's first block never waits; it stops when it owes a whole allowance. The coordinator's grants pay
 * the debt off, or else time does, at a static share. Start from {0}. */
#pragma once

#include <stdbool.h>

typedef struct {
    double owed_bytes, allowance_bytes;
    double bytes_per_s; /* the static share; 0 while grants pay */
    double settled_s;
} purse_t;

/* Enough to keep `bytes_per_s` flowing while a grant makes its round trip, and at least a block. */
double purse_allowance_bytes(double bytes_per_s, double round_trip_s);

void purse_set_terms(purse_t *self, double allowance_bytes, double static_bytes_per_s, double now_s);
bool purse_is_open(purse_t *self, double now_s);
void purse_spend(purse_t *self, double bytes);
void purse_repay(purse_t *self, double bytes);

/* When time alone will have opened it; INFINITY if that takes a grant. */
double purse_opens_s(const purse_t *self);
