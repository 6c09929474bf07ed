/*
 * Bindings of threadbus for C and C++. Any number of files may include this one.
 *
 *   static void greet(const char *name, size_t length) { tb_reply(tb_text("Hello")); }
 *   TB_ON_TEXT("text.greet", greet)
 *
 * Build with: clang --target=wasm32-wasip1 -mexec-model=reactor
 * An older sysroot, such as Debian 12's, knows that target only as wasm32-wasi.
 */
#ifndef THREADBUS_H
#define THREADBUS_H

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/*
 * Each of these makes a function a handler of the event with that tag. A payload of another type
 * fails the event. Text and JSON are UTF-8 and end in a NUL. All are freed when the handler returns.
 */

/* void function(void) */
#define TB_ON(tag, function) TB_HANDLER_(tag, function, function())
/* void function(const uint8_t *bytes, size_t length) */
#define TB_ON_BYTES(tag, function) \
  TB_HANDLER_(tag, function, if (tb_expect_(tb_kind_ == TB_BYTES_, "bytes")) \
    function((uint8_t *)tb_data_, tb_length_))
/* void function(const char *text, size_t length), for a string */
#define TB_ON_TEXT(tag, function) \
  TB_HANDLER_(tag, function, if (tb_expect_(tb_kind_ == TB_JSON_ && *tb_data_ == '"', "a string")) \
    function(tb_data_, tb_unquote_(tb_data_, tb_length_)))
/* void function(double number) */
#define TB_ON_NUMBER(tag, function) \
  TB_HANDLER_(tag, function, if (tb_expect_(tb_is_number_(tb_kind_, tb_data_), "a number")) \
    function(strtod(tb_data_, NULL)))
/* void function(const char *json, size_t length), for any value but bytes */
#define TB_ON_JSON(tag, function) \
  TB_HANDLER_(tag, function, if (tb_expect_(tb_kind_ != TB_BYTES_, "JSON")) \
    function(tb_length_ ? tb_data_ : "null", tb_length_ ? tb_length_ : 4))

/* A value to send. It borrows its data, which the host has copied when the sending call returns. */
typedef struct {
  int kind;
  const void *data;
  size_t length;
  double number;
} tb_value;

static inline tb_value tb_none(void);                              /* undefined */
static inline tb_value tb_bytes(const void *bytes, size_t length); /* a Uint8Array */
static inline tb_value tb_text(const char *text);                  /* a string */
static inline tb_value tb_text_n(const char *text, size_t length); /* a string, by its length */
static inline tb_value tb_number(double number);                   /* a number */
static inline tb_value tb_json(const char *json);                  /* what the JSON stands for */

/* Sets the handler's reply. */
static inline void tb_reply(tb_value value);
/* Reports progress to the caller. */
static inline void tb_progress(tb_value value);
/* Emits an event of the catalogue. */
static inline void tb_emit(const char *tag, tb_value payload);
/* Fails the handler, once it has returned, with a message as printf formats it. */
static inline void tb_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Traps at once, with such a message and this place. The next event meets a new instance. */
#define tb_panic(...) (tb_panic_(__FILE__, __LINE__, __VA_ARGS__))
/* Whether this handler's call has been cancelled. It is cheap enough for every round of a loop. */
static inline int tb_is_cancelled(void);

/* The type that a reply must have. TB_AS_NONE takes any reply and ignores it. */
typedef enum { TB_AS_NONE, TB_AS_BYTES, TB_AS_TEXT, TB_AS_NUMBER, TB_AS_JSON } tb_as;

/* What a request came to. Give each one to tb_answer_free, whether it failed or not. */
typedef struct {
  const char *error; /* NULL, or the message of the error */
  const char *code;  /* the error's code, such as "TIMEOUT", or else "" */
  const char *data;  /* the bytes, text or JSON, followed by a NUL */
  size_t length;     /* of data, without that NUL */
  double number;
  void *memory_;
} tb_answer;

/* Asks a handler on the page or in another host, and blocks until it replies. Needs shared memory. */
static inline tb_answer tb_request(const char *tag, tb_value payload, tb_as type);
/* The same, but it fails with the code "TIMEOUT" after so many milliseconds. */
static inline tb_answer tb_request_timeout(const char *tag, tb_value payload, tb_as type, int ms);
static inline void tb_answer_free(tb_answer *answer);

/* The rest is the implementation. A name that ends in an underscore is private. */

/* The first four are the ABI's kinds. The others become JSON as they are sent. */
enum { TB_NONE_, TB_JSON_, TB_BYTES_, TB_ERROR_, TB_TEXT_, TB_NUMBER_ };

#define TB_IMPORT_(name) __attribute__((import_module("threadbus"), import_name(name)))
#define TB_JOIN_(left, right) left##right
#define TB_NAME_(number) TB_JOIN_(tb_handler_, number)
#define TB_HANDLER_(tag, function, call) \
  TB_EXPORT_(TB_NAME_(__COUNTER__), "on_" tag "__" #function, call)
/* The export's name is also the symbol's, so that handlers of different files cannot clash. */
#define TB_EXPORT_(symbol, name, call) \
  __attribute__((export_name(name))) void symbol(int, char *, size_t) __asm__(name); \
  void symbol(int tb_kind_, char *tb_data_, size_t tb_length_) { \
    (void)tb_kind_; \
    if (tb_length_) tb_data_[tb_length_] = 0; \
    call; \
    fflush(stdout); \
  }

#ifdef __cplusplus
extern "C" {
#endif

TB_IMPORT_("reply") void tb_host_reply_(int, const void *, size_t);
TB_IMPORT_("progress") void tb_host_progress_(int, const void *, size_t);
TB_IMPORT_("fail") void tb_host_fail_(const char *, size_t);
TB_IMPORT_("emit") void tb_host_emit_(const char *, size_t, int, const void *, size_t);
TB_IMPORT_("request") int tb_host_request_(const char *, size_t, int, const void *, size_t, int);
TB_IMPORT_("answer") size_t tb_host_answer_(void *, size_t);
TB_IMPORT_("is_cancelled") int tb_host_is_cancelled_(void);

__attribute__((weak, export_name("tb_alloc"))) void *tb_alloc(size_t length);
__attribute__((weak, export_name("tb_free"))) void tb_free(void *bytes, size_t length);

/* One byte more, for the NUL. */
void *tb_alloc(size_t length) { return length < SIZE_MAX ? malloc(length + 1) : NULL; }

void tb_free(void *bytes, size_t length) {
  (void)length;
  free(bytes);
}

#ifdef __cplusplus
}
#endif

static inline tb_value tb_value_(int kind, const void *data, size_t length, double number) {
  tb_value value = {kind, data, length, number};
  return value;
}

static inline tb_value tb_none(void) { return tb_value_(TB_NONE_, NULL, 0, 0); }
static inline tb_value tb_text(const char *text) { return tb_text_n(text, strlen(text)); }
static inline tb_value tb_number(double number) { return tb_value_(TB_NUMBER_, NULL, 0, number); }

static inline tb_value tb_bytes(const void *bytes, size_t length) {
  return tb_value_(TB_BYTES_, bytes, length, 0);
}

static inline tb_value tb_text_n(const char *text, size_t length) {
  return tb_value_(TB_TEXT_, text, length, 0);
}

static inline tb_value tb_json(const char *json) {
  return tb_value_(TB_JSON_, json, strlen(json), 0);
}

/* Formats a message on the heap. Gives NULL if there is no room. */
__attribute__((format(printf, 1, 0))) static inline char *tb_format_(const char *format,
                                                                     va_list arguments) {
  va_list again;
  va_copy(again, arguments);
  int length = vsnprintf(NULL, 0, format, again);
  va_end(again);
  char *message = length < 0 ? NULL : (char *)malloc((size_t)length + 1);
  if (message) vsnprintf(message, (size_t)length + 1, format, arguments);
  return message;
}

static inline void tb_fail(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  char *message = tb_format_(format, arguments);
  va_end(arguments);
  tb_host_fail_(message ? message : format, strlen(message ? message : format));
  free(message);
}

__attribute__((noreturn, format(printf, 3, 4))) static inline void tb_panic_(
    const char *file, int line, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  char *message = tb_format_(format, arguments);
  va_end(arguments);
  tb_fail("panicked at %s:%d: %s", file, line, message ? message : format);
  fflush(stdout);
  __builtin_trap();
}

static inline int tb_expect_(int is_right, const char *what) {
  if (!is_right) tb_fail("the payload must be %s", what);
  return is_right;
}

static inline int tb_is_number_(int kind, const char *json) {
  return kind == TB_JSON_ && (*json == '-' || (*json >= '0' && *json <= '9'));
}

/* Turns a string, as JSON.stringify writes it, into its text in place, and gives the length. */
static inline size_t tb_unquote_(char *json, size_t length) {
  static const char letters[] = "bfnrt", controls[] = "\b\f\n\r\t";
  size_t size = 0;
  for (size_t at = 1; at + 1 < length; at++) {
    if (json[at] != '\\') {
      json[size++] = json[at];
    } else if (json[++at] != 'u') {
      const char *letter = strchr(letters, json[at]);
      json[size++] = letter ? controls[letter - letters] : json[at];
    } else {
      /* Only a control character or half a surrogate pair is written so. UTF-8 has no halves. */
      char digits[] = {json[at + 1], json[at + 2], json[at + 3], json[at + 4], 0};
      long code = strtol(digits, NULL, 16);
      at += 4;
      if (code < 0x80) {
        json[size++] = (char)code;
      } else {
        memcpy(json + size, "\xef\xbf\xbd", 3);
        size += 3;
      }
    }
  }
  json[size] = 0;
  return size;
}

static inline int tb_needs_escape_(unsigned char byte) {
  return byte < ' ' || byte == '"' || byte == '\\';
}

/* Writes text as a JSON string on the heap, and updates the length. NULL if there is no room. */
static inline char *tb_quote_(const unsigned char *text, size_t *length) {
  uint64_t room = 2;
  for (size_t at = 0; at < *length; at++) room += tb_needs_escape_(text[at]) ? 6 : 1;
  char *json = room > SIZE_MAX ? NULL : (char *)malloc((size_t)room);
  if (!json) return NULL;
  size_t size = 0;
  json[size++] = '"';
  for (size_t at = 0; at < *length; at++) {
    if (tb_needs_escape_(text[at])) size += (size_t)snprintf(json + size, 7, "\\u%04x", text[at]);
    else json[size++] = (char)text[at];
  }
  json[size++] = '"';
  *length = size;
  return json;
}

/* What a value's JSON is written in. */
typedef struct {
  char digits[32];
  char *quoted;
} tb_scratch_;

/* Gives a value one of the ABI's kinds. False if there is no room. The caller frees `quoted`. */
static inline int tb_encode_(tb_value *value, tb_scratch_ *scratch) {
  scratch->quoted = NULL;
  if (value->kind == TB_NUMBER_) {
    snprintf(scratch->digits, sizeof scratch->digits, "%.17g", value->number);
    *value = tb_json(isfinite(value->number) ? scratch->digits : "null");
  } else if (value->kind == TB_TEXT_) {
    scratch->quoted = tb_quote_((const unsigned char *)value->data, &value->length);
    if (!scratch->quoted) return 0;
    *value = tb_value_(TB_JSON_, scratch->quoted, value->length, 0);
  }
  return 1;
}

/* Sends a value through `send`, or else emits it under `tag`. */
static inline void tb_send_(void (*send)(int, const void *, size_t), const char *tag,
                            tb_value value) {
  tb_scratch_ scratch;
  if (!tb_encode_(&value, &scratch)) tb_fail("no room to send %zu bytes of text", value.length);
  else if (send) send(value.kind, value.data, value.length);
  else tb_host_emit_(tag, strlen(tag), value.kind, value.data, value.length);
  free(scratch.quoted);
}

static inline void tb_reply(tb_value value) { tb_send_(tb_host_reply_, NULL, value); }
static inline void tb_progress(tb_value value) { tb_send_(tb_host_progress_, NULL, value); }
static inline void tb_emit(const char *tag, tb_value payload) { tb_send_(NULL, tag, payload); }
static inline int tb_is_cancelled(void) { return tb_host_is_cancelled_(); }

static inline tb_answer tb_answer_(const char *error, const char *data, size_t length, void *memory) {
  tb_answer answer = {error, "", data, length, 0, memory};
  return answer;
}

/* Makes an answer of the host's bytes, which are on the heap and end in a NUL. */
static inline tb_answer tb_decode_(int kind, char *data, size_t length, tb_as type) {
  tb_answer answer = tb_answer_(NULL, "", 0, data);
  if (kind == TB_ERROR_) {
    answer.code = data;
    answer.error = data + strlen(data) + 1;
  } else if (type == TB_AS_BYTES) {
    if (kind == TB_BYTES_) return tb_answer_(NULL, data, length, data);
    answer.error = "the reply must be bytes";
  } else if (type == TB_AS_TEXT) {
    if (kind == TB_JSON_ && *data == '"') return tb_answer_(NULL, data, tb_unquote_(data, length), data);
    answer.error = "the reply must be a string";
  } else if (type == TB_AS_NUMBER) {
    if (tb_is_number_(kind, data)) answer.number = strtod(data, NULL);
    else answer.error = "the reply must be a number";
  } else if (type == TB_AS_JSON) {
    if (kind != TB_BYTES_) return tb_answer_(NULL, length ? data : "null", length ? length : 4, data);
    answer.error = "the reply must be JSON";
  }
  return answer;
}

static inline tb_answer tb_request_timeout(const char *tag, tb_value payload, tb_as type, int ms) {
  tb_scratch_ scratch;
  if (!tb_encode_(&payload, &scratch)) return tb_answer_("no room for the payload", "", 0, NULL);
  int kind = tb_host_request_(tag, strlen(tag), payload.kind, payload.data, payload.length, ms);
  free(scratch.quoted);
  size_t length = tb_host_answer_(NULL, 0);
  char *data = (char *)malloc(length + 1);
  if (!data) return tb_answer_("no room for the answer", "", 0, NULL);
  tb_host_answer_(data, length);
  data[length] = 0;
  return tb_decode_(kind, data, length, type);
}

static inline tb_answer tb_request(const char *tag, tb_value payload, tb_as type) {
  return tb_request_timeout(tag, payload, type, -1);
}

static inline void tb_answer_free(tb_answer *answer) {
  free(answer->memory_);
  *answer = tb_answer_(NULL, "", 0, NULL);
}

#endif
