//! Keeps users' text as text in HTML and XML.

/// Makes any text safe inside an element or a quoted attribute of HTML and XML.
pub fn escape(text: &str) -> String {
    let mut safe = String::new();
    for character in text.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => safe += &format!("&#{};", u32::from(character)),
            '\0'..' ' | '\u{7F}'..='\u{9F}' | '\u{FFFE}' | '\u{FFFF}' => safe.push(' '),
            _ => safe.push(character),
        }
    }
    safe
}
