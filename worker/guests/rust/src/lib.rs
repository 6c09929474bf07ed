//! Handlers for the threadbus event bus. Tag an ordinary function with [`on!`], and build a
//! `cdylib` for `wasm32-unknown-unknown` or for WASI.
//!
//! ```
//! fn double(digits: &str) -> threadbus::Result<i64> {
//!     Ok(digits.parse::<i64>()? * 2)
//! }
//! threadbus::on!("text.double", double);
//! ```
//!
//! On any other target [`progress`] and [`emit`] do nothing, [`is_cancelled`] is false and
//! [`request`] fails with `NO_HANDLER`, so `cargo test` can call a handler.

#![warn(missing_docs)]

mod abi;
mod handler;
#[cfg(feature = "serde")]
mod json;
mod request;
mod text;
mod values;

#[doc(hidden)]
pub use handler::{run as __run, Input as __Input};
#[cfg(feature = "serde")]
pub use json::Json;
pub use request::{request, request_timeout, RequestError};
pub use values::{Payload, RawJson, Value};

/// A result whose error may be of any type, so that `?` just works.
pub type Result<T, E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

/// Makes a function a handler of the event with this tag.
///
/// The function takes one [`Payload`] or nothing. It returns a [`Value`], or a `Result` of one
/// whose error is `Display`. An `Err` fails the event. A panic traps with its message and location.
#[macro_export]
macro_rules! on {
    ($tag:literal, $function:path $(,)?) => {
        const _: () = {
            #[allow(dead_code)]
            #[cfg_attr(
                        target_arch = "wasm32",
                        export_name = concat!("on_", $tag, "__", stringify!($function))
                    )]
            unsafe extern "C" fn __threadbus_export(kind: u32, pointer: *mut u8, length: usize) {
                // A local, so that the function cannot keep a borrow of the payload.
                let mut input = unsafe { $crate::__Input::new(kind, pointer, length) };
                $crate::__run(&mut input, $function);
            }
        };
    };
}

/// Reports progress to the caller.
pub fn progress(value: impl Value) {
    handler::send(&value, abi::progress);
}

/// Whether this handler's call has been cancelled. It is cheap enough for every round of a loop.
pub fn is_cancelled() -> bool {
    abi::is_cancelled()
}

/// Emits an event of the catalogue, by its tag.
pub fn emit(tag: &str, payload: impl Value) {
    handler::send(&payload, |kind, bytes| abi::emit(tag, kind, bytes));
}
