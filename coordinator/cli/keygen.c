#include "common/base/files.h"
#include "common/base/options.h"
#include "common/config/cluster_key.h"
#include "coordinator/cli/commands.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Never over another key: the nodes that hold it would be shut out. */
static bool write_new_file(const char *path, const char *content, failure_t *why) {
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0 && errno == EEXIST)
        return failure_set(why, "%s exists already; remove it first to replace the key", path);
    if (fd < 0)
        return failure_set(why, "cannot write %s: %s", path, strerror(errno));
    bool written = files_write_at(fd, content, strlen(content), 0) && fsync(fd) == 0;
    if (!written) {
        failure_write(why, "cannot write %s: %s", path, strerror(errno));
        unlink(path);
    }
    close(fd);
    return written;
}

int keygen_main(int argc, char **argv) {
    const command_line_t line = {
        .command = "coldreel keygen",
        .usage = "[FILE]",
        .summary = "Makes a cluster key, in a new file that only you can read, or else on standard output.",
        .max_operands = 1,
    };
    int status = options_parse(&line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    failure_t why = {"cannot write to standard output"};
    char *key = cluster_key_generate();
    bool done =
        argc > 1 ? write_new_file(argv[1], key, &why) : fputs(key, stdout) >= 0 && fflush(stdout) == 0;
    free(key);
    if (!done)
        fprintf(stderr, "coldreel keygen: %s\n", why.text);
    return done ? EXIT_DONE : EXIT_FAILED;
}
