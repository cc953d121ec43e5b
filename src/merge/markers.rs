//! Writes git's conflict markers, always with the base.
//!
//! The three versions of a record can't show that it clashes with another record, so the base's label says so:
//! `||||||| base (unique, set by ours: email)`. A [`Reason`] stands there too, before any such claims.

use bstr::ByteSlice;

use super::{Claim, Conflict, Reason, Side, Sides};
use crate::model::Key;

const CLAIM_OPENING: &str = " (unique, set by ";

/// How conflict markers look.
#[derive(Clone)]
pub struct Markers {
    /// How often each marker repeats its sign.
    pub size: usize,
    pub labels: Sides<String>,
    /// That of the file, so that no editor finds its line ends mixed.
    pub line_end: &'static [u8],
}

impl Default for Markers {
    fn default() -> Self {
        Self {
            size: Self::DEFAULT_SIZE,
            labels: Sides {
                base: "base".into(),
                ours: "ours".into(),
                theirs: "theirs".into(),
            },
            line_end: b"\n",
        }
    }
}

impl Markers {
    /// Whether git has passed its own labels, as it does since 2.44.
    pub fn has_labels(&self) -> bool {
        self.labels != Self::default().labels
    }

    /// Git's size, unless an attribute sets another.
    pub const DEFAULT_SIZE: usize = 7;

    /// Whether the labels are those that git gives when it merges the merge bases of a criss-cross history.
    pub fn are_of_merge_bases(&self) -> bool {
        self.labels.ours.starts_with("Temporary merge branch")
    }

    /// Appends a conflict between markers.
    pub fn write_conflict(&self, conflict: &Conflict, out: &mut Vec<u8>) {
        self.write_explained(conflict.texts(), conflict.reason.as_ref(), &conflict.claims, out);
    }

    /// Appends any three texts between markers.
    pub fn write(&self, texts: Sides<&[u8]>, out: &mut Vec<u8>) {
        self.write_explained(texts, None, &[], out);
    }

    /// Like [`Self::write`], with what the texts can't show in the base's label.
    pub fn write_explained(&self, texts: Sides<&[u8]>, reason: Option<&Reason>, claims: &[Claim], out: &mut Vec<u8>) {
        self.write_marker(b'<', &self.labels.ours, out);
        self.write_section(texts.ours, out);
        self.write_marker(b'|', &self.labels.base, out);
        if let Some(reason) = reason {
            reason.write(out);
        }
        for Claim { key, side } in claims {
            for part in [
                CLAIM_OPENING.as_bytes(),
                side.name().as_bytes(),
                b": ",
                key.stored(),
                b")",
            ] {
                out.extend_from_slice(part);
            }
        }
        self.write_section(texts.base, out);
        out.extend(std::iter::repeat_n(b'=', self.size));
        self.write_section(texts.theirs, out);
        self.write_marker(b'>', &self.labels.theirs, out);
        out.extend_from_slice(self.line_end);
    }

    fn write_marker(&self, sign: u8, label: &str, out: &mut Vec<u8>) {
        out.extend(std::iter::repeat_n(sign, self.size));
        out.push(b' ');
        out.extend_from_slice(label.as_bytes());
    }

    /// Ends the marker's line, and appends `text` as whole lines.
    fn write_section(&self, text: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(self.line_end);
        out.extend_from_slice(text);
        if !out.ends_with(b"\n") {
            out.extend_from_slice(self.line_end);
        }
    }
}

/// Splits the base's marker line into the line with its own label, and the reason and claims that were added to it.
pub(super) fn split_notes(mut line: &[u8]) -> (&[u8], Option<Reason>, Vec<Claim>) {
    let mut claims = Vec::new();
    while let Some((rest, claim)) = split_last_claim(line) {
        claims.insert(0, claim);
        line = rest;
    }
    let (line, reason) = Reason::split_off(line);
    (line, reason, claims)
}

fn split_last_claim(line: &[u8]) -> Option<(&[u8], Claim)> {
    let (rest, claim) = line.strip_suffix(b")")?.rsplit_once_str(CLAIM_OPENING)?;
    let (side, key) = claim.split_once_str(": ")?;
    let claim = Claim {
        key: Key::parse(key).ok()?.into_owned(),
        side: Side::BOTH.into_iter().find(|known| known.name().as_bytes() == side)?,
    };
    Some((rest, claim))
}
