//! JSON as text.

use serde_json::{Value, json};
use std::io::{self, Write};

pub fn write_json(to: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *to, value)?;
    writeln!(to)
}

/// JSON for people to edit: what fits on a line stays on one.
pub fn laid_out(value: &Value, indent: usize) -> String {
    let (parts, [open, close]): (Vec<String>, _) = match value {
        Value::Array(list) => (list.iter().map(|item| laid_out(item, indent + 2)).collect(), ['[', ']']),
        Value::Object(map) => (
            map.iter()
                .map(|(key, item)| format!("{}: {}", json!(key), laid_out(item, indent + 2)))
                .collect(),
            ['{', '}'],
        ),
        _ => return value.to_string(),
    };
    if parts.iter().map(|part| part.len() + 2).sum::<usize>() + indent < 100 {
        return format!("{open}{}{close}", parts.join(", "));
    }
    let margin = " ".repeat(indent);
    format!(
        "{open}\n{margin}  {}\n{margin}{close}",
        parts.join(&format!(",\n{margin}  "))
    )
}
