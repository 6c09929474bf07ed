//! Typed values, through serde.

use crate::abi::JSON;
use crate::values::{json_of, Encoded, Payload, Value};
use serde::{Deserialize, Serialize};

/// A payload of any type that is `Deserialize`, or a value of any that is `Serialize`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Json<T>(pub T);

impl<'a, T: Deserialize<'a>> Payload<'a> for Json<T> {
    fn decode(kind: u32, bytes: &'a mut [u8]) -> Result<Self, String> {
        serde_json::from_str(json_of(kind, bytes)?)
            .map(Json)
            .map_err(|error| format!("does not fit its type: {error}"))
    }
}

impl<T: Serialize> Value for Json<T> {
    fn encode(&self) -> Encoded<'_> {
        serde_json::to_vec(&self.0)
            .map(|json| (JSON, json.into()))
            .map_err(|error| format!("a value cannot be written as JSON: {error}"))
    }
}
