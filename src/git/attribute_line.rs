//! Reads and writes one line of `.gitattributes`.

use bstr::ByteSlice;

/// A line of `.gitattributes` that gives attributes to a pattern.
pub struct AttributeLine<'a> {
    /// Without its quotes.
    pub glob: Vec<u8>,
    attributes: &'a [u8],
}

impl<'a> AttributeLine<'a> {
    /// `None` for a blank line, a comment or a macro.
    pub fn parse(line: &'a [u8]) -> Option<Self> {
        let line = line.trim_ascii_start();
        if line.starts_with(b"#") || line.starts_with(b"[attr]") {
            return None;
        }
        let (glob, length) = if line.starts_with(b"\"") {
            let (glob, length) = gix::quote::ansi_c::undo(line.as_bstr()).ok()?;
            (glob.to_vec(), length)
        } else {
            let length = line.find_byteset(" \t")?;
            (line[..length].to_vec(), length)
        };
        Some(Self {
            glob,
            attributes: line.get(length..)?,
        })
    }

    /// The attributes, as they are written.
    pub fn words(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.attributes
            .split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty())
    }

    /// Whether one of the words is exactly `attribute`.
    pub fn has(&self, attribute: &str) -> bool {
        self.words().any(|word| word == attribute.as_bytes())
    }

    /// Whether it says anything about merging, as the line that `git lfs track` writes does.
    pub fn sets_merge(&self) -> bool {
        self.words().any(|word| word.starts_with(b"merge="))
            || ["-merge", "!merge", "binary"].iter().any(|word| self.has(word))
    }
}

/// The line that gives `attributes` to `glob`, which is in quotes if git needs that.
pub fn write_line(glob: &[u8], attributes: &[u8]) -> Vec<u8> {
    if glob.find_byteset(" \t\"").is_none() && !glob.starts_with(b"#") {
        return [glob, b" ", attributes].concat();
    }
    let escaped = glob.replace("\\", r"\\").replace("\"", "\\\"").replace("\t", r"\t");
    [&b"\""[..], &escaped, b"\" ", attributes].concat()
}
