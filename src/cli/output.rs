//! The result of a command.

/// What a command prints, with and without `--json`.
pub struct Output {
    pub json: serde_json::Value,
    pub text: String,
    /// The exit status.
    pub status: u8,
}

impl Output {
    pub fn new(value: &impl serde::Serialize, text: String) -> Self {
        Self {
            json: serde_json::to_value(value).unwrap_or_default(),
            text,
            status: 0,
        }
    }
}
