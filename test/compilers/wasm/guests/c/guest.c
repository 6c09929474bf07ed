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

static void pass_on(tb_answer answer, tb_value reply) {
  if (answer.error) tb_fail("%s", answer.error);
  else tb_reply(reply);
  tb_answer_free(&answer);
}

static void ask_text(const char *text, size_t length) {
  tb_answer answer = tb_request("suite.question", tb_text_n(text, length), TB_AS_TEXT);
  if (answer.data[answer.length]) tb_panic("the text does not end in a NUL");
  pass_on(answer, tb_text_n(answer.data, answer.length));
}
TB_ON_TEXT("suite.ask_text", ask_text)

static void ask_bytes(const uint8_t *bytes, size_t length) {
  tb_answer answer = tb_request("suite.question", tb_bytes(bytes, length), TB_AS_BYTES);
  pass_on(answer, tb_bytes(answer.data, answer.length));
}
TB_ON_BYTES("suite.ask_bytes", ask_bytes)

static void ask_number(double number) {
  tb_answer answer = tb_request("suite.question", tb_number(number), TB_AS_NUMBER);
  pass_on(answer, tb_number(answer.number + 1));
}
TB_ON_NUMBER("suite.ask_number", ask_number)

static void ask_json(void) {
  tb_answer answer = tb_request("suite.question", tb_none(), TB_AS_JSON);
  pass_on(answer, tb_json(answer.data));
}
TB_ON("suite.ask_json", ask_json)

static void ask_briefly(double ms) {
  tb_answer answer = tb_request_timeout("suite.question", tb_none(), TB_AS_NONE, (int)ms);
  if (answer.error) {
    char line[256];
    snprintf(line, sizeof line, "%s|%s", answer.code, answer.error);
    tb_emit("suite.heard", tb_text(line));
  }
  tb_answer_free(&answer);
}
TB_ON_NUMBER("suite.ask_briefly", ask_briefly)

static void ask_stranger(void) {
  pass_on(tb_request("suite.stranger", tb_none(), TB_AS_NONE), tb_none());
}
TB_ON("suite.ask_stranger", ask_stranger)

static void spin(void) {
  tb_progress(tb_number(tb_is_cancelled()));
  while (!tb_is_cancelled()) continue;
}
TB_ON("suite.spin", spin)
