#include "common/model/disks.h"

#include <math.h>

/* Keeps a ratio that is whole but for rounding on its whole number. */
static const double SLACK = 1 + 1e-12;

/* N = D t_b / (t_a D_s + r_c t_b / r_d) */
double disks_stream_load(const disks_t *self) {
    return self->access_s * self->stripe / self->buffer_s + self->stream_bytes_per_s / self->disk_bytes_per_s;
}

double disks_streams(const disks_t *self, double disks) {
    return floor(disks / disks_stream_load(self) * SLACK);
}

double disks_needed(const disks_t *self, double streams) {
    return ceil(streams * disks_stream_load(self) / self->stripe / SLACK) * self->stripe;
}

double disks_link_streams(const disks_t *self, double link_bytes_per_s) {
    return floor(link_bytes_per_s / self->stream_bytes_per_s * SLACK);
}
