//! The program and the library, as users meet them. One binary, because each takes long to link.

mod auto;
mod background;
#[cfg(unix)]
mod batch;
mod buildable;
#[cfg(target_os = "linux")]
mod calculix;
mod combinations;
mod deck_supports;
mod decks;
mod density;
mod dialects;
mod errors;
#[cfg(target_os = "linux")]
mod fitted;
mod gpu;
mod imports;
mod inputs;
mod large;
#[cfg(feature = "mpi")]
mod launcher;
mod limits;
mod loads;
mod making;
mod member_adding;
mod members;
mod meshes;
#[cfg(target_os = "linux")]
mod mode_decks;
mod mode_limits;
mod modes;
mod mounts;
mod outputs;
mod part;
mod patches;
mod published;
#[cfg(feature = "mpi")]
mod ranks;
mod released;
mod resume;
mod sizes;
mod solid;
#[cfg(feature = "mpi")]
mod split_ranks;
mod support;
mod surface;
mod traffic;
mod truss;
mod truss_loads;
mod truss_solver;
mod units;
mod walls;
mod warnings;
