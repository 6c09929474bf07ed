#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "threadbus.h"

static void reply(int failed, const char *success) {
  const char *error = errno == EBADF ? "EBADF" : errno == ESPIPE ? "ESPIPE" : strerror(errno);
  tb_reply(tb_text(failed ? error : success));
}

static void describe(double descriptor) {
  struct stat status = {0};
  int failed = fstat((int)descriptor, &status);
  reply(failed, S_ISCHR(status.st_mode) && isatty((int)descriptor) ? "terminal" : "other");
}
TB_ON_NUMBER("runtime.stat", describe)

/* This form of it asks for the position alone, which is a call of its own in WASI. */
static void seek(double descriptor) { reply(lseek((int)descriptor, 0, SEEK_CUR) < 0, "sought"); }
TB_ON_NUMBER("runtime.seek", seek)

static void end(double descriptor) { reply(close((int)descriptor), "closed"); }
TB_ON_NUMBER("runtime.close", end)
