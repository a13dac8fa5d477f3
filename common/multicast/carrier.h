/* The child process that holds a node's epgm sockets: the node's own program, run again with
 * CARRIER_FLAG. It exchanges records with the node on standard input, and ends when that closes. */
#pragma once

#include <stdint.h>

#define CARRIER_FLAG "--multicast-carrier"

enum { CARRIER_MAX_RECORD_BYTES = 1 << 20 };

typedef enum {
    CARRIER_SPEAK, /* from the node, with a carrier_group_t */
    CARRIER_LISTEN,
    CARRIER_CLOSE,
    CARRIER_FRAME,  /* either way, with a sealed frame */
    CARRIER_FAILED, /* to the node, with the cause as text */
} carrier_verb_t;

/* Followed by `size` bytes. Both ends are one build on one machine. */
typedef struct {
    uint32_t verb, group, size;
} carrier_record_t;

typedef struct {
    char interface[256]; /* a name such as eth0, or a host name or address of this machine */
    char address[24];
    int kilobits_per_s, hops;
} carrier_group_t;

int carrier_main(void);
