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

export const NONE = 0
export const JSON = 1
export const BYTES = 2

export function tb_alloc(length: i32): usize {
  return heap.alloc(length)
}

export function tb_free(pointer: usize, _length: i32): void {
  heap.free(pointer)
}
