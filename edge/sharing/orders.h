/* A repository's orders: from the bus to the keeper, and from the keeper to sources of blocks. */
#pragma once

#include "edge/sharing/share.h"

void orders_listen(sharing_t *sharing);

/* The keeper's `fetch`: joins the order's channels, notes its peers and lets waiting viewers go on. */
void orders_follow(share_t *share, const policy_order_t *order);

/* For a reader who starts in mid-title, and so gets no order: asks the repository who could relay it. */
void orders_seek(share_t *share, double now_s);
