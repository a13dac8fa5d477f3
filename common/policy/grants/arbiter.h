/* Deals one edge's staging bandwidth out to repositories. Each grant repays what one of them has sent
 * (purse.h): the one whose viewer is nearest to running dry first, and never faster than the bandwidth.
 * No share is set aside, so none idles. Repositories are small numbers. Start from {0}. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double owed_bytes, dry_s;
} arbiter_claim_t;

typedef struct {
    arbiter_claim_t *claims;
    size_t claim_count;
    double free_s; /* when the grants so far will have been worked off */
} arbiter_t;

void arbiter_free(arbiter_t *self);

/* `dry_s` is a time; INFINITY for prefetches. */
void arbiter_claim(arbiter_t *self, size_t repository, double owed_bytes, double dry_s);
void arbiter_forget(arbiter_t *self, size_t repository);

/* Gives the grant that is due, if one is. Call it until it is false, and again at arbiter_deadline_s. */
bool arbiter_grant(arbiter_t *self, double bytes_per_s, double now_s, size_t *repository, double *bytes);
double arbiter_deadline_s(const arbiter_t *self); /* INFINITY while nothing is owed */
