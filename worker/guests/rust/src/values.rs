//! The types that a handler takes and gives.

use crate::abi::{BYTES, JSON, NONE};
use crate::text::{quote, unquote};
use std::borrow::Cow;

pub type Encoded<'a> = Result<(u32, Cow<'a, [u8]>), String>;

/// What a handler can take: `&[u8]`, `Vec<u8>`, `&str`, `String`, a number, `bool`, [`RawJson`],
/// `Json<T>` with the `serde` feature, or an `Option` of one for `undefined` and `null`.
/// `()` takes any value and ignores it.
pub trait Payload<'a>: Sized {
    /// The error is a sentence without its subject, which is the payload or a reply.
    #[doc(hidden)]
    fn decode(kind: u32, bytes: &'a mut [u8]) -> Result<Self, String>;
}

/// What a handler can reply, report or emit: any type of [`Payload`], or `()` for `undefined`.
pub trait Value {
    #[doc(hidden)]
    fn encode(&self) -> Encoded<'_>;
}

/// Any value but bytes, as its JSON text. `undefined` arrives as `null`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RawJson(pub String);

fn must_be(what: &str) -> String {
    format!("must be {what}")
}

pub fn json_of(kind: u32, bytes: &[u8]) -> Result<&str, String> {
    match (kind, std::str::from_utf8(bytes)) {
        (NONE, _) => Ok("null"),
        (JSON, Ok(json)) => Ok(json),
        _ => Err(must_be("JSON")),
    }
}

impl Payload<'_> for () {
    fn decode(_: u32, _: &mut [u8]) -> Result<Self, String> {
        Ok(())
    }
}

impl<'a> Payload<'a> for &'a [u8] {
    fn decode(kind: u32, bytes: &'a mut [u8]) -> Result<Self, String> {
        (kind == BYTES)
            .then_some(&*bytes)
            .ok_or_else(|| must_be("bytes"))
    }
}

impl Payload<'_> for Vec<u8> {
    fn decode(kind: u32, bytes: &mut [u8]) -> Result<Self, String> {
        <&[u8]>::decode(kind, bytes).map(Vec::from)
    }
}

impl<'a> Payload<'a> for &'a str {
    fn decode(kind: u32, bytes: &'a mut [u8]) -> Result<Self, String> {
        let text = if kind == JSON { unquote(bytes) } else { None };
        text.ok_or_else(|| must_be("a string"))
    }
}

impl Payload<'_> for String {
    fn decode(kind: u32, bytes: &mut [u8]) -> Result<Self, String> {
        <&str>::decode(kind, bytes).map(String::from)
    }
}

impl Payload<'_> for RawJson {
    fn decode(kind: u32, bytes: &mut [u8]) -> Result<Self, String> {
        json_of(kind, bytes).map(|json| RawJson(json.into()))
    }
}

impl<'a, T: Payload<'a>> Payload<'a> for Option<T> {
    fn decode(kind: u32, bytes: &'a mut [u8]) -> Result<Self, String> {
        if kind == NONE || (kind == JSON && bytes == b"null") {
            return Ok(None);
        }
        T::decode(kind, bytes).map(Some)
    }
}

/// Implements `Value` for a type, given its kind and its bytes.
macro_rules! value {
    ($($type:ty: |$it:pat_param| $kind:expr, $bytes:expr;)*) => {$(
        impl Value for $type {
            fn encode(&self) -> Encoded<'_> {
                let $it = self;
                Ok(($kind, Cow::from($bytes)))
            }
        }
    )*};
}

value! {
    (): |_| NONE, Vec::new();
    [u8]: |bytes| BYTES, bytes;
    Vec<u8>: |bytes| BYTES, bytes;
    str: |text| JSON, quote(text);
    String: |text| JSON, quote(text);
    RawJson: |json| JSON, json.0.as_bytes();
}

impl<const LENGTH: usize> Value for [u8; LENGTH] {
    fn encode(&self) -> Encoded<'_> {
        self[..].encode()
    }
}

impl<T: Value + ?Sized> Value for &T {
    fn encode(&self) -> Encoded<'_> {
        T::encode(self)
    }
}

impl<T: Value> Value for Option<T> {
    fn encode(&self) -> Encoded<'_> {
        self.as_ref().map_or_else(|| ().encode(), T::encode)
    }
}

/// Implements both traits for types that Rust and JSON spell alike.
macro_rules! scalars {
    ($($type:ty),*) => {$(
        impl Payload<'_> for $type {
            fn decode(kind: u32, bytes: &mut [u8]) -> Result<Self, String> {
                let parsed = json_of(kind, bytes).ok().and_then(|json| json.parse().ok());
                parsed.ok_or_else(|| must_be(concat!("of the type ", stringify!($type))))
            }
        }

        value! { $type: |it| JSON, spell(it); }
    )*};
}

scalars!(bool, i8, i16, i32, i64, isize, u8, u16, u32, u64, usize, f32, f64);

/// As in `JSON.stringify`, a number that is not finite becomes `null`.
fn spell(scalar: &dyn ToString) -> Vec<u8> {
    let text = scalar.to_string();
    match text.as_str() {
        "NaN" | "inf" | "-inf" => b"null".to_vec(),
        _ => text.into_bytes(),
    }
}
