//! The key `projection`, as written. The doc comments here are also the descriptions in the JSON Schema.

use super::numbers::Numbers;
use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

/// `true` stands for `{}`, and `false` turns off the projection that `limits`, `overhang` or `draw` bring.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum ProjectionKey {
    Switch(bool),
    Given(Projection),
}

/// Written out, because an untagged enum would lose the place and the cause of a mistake.
impl<'de> Deserialize<'de> for ProjectionKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct SwitchOrObject;

        impl<'de> Visitor<'de> for SwitchOrObject {
            type Value = ProjectionKey;

            fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.write_str("an object such as {}, or false")
            }

            fn visit_bool<E: serde::de::Error>(self, is_on: bool) -> Result<ProjectionKey, E> {
                Ok(ProjectionKey::Switch(is_on))
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<ProjectionKey, A::Error> {
                Projection::deserialize(MapAccessDeserializer::new(map)).map(ProjectionKey::Given)
            }
        }

        deserializer.deserialize_any(SwitchOrObject)
    }
}

/// Density: pushes the filtered densities toward 0 and 1. `{}` takes the defaults.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object such as {}")]
pub struct Projection {
    /// The steepness beta, or a list of them for continuation. The default is `[1, 2, 4, 8, 16, 32, 64]`.
    pub sharpness: Option<Numbers>,
    /// The density at which the projection steps up. The default is 0.5.
    pub threshold: Option<f64>,
    /// Optimises the design eroded by this offset of the threshold, which sets a least member size. The default is 0.
    pub robust: Option<f64>,
}

impl Projection {
    pub fn sharpnesses(&self) -> Vec<f64> {
        self.sharpness
            .as_ref()
            .map_or(vec![1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0], Numbers::list)
    }
}
