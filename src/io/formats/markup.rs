//! Keeps users' text as text in HTML and XML.

/// Makes any text safe inside an element or a quoted attribute of HTML and XML.
pub fn escape(text: &str) -> String {
    let mut safe = String::new();
    for character in text.chars() {
        match character {
            // By their names, since lib3mf reads no numbered character.
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            '\'' => safe += "&apos;",
            '\0'..' ' | '\u{7F}'..='\u{9F}' | '\u{FFFE}' | '\u{FFFF}' => safe.push(' '),
            _ => safe.push(character),
        }
    }
    safe
}
