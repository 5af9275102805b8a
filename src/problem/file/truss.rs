//! The choices that only a truss has, as written. The doc comments are also the descriptions in the JSON Schema.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Truss: the cross-section of every bar. The default is a solid rod.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SectionKey {
    Rod,
    /// A round tube with this outer diameter over its wall.
    Tube(f64),
}

/// Truss: whether the nodes of a region take equal shares of a force (the default), or each that of its length or area.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Spread {
    Nodes,
    Length,
}

/// Truss: whether nodes and bars may lie on the edge of a void region. By default they are barred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum VoidEdges {
    Barred,
    Allowed,
}

// To write a default out only silences its warning, so a checkpoint does not count that as a change.
pub fn is_by_nodes(spread: &Option<Spread>) -> bool {
    *spread != Some(Spread::Length)
}

pub fn is_barred(edges: &Option<VoidEdges>) -> bool {
    *edges != Some(VoidEdges::Allowed)
}
