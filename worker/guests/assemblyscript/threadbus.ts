// The imports of the threadbus ABI. AssemblyScript names an import's module after its file.
export declare function reply(kind: i32, pointer: usize, length: i32): void
export declare function progress(kind: i32, pointer: usize, length: i32): void
export declare function fail(pointer: usize, length: i32): void
export declare function emit(
  tag: usize,
  tagLength: i32,
  kind: i32,
  pointer: usize,
  length: i32,
): void
export declare function request(
  tag: usize,
  tagLength: i32,
  kind: i32,
  pointer: usize,
  length: i32,
  timeout: i32,
): i32
export declare function answer(pointer: usize, room: i32): i32
export declare function is_cancelled(): bool

export const NONE = 0
export const JSON = 1
export const BYTES = 2
/** Only of an answer: the error's code, a zero byte, and its message. */
export const ERROR = 3

export function tb_alloc(length: i32): usize {
  return heap.alloc(length)
}

export function tb_free(pointer: usize, _length: i32): void {
  heap.free(pointer)
}
