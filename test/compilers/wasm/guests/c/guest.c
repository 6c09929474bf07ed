#include "threadbus.h"

static void reverse(const uint8_t *bytes, size_t length) {
  uint8_t *reversed = (uint8_t *)malloc(length + 1);
  for (size_t at = 0; at < length; at++) reversed[at] = bytes[length - 1 - at];
  tb_reply(tb_bytes(reversed, length));
  free(reversed);
}
TB_ON_BYTES("suite.reverse", reverse)

static void echo(const char *text, size_t length) { tb_reply(tb_text_n(text, length)); }
TB_ON_TEXT("suite.echo", echo)

static void size(const char *text, size_t length) {
  if (text[length]) tb_panic("the text does not end in a NUL");
  tb_reply(tb_number(length));
}
TB_ON_TEXT("suite.größe", size)

static void invert(double number) { tb_reply(tb_number(1 / number)); }
TB_ON_NUMBER("suite.invert", invert)

static void wrap(const char *json, size_t length) {
  char *list = (char *)malloc(length + 3);
  sprintf(list, "[%s]", json);
  tb_reply(tb_json(list));
  free(list);
}
TB_ON_JSON("suite.wrap", wrap)

static void length(const uint8_t *bytes, size_t length) {
  (void)bytes;
  tb_reply(tb_number(length));
}
TB_ON_BYTES("suite.measure", length)

static void sum(const uint8_t *bytes, size_t length) {
  double total = 0;
  while (length) total += bytes[--length];
  tb_reply(tb_number(total));
}
TB_ON_BYTES("suite.measure", sum)

static void count(void) {
  static int calls;
  tb_reply(tb_number(++calls));
}
TB_ON("suite.count", count)

static void refuse(const char *reason, size_t length) {
  tb_fail("refused: %.*s", (int)length, reason);
}
TB_ON_TEXT("suite.refuse", refuse)

static void crash(const char *reason, size_t length) {
  tb_panic("crashed: %.*s", (int)length, reason);
}
TB_ON_TEXT("suite.crash", crash)

static void steps(double last) {
  for (int step = 1; step <= last; step++) tb_progress(tb_number(step));
}
TB_ON_NUMBER("suite.steps", steps)

static void forward(const char *text, size_t length) {
  tb_emit("suite.heard", tb_text_n(text, length));
  tb_emit("suite.heard", tb_none());
}
TB_ON_TEXT("suite.forward", forward)

static void pages(void) { tb_reply(tb_number(__builtin_wasm_memory_size(0))); }
TB_ON("suite.pages", pages)
