//! Files that an import can't read. Nearly any text passes for CSV with one column, so these are named and refused.

use std::path::Path;

use bstr::ByteSlice;

use super::ID_COLUMN;
use crate::model::Id;
use crate::text::csv::DELIMITERS;
use crate::text::encoding::{is_utf16, unmarked_utf16};

/// How many bytes are looked at.
const START: usize = 8 << 10;

/// What `content` is, if it is no text.
pub(super) fn binary_kind(content: &[u8]) -> Option<&'static str> {
    const SIGNATURES: [(&[u8], &str); 16] = [
        (b"SQLite format 3\0", "an SQLite database"),
        (b"%PDF-", "a PDF file"),
        (b"\x89PNG", "an image"),
        (b"\xFF\xD8\xFF", "an image"),
        (b"GIF89a", "an image"),
        (b"BZh91AY", "a bzip2 archive"),
        (b"\xFD7zXZ\0", "an xz archive"),
        (b"\x28\xB5\x2F\xFD", "a Zstandard archive"),
        (b"7z\xBC\xAF", "a 7z archive"),
        (b"ARROW1\0", "an Arrow or Feather file"),
        (b"Obj\x01", "an Avro file"),
        (b"\x89HDF", "an HDF5 file"),
        (b"\0GITCRYPT\0", "a file that git-crypt has not unlocked"),
        (b"PARE\x15", "an encrypted Parquet file"),
        (b"\xFF\xFE\0\0", "text in UTF-32"),
        (b"\0\0\xFE\xFF", "text in UTF-32"),
    ];
    if let Some((_, kind)) = SIGNATURES.iter().find(|(signature, _)| content.starts_with(signature)) {
        return Some(kind);
    }
    // A value in one of our own exports may hold any byte.
    if content.starts_with(ID_COLUMN.as_bytes()) {
        return None;
    }
    let start = &content[..content.len().min(START)];
    let controls = if is_utf16(start) || unmarked_utf16(start).is_some() {
        start
            .chunks(2)
            .filter(|unit| unit.iter().all(|byte| *byte == 0))
            .count()
    } else {
        // Hive separates columns with byte 1, and DOS ends a file with byte 26.
        start.iter().filter(|byte| matches!(byte, 0 | 2..=8 | 14..=25)).count()
    };
    if controls > 2 && 50 * controls > start.len() {
        Some("a binary file")
    } else {
        None
    }
}

/// The kind of text that the extension of `path` names, if it is one that can't be imported.
pub(super) fn kind_by_name(path: &Path) -> Option<&'static str> {
    Some(match path.extension()?.to_str()?.to_lowercase().as_str() {
        "yaml" | "yml" => "YAML",
        "xml" | "fods" => "XML",
        "html" | "htm" | "xhtml" => "HTML",
        "toml" | "ini" => "a file of settings",
        "md" | "markdown" => "Markdown",
        "sql" => "SQL",
        "tex" => "LaTeX",
        _ => return None,
    })
}

/// The start of `content` as ASCII. Byte-order marks and the zeros of UTF-16 are passed over.
pub(super) fn ascii_start(content: &[u8]) -> Vec<u8> {
    let start = content.iter().take(START).copied();
    let ascii: Vec<u8> = start.filter(|&byte| byte.is_ascii() && byte != 0).collect();
    ascii.trim_ascii_start().into()
}

/// The kind of text that `content` starts like, if it is one that can't be imported.
pub(super) fn kind_by_content(content: &[u8]) -> Option<&'static str> {
    const OPENINGS: [(&str, &str); 17] = [
        ("<!doctype html", "HTML"),
        ("<html", "HTML"),
        ("<table", "HTML"),
        ("<?xml", "XML"),
        ("<!doctype", "XML"),
        ("<!--", "XML or HTML"),
        ("%yaml", "YAML"),
        (
            "version https://git-lfs.",
            "a Git LFS pointer, and not the file that it stands for",
        ),
        ("create table ", "SQL"),
        ("insert into ", "SQL"),
        ("begin transaction;", "SQL"),
        ("pragma foreign_keys", "SQL"),
        ("@relation ", "ARFF"),
        ("{\\rtf", "RTF"),
        ("\\begin{", "LaTeX"),
        ("begin:vcard", "a vCard"),
        ("begin:vcalendar", "a calendar"),
    ];
    let start = ascii_start(content);
    let lower_case = start.to_ascii_lowercase();
    if let Some((_, kind)) = OPENINGS
        .iter()
        .find(|(opening, _)| lower_case.starts_with(opening.as_bytes()))
    {
        return Some(kind);
    }
    let lines = start.split(|byte| b"\r\n".contains(byte));
    let lines: Vec<&[u8]> = lines
        .filter(|line| !line.trim_ascii().is_empty() && !line.starts_with(b"#"))
        .take(10)
        .collect();
    let first = lines.first()?;
    if matches!(first, [b'<', b'a'..=b'z' | b'A'..=b'Z', ..]) && (start.contains_str("</") || start.contains_str("/>"))
    {
        Some("XML")
    } else if first.trim_ascii() == b"---"
        || lines.len() > 1 && lines.iter().take(2).all(|line| is_like_yaml(line)) && !has_delimited_rows(&lines)
    {
        Some("YAML")
    } else if lines.iter().take(3).any(|line| is_rule(line)) {
        Some("a table that is drawn with lines, as in Markdown")
    } else if Id::starting(first).is_some() && first.get(Id::LEN) == Some(&b'\t') && first.contains(&b'=') {
        Some("a DOTSV table")
    } else {
        None
    }
}

/// Whether `line` reads `key: value`, `key:` or `- item`.
fn is_like_yaml(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    let Some((key, rest)) = line.split_once_str(":") else {
        return line == b"-" || line.starts_with(b"- ");
    };
    let is_word = key
        .iter()
        .all(|byte| byte.is_ascii_alphanumeric() || b"_- ".contains(byte));
    line.starts_with(b"- ") || is_word && rest.first().is_none_or(|byte| *byte == b' ')
}

/// Whether the last of `lines` have a delimiter in common, as the rows below a title such as `Source: census` do.
fn has_delimited_rows(lines: &[&[u8]]) -> bool {
    let last = &lines[lines.len().saturating_sub(2)..];
    let is_in_all = |delimiter| last.iter().all(|line| line.contains(delimiter) && !is_like_yaml(line));
    DELIMITERS.iter().any(is_in_all)
}

/// Whether `line` is one like `|---|---|` or `----+----`.
fn is_rule(line: &[u8]) -> bool {
    line.contains_str("--")
        && line.iter().any(|byte| b"|+".contains(byte))
        && line.iter().all(|byte| b"-|+: ".contains(byte))
}
