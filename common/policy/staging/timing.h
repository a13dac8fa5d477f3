/* How long a library's drives and robots take. An emulated library takes exactly this long. */
#pragma once

#include <stdint.h>

typedef struct {
    unsigned drives, robots; /* at least one of each */
    double bytes_per_s;      /* of one drive */
    double unload_s;         /* a drive rewinds and ejects its cartridge */
    double exchange_s;       /* a robot shelves that one and brings the next */
    double load_s;           /* the drive threads it */
    double locate_s;         /* the drive winds to another place */
} library_timing_t;

#define TIMING_POSITION_UNKNOWN UINT64_MAX

/* A full-height LTO-9 drive in a small library. */
extern const library_timing_t timing_lto9;

/* The drives as one, with every title spread over a cartridge in each. */
library_timing_t timing_striped(library_timing_t timing);

/* Between byte positions on a cartridge. A short way ahead, reading through is quicker than winding. */
double timing_locate_s(const library_timing_t *self, uint64_t from, uint64_t to);

/* The longest wait for a first byte from a drive that is free. */
double timing_latency_s(const library_timing_t *self);

/* How much earlier than it is needed a recall is planned to start. */
double timing_margin_s(const library_timing_t *self);

/* The playing time of a head that lets a viewer start at once while a drive is free. */
double timing_head_s(const library_timing_t *self);
