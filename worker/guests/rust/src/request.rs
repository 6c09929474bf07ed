//! A request that blocks the thread until it is answered.

use crate::{abi, Payload, Value};
use std::fmt::{self, Display, Formatter};
use std::time::Duration;

/// Why a request gave no reply. A handler that returns it fails with the original error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RequestError {
    /// The `code` of the JavaScript error, such as `TIMEOUT`. It is empty if there is none.
    pub code: String,
    /// The error's message.
    pub message: String,
}

impl Display for RequestError {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for RequestError {}

/// Asks a handler on the page or in another host, and blocks until it replies. The reply is any
/// [`Payload`] that borrows nothing. It needs shared memory.
///
/// ```
/// fn greet() -> threadbus::Result<String> {
///     let name: String = threadbus::request("terminal.read", "Name? ")?;
///     Ok(format!("Hello, {name}"))
/// }
/// ```
pub fn request<Reply>(tag: &str, payload: impl Value) -> Result<Reply, RequestError>
where
    Reply: for<'a> Payload<'a>,
{
    ask(tag, &payload, -1)
}

/// As [`request`], but it fails with the code `TIMEOUT` once this time has passed.
pub fn request_timeout<Reply>(
    tag: &str,
    payload: impl Value,
    timeout: Duration,
) -> Result<Reply, RequestError>
where
    Reply: for<'a> Payload<'a>,
{
    let ms = timeout.as_millis().try_into().unwrap_or(i32::MAX);
    ask(tag, &payload, ms)
}

fn ask<Reply>(tag: &str, payload: &dyn Value, timeout: i32) -> Result<Reply, RequestError>
where
    Reply: for<'a> Payload<'a>,
{
    let error = |code: &str, message: &str| RequestError {
        code: code.into(),
        message: message.into(),
    };
    let (kind, bytes) = payload.encode().map_err(|message| error("", &message))?;
    let (kind, mut answer) = abi::request(tag, kind, &bytes, timeout);
    if kind == abi::ERROR {
        let text = String::from_utf8_lossy(&answer);
        let (code, message) = text.split_once('\0').unwrap_or_default();
        return Err(error(code, message));
    }
    Reply::decode(kind, &mut answer).map_err(|fault| error("", &format!("the reply {fault}")))
}
