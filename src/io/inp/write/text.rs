//! Numbers, comments and labels, as a deck has them.

use crate::geometry::band::Band;

/// CalculiX reads 20 characters of a field.
pub fn real(value: f64) -> String {
    Some(format!("{value:?}"))
        .filter(|text| text.len() <= 20)
        .unwrap_or_else(|| format!("{value:.12e}"))
}

/// A user's text must not start a line of its own, nor overrun CalculiX's.
pub fn comment(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() || c.is_whitespace() { ' ' } else { c })
        .take(100)
        .collect()
}

/// The nodes that elements use, ascending. The deck numbers them from 1.
pub struct Nodes(pub Band);

impl Nodes {
    /// None for a node that is not among them.
    pub fn label(&self, node: usize) -> Option<usize> {
        self.0.place(node).map(|place| place + 1)
    }
}
