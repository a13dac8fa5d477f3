#include "common/policy/sharing/demand.h"

#include <math.h>

static const double longest_memory_s = 10 * 86400.0;
static const double forgotten_views = 0.05;

double demand_memory_s(uint32_t memory) {
    return longest_memory_s / (1U << (2 * memory));
}

void demand_fading(double elapsed_s, double shares[DEMAND_MEMORIES]) {
    double share = exp(-fmax(elapsed_s, 0) / longest_memory_s);
    for (int i = 0; i < DEMAND_MEMORIES; i++) {
        shares[i] = share;
        share *= share;
        share *= share;
    }
}

void demand_add(demand_t *self, double views, double now_s) {
    double shares[DEMAND_MEMORIES];
    demand_fading(now_s - self->stamp_s, shares);
    for (int i = 0; i < DEMAND_MEMORIES; i++)
        self->views[i] = (float)(self->views[i] * shares[i] + views);
    self->stamp_s = now_s;
}

double demand_views(const demand_t *self, uint32_t memory, double now_s) {
    return self->views[memory] * exp(-fmax(now_s - self->stamp_s, 0) / demand_memory_s(memory));
}

bool demand_is_forgotten(const demand_t *self, double now_s) {
    return demand_views(self, 0, now_s) < forgotten_views;
}
