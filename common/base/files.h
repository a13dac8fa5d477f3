/* Whole-file operations. They block: use them at start-up, in commands or on a worker. */
#pragma once

#include "common/base/result.h"
#include "common/base/text.h"

#include <stdint.h>
#include <sys/types.h>

bool files_make_folders(const char *path, failure_t *why);
bool files_remove_tree(const char *path);

/* For a folder in a place such as /tmp: whether it is no link, is this user's, and is closed to others. */
bool files_is_private_folder(const char *path, bool make_if_missing);

/* Appends the file to `out`; refuses one longer than `limit_bytes`. */
bool files_read(const char *path, size_t limit_bytes, text_t *out, failure_t *why);

/* After a crash the file is either the old one or the new one. */
bool files_replace(const char *path, const void *data, size_t size, mode_t mode, failure_t *why);

/* All of `size` or false, with errno set (EIO when the file ends early). */
bool files_read_at(int fd, void *data, size_t size, uint64_t offset);
bool files_write_at(int fd, const void *data, size_t size, uint64_t offset);
