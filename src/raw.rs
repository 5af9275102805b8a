//! The arrays that a structure keeps in a checkpoint.

/// Takes the arrays of a checkpoint one at a time.
pub type Keep<'a> = dyn FnMut(&[f32]) -> std::io::Result<()> + 'a;

/// Gives them back.
pub type Arrays<'a> = dyn Iterator<Item = Vec<f32>> + 'a;
