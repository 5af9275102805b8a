//! Numbers as people read them.

/// A number to six figures, for messages.
pub fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// A point as `(x, y[, z])`, for messages.
pub fn describe(point: [f64; 3], dim: usize) -> String {
    let size = point.iter().map(|v| v * v).sum::<f64>().sqrt();
    let parts: Vec<_> = point[..dim]
        .iter()
        .map(|&v| brief(if v.abs() < 1e-9 * size { 0.0 } else { v }))
        .collect();
    format!("({})", parts.join(", "))
}
