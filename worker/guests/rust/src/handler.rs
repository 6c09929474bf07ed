//! One call of a handler: its payload in, and its reply, error or panic out.

use crate::{abi, Payload, Value};
use std::fmt::Display;
use std::io::Write;
use std::sync::Once;

/// The bytes that the host wrote for this call.
pub struct Input {
    kind: u32,
    pointer: *mut u8,
    length: usize,
}

impl Input {
    /// # Safety
    /// The bytes must stay allocated, and used by nothing else, for as long as the result lives.
    pub unsafe fn new(kind: u32, pointer: *mut u8, length: usize) -> Self {
        Input {
            kind,
            pointer,
            length,
        }
    }

    fn bytes(&mut self) -> &mut [u8] {
        match self.length {
            // The pointer is null then, which no slice may be.
            0 => &mut [],
            length => unsafe { std::slice::from_raw_parts_mut(self.pointer, length) },
        }
    }
}

/// What a handler may return.
pub trait Outcome {
    fn report(self);
}

impl<T: Value> Outcome for T {
    fn report(self) {
        send(&self, abi::reply);
    }
}

impl<T: Value, E: Display> Outcome for Result<T, E> {
    fn report(self) {
        match self {
            Ok(value) => value.report(),
            // The alternate form is the one in which `anyhow` lists the causes.
            Err(error) => abi::fail(&format!("{error:#}")),
        }
    }
}

/// A function of one payload or of none. `Arguments` only keeps the two cases apart.
pub trait Handler<'a, Arguments> {
    fn handle(self, input: &'a mut Input);
}

impl<F: FnOnce() -> R, R: Outcome> Handler<'_, ()> for F {
    fn handle(self, _: &mut Input) {
        self().report();
    }
}

impl<'a, F: FnOnce(P) -> R, P: Payload<'a>, R: Outcome> Handler<'a, (P,)> for F {
    fn handle(self, input: &'a mut Input) {
        match P::decode(input.kind, input.bytes()) {
            Ok(payload) => self(payload).report(),
            Err(fault) => abi::fail(&format!("the payload {fault}")),
        }
    }
}

/// What each export of `on!` calls.
pub fn run<'a, Arguments>(input: &'a mut Input, handler: impl Handler<'a, Arguments>) {
    static STARTED: Once = Once::new();
    STARTED.call_once(report_panics);
    handler.handle(input);
    if cfg!(target_os = "wasi") {
        // A module never exits, so nothing else would write out an unfinished line.
        std::io::stdout().flush().ok();
    }
}

pub fn send(value: &impl Value, to: impl FnOnce(u32, &[u8])) {
    match value.encode() {
        Ok((kind, bytes)) => to(kind, &bytes),
        Err(message) => abi::fail(&message),
    }
}

/// A panic ends in a trap, which the host gives the message of the `fail` before it.
fn report_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let payload = panic.payload();
        let message = (payload.downcast_ref::<&str>().copied())
            .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
            .unwrap_or("no message");
        match panic.location() {
            Some(location) => abi::fail(&format!("panicked at {location}: {message}")),
            None => abi::fail(&format!("panicked: {message}")),
        }
    }));
}
