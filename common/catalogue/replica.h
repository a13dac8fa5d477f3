/* A node's copy of every repository's list of titles, kept in SQLite in the node's folder.
 *
 * It dials the repositories among node_members() and follows their changes. What a repository last
 * listed stays while that repository is away, and across restarts. For the main thread unless said
 * otherwise. */
#pragma once

#include "common/node/node.h"
#include "common/title/title.h"

typedef struct replica replica_t;
typedef struct replica_query replica_query_t;

enum { REPLICA_MAX_PAGE = 1000 };

typedef struct {
    char *repository, *library;
    version_t version;
} listed_holder_t;

/* A title, merged over the repositories that list it. Where they differ, it describes the newest. */
typedef struct {
    char *id;
    version_t version;
    title_kind_t kind;
    uint64_t size;
    int64_t modified_s;
    double duration_s;
    bool probed;
    bool slow;                /* its library is slow to start */
    char *entry;              /* "" for a file */
    listed_holder_t *holders; /* at least one; the newest first */
    size_t holder_count;
} listed_title_t;

/* Every field is optional, and a title must pass all that are given. The strings are copied. */
typedef struct {
    const char *search; /* each of its words occurs in the id, in any case */
    const char *within; /* the id is this, or lies below this folder */
    const char *path;   /* the title at this path, or the folder title that it lies in: one at most */
    const char *after;  /* the id sorts after this one: the cheap way to walk a long list */
    bool only_slow;
    size_t offset;
    size_t limit; /* 0, or more than REPLICA_MAX_PAGE, means REPLICA_MAX_PAGE */
} replica_filter_t;

typedef struct {
    listed_title_t *titles; /* by id, bytewise */
    size_t count;
    size_t total; /* that pass the filter, whatever `offset` and `limit`; not counted (0) with `after` */
    bool failed;  /* the database could not be read, or too many queries are waiting */
} replica_page_t;

/* One repository's listing of `id` is new, has changed or is gone. */
typedef struct {
    const char *repository, *id;
    bool removed;
    version_t version; /* the new one; when `removed`, the last */
    bool slow;
} replica_change_t;

/* Called once changes can be read back; also with none, when replica_is_current may have changed. */
typedef void replica_watcher_fn(void *context, const replica_change_t *changes, size_t count);

/* The page lasts for the call. */
typedef void replica_page_fn(void *context, const replica_page_t *page);

replica_t *replica_open(node_t *node, failure_t *why);
void replica_close(replica_t **self); /* once every query is answered or cancelled; calls nobody */
void replica_watch(replica_t *self, replica_watcher_fn *watcher, void *context); /* there may be several */

/* From any loop's thread: `answer` is called through `reply`, that loop's mailbox, and never at once.
 * The query ends with that call, or with replica_cancel on the same thread; after either, nothing more
 * is posted to `reply`. */
replica_query_t *replica_find(replica_t *self, const replica_filter_t *filter, mailbox_t *reply,
                              replica_page_fn *answer, void *context);
void replica_cancel(replica_query_t **query); /* *query may be NULL */

/* From any thread. */
size_t replica_count(const replica_t *self);    /* of different ids */
uint64_t replica_bytes(const replica_t *self);  /* one copy of each */
bool replica_is_current(const replica_t *self); /* every repository is up, scanned and wholly copied */

bool replica_is_current_for(const replica_t *self, const char *repository);
