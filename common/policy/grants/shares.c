#include "common/policy/grants/shares.h"

#include <math.h>

static const double evenly_shared = 0.25;
static const double playing_margin = 2; /* for catching up, and for a variable bitrate */

double share_static(double sent_bytes, double all_sent_bytes, size_t repositories) {
    double even = 1 / fmax(1, (double)repositories);
    return all_sent_bytes > 0 ? evenly_shared * even + (1 - evenly_shared) * sent_bytes / all_sent_bytes
                              : even;
}

double share_partitioned(double library_bytes_per_s, size_t edges, double edge_bytes_per_s,
                         size_t libraries) {
    double edge_part = edge_bytes_per_s / fmax(1, (double)libraries);
    return library_bytes_per_s > 0 ? fmin(edge_part, library_bytes_per_s / fmax(1, (double)edges))
                                   : edge_part;
}

double share_for_playing(double playing_bytes_per_s) {
    return playing_margin * playing_bytes_per_s;
}
