/* The shares of bandwidth that need no grants. */
#pragma once

#include <stddef.h>

/* A repository's fraction of an edge's bandwidth when its grants lapse. It follows what each has lately
 * sent there, but none is left with nothing; the fractions of all repositories add up to one. */
double share_static(double sent_bytes, double all_sent_bytes, size_t repositories);

/* What one library may send to one edge when the library's bandwidth is cut into a part for each edge,
 * and the edge's into a part for each library. A library's rate of 0 is no limit. */
double share_partitioned(double library_bytes_per_s, size_t edges, double edge_bytes_per_s, size_t libraries);

/* A bandwidth that only the model imposes must not starve titles whose bitrates add up to `playing`. */
double share_for_playing(double playing_bytes_per_s);
