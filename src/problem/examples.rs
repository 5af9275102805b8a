//! The problems built into the program.

macro_rules! examples {
    ($($name:literal),+) => { &[$(($name, include_str!(concat!("../../data/examples/", $name, ".json")))),+] };
}

pub const EXAMPLES: &[(&str, &str)] = examples!(
    "arch",
    "box",
    "box-truss",
    "bridge",
    "bridge-quarter",
    "cantilever",
    "steel-bracket",
    "three-bar",
    "tower"
);

/// The files that examples name.
pub const ASSETS: &[(&str, &[u8])] = &[];
