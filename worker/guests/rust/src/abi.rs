//! The imports and the fixed exports of the ABI.

use std::alloc::{alloc, dealloc, Layout};

pub const NONE: u32 = 0;
pub const JSON: u32 = 1;
pub const BYTES: u32 = 2;
/// Only of an answer: the error's code, a zero byte, and its message.
pub const ERROR: u32 = 3;

/// Enough for a payload to be read as any type of number.
const ALIGNMENT: usize = 8;

/// Declares the imports, and for other targets functions that do nothing in their place.
macro_rules! imports {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        #[cfg(target_arch = "wasm32")]
        #[link(wasm_import_module = "threadbus")]
        extern "C" {
            $(pub fn $name($($argument: $type),*) $(-> $result)?;)*
        }
        $(
            #[cfg(not(target_arch = "wasm32"))]
            pub unsafe fn $name($(_: $type),*) $(-> $result)? {
                Default::default()
            }
        )*
    };
}

mod host {
    imports! {
        fn reply(kind: u32, pointer: *const u8, length: usize);
        fn progress(kind: u32, pointer: *const u8, length: usize);
        fn fail(pointer: *const u8, length: usize);
        fn emit(tag: *const u8, tag_length: usize, kind: u32, pointer: *const u8, length: usize);
        fn request(
            tag: *const u8, tag_length: usize, kind: u32, pointer: *const u8, length: usize, timeout: i32
        ) -> u32;
        fn answer(pointer: *mut u8, room: usize) -> usize;
        fn is_cancelled() -> u32;
    }
}

// The calls below are safe because the host only reads, and has its copy when it returns.

pub fn reply(kind: u32, bytes: &[u8]) {
    unsafe { host::reply(kind, bytes.as_ptr(), bytes.len()) }
}

pub fn progress(kind: u32, bytes: &[u8]) {
    unsafe { host::progress(kind, bytes.as_ptr(), bytes.len()) }
}

pub fn fail(message: &str) {
    unsafe { host::fail(message.as_ptr(), message.len()) }
}

pub fn emit(tag: &str, kind: u32, bytes: &[u8]) {
    unsafe { host::emit(tag.as_ptr(), tag.len(), kind, bytes.as_ptr(), bytes.len()) }
}

pub fn is_cancelled() -> bool {
    unsafe { host::is_cancelled() != 0 }
}

/// Gives the answer's kind and bytes. A negative timeout is none.
pub fn request(tag: &str, kind: u32, bytes: &[u8], timeout: i32) -> (u32, Vec<u8>) {
    if cfg!(not(target_arch = "wasm32")) {
        return (ERROR, b"NO_HANDLER\0there is no bus outside Wasm".to_vec());
    }
    // Here the host also writes, but never more than the room that it is told of.
    unsafe {
        let (pointer, length) = (bytes.as_ptr(), bytes.len());
        let kind = host::request(tag.as_ptr(), tag.len(), kind, pointer, length, timeout);
        let mut answer = vec![0; host::answer(std::ptr::null_mut(), 0)];
        host::answer(answer.as_mut_ptr(), answer.len());
        (kind, answer)
    }
}

/// Runs the static constructors, in a module that has no `_initialize` to do so. If nothing called
/// them, the linker would run them around every export, and WASI's would leak a copy of its list of
/// folders each time.
#[cfg(target_arch = "wasm32")]
#[no_mangle]
unsafe extern "C" fn tb_initialize() {
    extern "C" {
        fn __wasm_call_ctors();
    }
    __wasm_call_ctors()
}

#[no_mangle]
extern "C" fn tb_alloc(length: usize) -> *mut u8 {
    match Layout::from_size_align(length, ALIGNMENT) {
        Ok(layout) if length > 0 => unsafe { alloc(layout) },
        _ => std::ptr::null_mut(),
    }
}

#[no_mangle]
unsafe extern "C" fn tb_free(pointer: *mut u8, length: usize) {
    dealloc(
        pointer,
        Layout::from_size_align_unchecked(length, ALIGNMENT),
    );
}
