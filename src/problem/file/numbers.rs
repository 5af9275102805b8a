//! A key that takes a number or a list of them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number or a list of numbers")]
pub enum Numbers {
    One(f64),
    List(Vec<f64>),
}

impl Numbers {
    pub fn list(&self) -> Vec<f64> {
        match self {
            Self::One(value) => vec![*value],
            Self::List(values) => values.clone(),
        }
    }
}
