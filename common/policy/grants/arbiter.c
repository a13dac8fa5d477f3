#include "common/policy/grants/arbiter.h"

#include "common/base/memory.h"

#include <math.h>

/* A grant that is this late loses no bandwidth, which covers a timer on a busy machine. */
static const double catch_up_s = 0.02;

void arbiter_free(arbiter_t *self) {
    free(self->claims);
    *self = (arbiter_t){0};
}

void arbiter_claim(arbiter_t *self, size_t repository, double owed_bytes, double dry_s) {
    while (self->claim_count <= repository)
        *APPEND(self->claims, self->claim_count) = (arbiter_claim_t){0};
    self->claims[repository].owed_bytes += owed_bytes;
    self->claims[repository].dry_s = dry_s;
}

void arbiter_forget(arbiter_t *self, size_t repository) {
    if (repository < self->claim_count)
        self->claims[repository] = (arbiter_claim_t){0};
}

static arbiter_claim_t *neediest(const arbiter_t *self) {
    arbiter_claim_t *best = NULL;
    for (size_t i = 0; i < self->claim_count; i++)
        if (self->claims[i].owed_bytes > 0 && (!best || self->claims[i].dry_s < best->dry_s))
            best = &self->claims[i];
    return best;
}

bool arbiter_grant(arbiter_t *self, double bytes_per_s, double now_s, size_t *repository, double *bytes) {
    arbiter_claim_t *claim = neediest(self);
    if (!claim || now_s < self->free_s)
        return false;
    *repository = (size_t)(claim - self->claims);
    *bytes = claim->owed_bytes;
    claim->owed_bytes = 0;
    self->free_s = fmax(self->free_s, now_s - catch_up_s) + *bytes / bytes_per_s;
    return true;
}

double arbiter_deadline_s(const arbiter_t *self) {
    return neediest(self) ? self->free_s : INFINITY;
}
