/* A second file, which also shows that the header may be included twice in one module. */
#include <errno.h>
#include <time.h>

#include "threadbus.h"

static void print(const char *text, size_t length) {
  printf("%.*s\n", (int)length, text);
  fprintf(stderr, "warning\n");
  printf("unfinished");
}
TB_ON_TEXT("suite.print", print)

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec * 1e3 + (double)time.tv_nsec / 1e6;
}

static void sleep(double ms) {
  struct timespec time = {0, (long)(ms * 1e6)};
  double start = now();
  nanosleep(&time, NULL);
  tb_reply(tb_number(now() - start));
}
TB_ON_NUMBER("suite.sleep", sleep)

static void read(const char *path, size_t length) {
  char text[256];
  FILE *file = fopen(path, "r");
  if (!file) {
    tb_fail("%.*s: %s", (int)length, path, strerror(errno));
    return;
  }
  tb_reply(tb_text_n(text, fread(text, 1, sizeof text, file)));
  fclose(file);
}
TB_ON_TEXT("suite.read", read)
