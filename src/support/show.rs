//! Users' text made safe to show, and suggestions for what was mistyped.
//!
//! Data may come from a repository that someone else wrote, so none of its control characters may reach a terminal.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

/// `text` with every control character spelled `\xHH`, as the file format spells it. One that changes the direction of
/// writing, and so could make a value look like another, is spelled `\u{HHHH}`.
pub fn printable(text: &[u8]) -> Cow<'_, str> {
    escape_controls(text, &[])
}

/// Like [`printable`], for whole lines: tabs and line feeds stay.
pub fn printable_lines(text: &[u8]) -> Cow<'_, str> {
    escape_controls(text, &['\t', '\n'])
}

/// Like [`printable`], for a name that scripts use: the direction of writing is left alone.
pub fn typeable(text: &[u8]) -> Cow<'_, str> {
    escape_controls(text, &DIRECTION_CONTROLS)
}

/// Unicode's embeddings, overrides and isolates.
const DIRECTION_CONTROLS: [char; 9] = [
    '\u{202A}', '\u{202B}', '\u{202C}', '\u{202D}', '\u{202E}', '\u{2066}', '\u{2067}', '\u{2068}', '\u{2069}',
];

/// Spells out the control characters of `text`, except for those in `kept`.
#[inline]
fn escape_controls<'a>(text: &'a [u8], kept: &[char]) -> Cow<'a, str> {
    let text = text.to_str_lossy();
    if !text.chars().any(|c| must_escape(c, kept)) {
        return text;
    }
    let mut safe = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if !must_escape(c, kept) {
            safe.push(c);
        } else if c.is_control() {
            let _ = write!(safe, "\\x{:02X}", u32::from(c));
        } else {
            let _ = write!(safe, "\\u{{{:04X}}}", u32::from(c));
        }
    }
    safe.into()
}

#[inline]
fn must_escape(c: char, kept: &[char]) -> bool {
    (c.is_control() || (!c.is_ascii() && DIRECTION_CONTROLS.contains(&c))) && !kept.contains(&c)
}

/// The start of `text`, short and safe enough for a message. Tabs stay, so that it can be searched for.
pub fn excerpt(text: &[u8]) -> String {
    const LONGEST: usize = 160;
    match text.char_indices().nth(LONGEST) {
        Some((end, ..)) => format!("{}…", escape_controls(&text[..end], &['\t'])),
        None => escape_controls(text, &['\t']).into_owned(),
    }
}

/// An excerpt in single quotes.
pub fn quoted(text: impl AsRef<[u8]>) -> String {
    format!("'{}'", excerpt(text.as_ref()))
}

/// A path that is safe to print.
pub fn path(path: &Path) -> String {
    printable(path.as_os_str().as_encoded_bytes()).into_owned()
}

/// `word` as it must be typed in a shell, for hints that users will paste.
pub fn shell_word(word: &str) -> Cow<'_, str> {
    if !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_./=,:@+".contains(c)) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''")).into()
    }
}

/// A path for a command in a hint.
pub fn shell_path(file: &Path) -> String {
    let name = path(file);
    let name = if name.starts_with('-') {
        format!("./{name}")
    } else {
        name
    };
    shell_word(&name).into_owned()
}

/// The system's message without its error number.
pub fn os_error(error: &std::io::Error) -> String {
    let message = error.to_string();
    message.split(" (os error").next().unwrap_or_default().to_owned()
}

/// `1 record`, `2 records`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    match count.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        count => format!("{count} {noun}s"),
    }
}

/// The candidate that `typed` is most likely a slip for.
pub fn closest<S: AsRef<str>>(typed: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    const LONGEST: usize = 200;
    let typed = typed.to_lowercase();
    let allowed = (typed.chars().count() / 3).clamp(1, 3);
    let mut near = Vec::new();
    for candidate in candidates {
        // The distance takes quadratic time.
        if candidate.as_ref().len() > LONGEST || typed.len() > LONGEST {
            continue;
        }
        let distance = strsim::osa_distance(&typed, &candidate.as_ref().to_lowercase());
        if distance <= allowed {
            near.push((distance, candidate));
        }
    }
    let (_, nearest) = near.into_iter().min_by_key(|(distance, _)| *distance)?;
    Some(nearest)
}

/// `did you mean 'x'?`, if one of the candidates is close.
pub fn did_you_mean<S: AsRef<str>>(typed: &str, candidates: impl IntoIterator<Item = S>) -> Option<String> {
    closest(typed, candidates).map(|found| format!("did you mean {}?", quoted(found.as_ref())))
}

/// A file beside the missing `path` with nearly its name, or its name and `.dov`.
pub fn similar_file(path: &Path) -> Option<PathBuf> {
    let typed = path.file_name()?.to_str()?;
    let names: Vec<String> = std::fs::read_dir(super::folder_of(path))
        .ok()?
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .filter(|name| name != typed)
        .collect();
    let found = closest(typed, &names).or_else(|| closest(&format!("{typed}.dov"), &names))?;
    Some(path.with_file_name(found))
}

/// `name` as an SQL identifier.
pub fn sql_name(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(printable("a\x1b[2J\u{9b}\t東".as_bytes()), r"a\x1B[2J\x9B\x09東");
        assert_eq!(printable("א\u{202E}b".as_bytes()), r"א\u{202E}b");
        assert_eq!(typeable("\u{202E}\n".as_bytes()), "\u{202E}\\x0A");
        assert_eq!(printable_lines(b"a\tb\r\n"), "a\tb\\x0D\n");
    }

    #[test]
    fn only_near_misses_are_suggested() {
        assert_eq!(closest("ctiy", ["age", "city"]), Some("city"));
        assert_eq!(closest("colour", ["age", "city"]), None);
    }

    #[test]
    fn hints_can_be_pasted_into_a_shell() {
        assert_eq!(shell_path(Path::new("it's $(here).dov")), r"'it'\''s $(here).dov'");
        assert_eq!(shell_path(Path::new("-x.dov")), "./-x.dov");
    }
}
