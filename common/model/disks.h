/* How many distinct streams a set of disks carries: section 2 of Choe, Douglas and Pai, "A Model and
 * Prototype of a Resource-Efficient Storage Server for High-Bitrate Video-on-Demand". */
#pragma once

typedef struct {
    double buffer_s; /* each stream reads this much play time at once */
    double access_s; /* seek and rotation */
    double disk_bytes_per_s;
    double stream_bytes_per_s;
    double stripe; /* the disks that one read spans; 1 without striping */
} disks_t;

/* The share of one disk's time that a stream takes. */
double disks_stream_load(const disks_t *self);

/* Whole streams, and whole disks in a multiple of the stripe. */
double disks_streams(const disks_t *self, double disks);
double disks_needed(const disks_t *self, double streams);
double disks_link_streams(const disks_t *self, double link_bytes_per_s);
