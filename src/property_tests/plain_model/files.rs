//! Saves a model as a file in each style, and reads a file back.

use std::collections::BTreeMap;

use super::{Encoding, ModelRow, ModelTable, Spelling, Style};
use crate::plain::Format;

impl ModelTable {
    fn cell(&self, value: &str, spelling: Spelling) -> String {
        let needs_quotes = value.contains([self.style.delimiter, '"', '\n']) || value.ends_with(' ');
        match spelling {
            _ if needs_quotes || spelling == Spelling::Quoted => format!("\"{}\"", value.replace('"', "\"\"")),
            Spelling::Padded => format!("  {value}"),
            _ => value.into(),
        }
    }

    fn object(&self, row: &ModelRow) -> String {
        let space = if row.spelling == Spelling::Padded { " " } else { "" };
        let mut members = Vec::new();
        for (column, name) in &self.columns {
            if let Some(value) = row.cells.get(column) {
                let mut value = serde_json::to_string(value).unwrap();
                if row.spelling == Spelling::Quoted {
                    value = value.replace('é', r"\u00e9");
                }
                members.push(format!("\"{name}\":{space}{value}"));
            }
        }
        format!("{{{}}}", members.join(&format!(",{space}")))
    }

    /// The text of a row, without its line end.
    pub fn line(&self, row: &ModelRow) -> String {
        if let Some(text) = &row.filler {
            return text.clone();
        }
        if self.format == Format::Jsonl {
            return self.object(row);
        }
        let values = self.columns.iter().map(|(column, _)| row.cells.get(column));
        let mut cells: Vec<String> = values
            .map(|value| self.cell(value.map_or("", |text| text), row.spelling))
            .collect();
        while row.spelling == Spelling::Short && cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells.join(&self.style.delimiter.to_string())
    }

    /// The bytes of the file.
    pub fn save(&self) -> Vec<u8> {
        let mut text = String::new();
        let mut line_end = self.style.line_end;
        if self.format != Format::Jsonl {
            let names: Vec<&str> = self.columns.iter().map(|(_, name)| name.as_str()).collect();
            text = names.join(&self.style.delimiter.to_string()) + line_end;
        }
        for row in &self.rows {
            line_end = if row.spelling == Spelling::OddLineEnd {
                "\r\n"
            } else {
                self.style.line_end
            };
            text += &(self.line(row) + line_end);
        }
        if !self.style.has_final_newline {
            text.truncate(text.len() - line_end.len());
        }
        encode(&text, self.style.encoding)
    }
}

fn encode(text: &str, encoding: Encoding) -> Vec<u8> {
    match encoding {
        Encoding::Utf8 => text.into(),
        Encoding::Utf8WithBom => format!("\u{FEFF}{text}").into(),
        Encoding::Utf16 => format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        Encoding::Windows1252 => text.chars().map(|letter| letter as u8).collect(),
    }
}

/// A text in the style `old`, whose values hold no delimiter or line break, saved in the style `new`.
pub fn restyle(text: &str, old: Style, new: Style) -> Vec<u8> {
    let text = if new.has_final_newline {
        text
    } else {
        text.trim_end_matches(old.line_end)
    };
    let text = text.replace(old.delimiter, &new.delimiter.to_string());
    encode(&text.replace(old.line_end, new.line_end), new.encoding)
}

/// The text of a file that was saved in one of the [`Encoding`]s.
pub fn decode(file: &[u8]) -> String {
    match encoding_rs::UTF_8.decode(file) {
        (text, _, false) => text.into(),
        _ => file.iter().map(|&byte| char::from(byte)).collect(),
    }
}

/// The cells of each row by the name of their column, as `csv` and `serde_json` read them. It panics on a fault.
pub fn read(file: &[u8], format: Format) -> Vec<BTreeMap<String, String>> {
    let text = decode(file);
    if format == Format::Jsonl {
        let lines = text.lines().filter(|line| !line.is_empty());
        return lines.map(|line| serde_json::from_str(line).unwrap()).collect();
    }
    let header = text.lines().next().unwrap();
    let delimiter = header.bytes().find(|byte| b",;\t".contains(byte)).unwrap();
    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder.delimiter(delimiter).flexible(true).from_reader(text.as_bytes());
    let names = reader.headers().unwrap().clone();
    let mut rows = Vec::new();
    for cells in reader.records().map(Result::unwrap) {
        assert!(cells.len() <= names.len(), "{cells:?} is wider than the header");
        let cells = names
            .iter()
            .zip(cells.iter().map(str::trim_start))
            .filter(|(_, value)| !value.is_empty());
        let row: BTreeMap<_, _> = cells.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        if !row.values().all(|value| value.starts_with("# ")) {
            rows.push(row);
        }
    }
    rows
}
