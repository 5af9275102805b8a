//! The problems built into the program.

macro_rules! examples {
    ($($name:literal),+) => { &[$(($name, include_str!(concat!("../../data/examples/", $name, ".json")))),+] };
}

pub const EXAMPLES: &[(&str, &str)] = examples!(
    "arch",
    "box",
    "box-truss",
    "bracket",
    "bridge",
    "bridge-quarter",
    "bridge-traffic",
    "cantilever",
    "self-weight",
    "steel-bracket",
    "three-bar",
    "tower"
);

/// The files that examples name.
pub const ASSETS: &[(&str, &[u8])] = &[
    ("bracket.stl", include_bytes!("../../data/examples/bracket.stl")),
    (
        "bracket-collars.obj",
        include_bytes!("../../data/examples/bracket-collars.obj"),
    ),
    (
        "bracket-loads.csv",
        include_bytes!("../../data/examples/bracket-loads.csv"),
    ),
];
