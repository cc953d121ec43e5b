//! Writes git's conflict markers.

use bstr::ByteSlice;

use super::{Claim, Conflict, Side};
use crate::format::Key;

/// The three versions of a record can't tell that it clashes with another record, so the base's label says so.
fn claim_opening(side: Side) -> String {
    format!(" (unique, set by {}: ", side.name())
}

/// The base's own label, and the claim that was added to it.
pub(super) fn split_claim(label: &[u8]) -> (&[u8], Option<Claim>) {
    let found = [Side::Ours, Side::Theirs].into_iter().find_map(|side| {
        let (label, key) = label.strip_suffix(b")")?.split_once_str(&claim_opening(side))?;
        Some((
            label,
            Some(Claim {
                key: Key::parse(key).ok()?.into_owned(),
                side,
            }),
        ))
    });
    found.unwrap_or((label, None))
}

#[derive(Clone)]
pub struct Markers {
    pub size: usize,
    /// For the base, ours and theirs.
    pub labels: [String; 3],
}

impl Default for Markers {
    fn default() -> Self {
        Self {
            size: 7,
            labels: ["base", "ours", "theirs"].map(String::from),
        }
    }
}

impl Markers {
    pub fn write_conflict(&self, conflict: &Conflict, out: &mut Vec<u8>) {
        let Some(Claim { key, side }) = &conflict.claim else {
            return self.write(conflict.texts(), out);
        };
        let mut markers = self.clone();
        markers.labels[0] += &format!("{}{})", claim_opening(*side), key.stored().as_bstr());
        markers.write(conflict.texts(), out);
    }

    /// Appends the texts of the base, ours and theirs between markers.
    pub fn write(&self, [base, ours, theirs]: [&[u8]; 3], out: &mut Vec<u8>) {
        let [base_label, our_label, their_label] = self.labels.each_ref().map(Some);
        let sections = [
            (b'<', our_label, ours),
            (b'|', base_label, base),
            (b'=', None, theirs),
            (b'>', their_label, b""),
        ];
        for (sign, label, text) in sections {
            out.extend(std::iter::repeat_n(sign, self.size));
            if let Some(label) = label {
                out.push(b' ');
                out.extend_from_slice(label.as_bytes());
            }
            out.push(b'\n');
            out.extend_from_slice(text);
            if !text.is_empty() && !text.ends_with(b"\n") {
                out.push(b'\n');
            }
        }
    }
}
