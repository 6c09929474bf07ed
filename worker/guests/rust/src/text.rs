//! A string crosses the ABI as JSON.

pub fn quote(text: &str) -> Vec<u8> {
    let mut json = Vec::with_capacity(text.len() + 2);
    json.push(b'"');
    for byte in text.bytes() {
        match byte {
            b'"' | b'\\' => json.extend([b'\\', byte]),
            b'\n' => json.extend(b"\\n"),
            0..=0x1f => json.extend(format!("\\u{byte:04x}").bytes()),
            _ => json.push(byte),
        }
    }
    json.push(b'"');
    json
}

/// Turns a string, as `JSON.stringify` writes it, into its text in place.
pub fn unquote(json: &mut [u8]) -> Option<&str> {
    let text = match json {
        [b'"', text @ .., b'"'] => text,
        _ => return None,
    };
    let (mut at, mut size) = (0, 0);
    while at < text.len() {
        if text[at] == b'\\' {
            let (character, length) = unescape(&text[at + 1..])?;
            size += character.encode_utf8(&mut text[size..]).len();
            at += 1 + length;
        } else {
            text[size] = text[at];
            size += 1;
            at += 1;
        }
    }
    std::str::from_utf8(&text[..size]).ok()
}

/// The character that follows a backslash, and how many bytes spell it.
fn unescape(rest: &[u8]) -> Option<(char, usize)> {
    let character = match *rest.first()? {
        b'b' => '\x08',
        b'f' => '\x0c',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'u' => {
            let code = u32::from_str_radix(std::str::from_utf8(rest.get(1..5)?).ok()?, 16).ok()?;
            // A whole surrogate pair is never escaped, and UTF-8 has no halves.
            return Some((
                char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER),
                5,
            ));
        }
        other => char::from(other),
    };
    Some((character, 1))
}
