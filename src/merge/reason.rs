//! Why a merge stopped where the three lines of a conflict don't show it.
//!
//! The reason is written at the end of the base's label, so that `conflicts` and `resolve` can read it back:
//! `||||||| base (ours may have given the key to another row)`.

use bstr::ByteSlice;

use super::Side;
use crate::diff::renames::Rename;
use crate::model::{Id, Key};

const RENAME_OPENING: &str = " (perhaps a rename: ";

/// What the merge suspects, or which rule it kept.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    /// The row has a new value in a column that a side removed.
    RemovedColumn {
        by: Side,
        rename: Option<Box<PossibleRename>>,
    },
    /// Each side gave a field of the record another name.
    RenamedTwice,
    /// This side kept the row's key and nothing distinctive.
    Replaced(Side),
    /// It can't be told which row of this side is the base's.
    Unsure(Side),
    /// This side has the row's new key on another row.
    KeyTaken(Side),
    /// Both sides added the row, and one of them has renumbered or respelled its key with all others.
    TwoKeys,
    /// Each side added a record with one key. Both lines have the id of ours, and this is that of theirs.
    SameKey(Id),
    /// This side changed how a column is written, and the other side's value is written in the old way.
    Converted(Side),
    /// A version of the row has more cells than the header.
    TooWide,
    /// The schema says that fields which the sides changed merge as one value.
    Together,
    /// The schema says that the order of rows matters.
    Order,
}

/// A column that has gone and one that has come, which the rows don't show to be one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PossibleRename {
    pub old: Key<'static>,
    pub new: Key<'static>,
}

impl Reason {
    /// The reason for a conflict over a field that the side `by` has removed, or else has made this `rename` of.
    pub fn of_unsure_rename(by: Side, rename: &Rename) -> Self {
        let [old, new] = [&rename.old, &rename.new].map(|name| Key::from_text(name.as_bytes()).into_owned());
        let rename = Some(Box::new(PossibleRename { old, new }));
        Self::RemovedColumn { by, rename }
    }

    /// Its name in JSON.
    pub fn name(&self) -> &'static str {
        match self {
            Self::RemovedColumn { .. } => "removed-column",
            Self::RenamedTwice => "renamed-twice",
            Self::Replaced(_) => "replaced",
            Self::Unsure(_) => "unsure",
            Self::KeyTaken(_) => "key-taken",
            Self::TwoKeys => "two-keys",
            Self::SameKey(_) => "same-key",
            Self::Converted(_) => "converted",
            Self::TooWide => "too-wide",
            Self::Together => "together",
            Self::Order => "order",
        }
    }

    /// Whether the lines may be about different things, so that no choice may mix their fields unasked.
    pub(super) fn is_about_whole_lines(&self) -> bool {
        !matches!(
            self,
            Self::RemovedColumn { .. } | Self::Converted(_) | Self::Together | Self::SameKey(_)
        )
    }

    /// These words are stored in users' files, so they must not change.
    fn note(&self) -> String {
        match self {
            Self::RemovedColumn { by, .. } => format!(" (a column was removed by {})", by.name()),
            Self::Replaced(side) => format!(" ({} may have given the key to another row)", side.name()),
            Self::Unsure(side) => format!(" (unsure which row it is in {})", side.name()),
            Self::KeyTaken(side) => format!(" ({} has the key on another row)", side.name()),
            Self::Converted(side) => format!(" ({} writes a column in another way)", side.name()),
            Self::RenamedTwice => " (each side gave a field another name)".into(),
            Self::TwoKeys => " (added under two keys)".into(),
            Self::SameKey(id) => format!(" (the same key; theirs has the id {id})"),
            Self::TooWide => " (more cells than the header)".into(),
            Self::Together => " (the fields merge together)".into(),
            Self::Order => " (the order matters)".into(),
        }
    }

    /// Appends it to the base's label.
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        if let Self::RemovedColumn {
            rename: Some(rename), ..
        } = self
        {
            out.extend(
                [
                    RENAME_OPENING.as_bytes(),
                    rename.old.stored(),
                    b"=",
                    rename.new.stored(),
                    b")",
                ]
                .concat(),
            );
        }
        out.extend_from_slice(self.note().as_bytes());
    }

    /// Splits the base's marker line into the line with its own label, and the reason that was added to it.
    pub(super) fn split_off(line: &[u8]) -> (&[u8], Option<Self>) {
        if !line.ends_with(b")") {
            return (line, None);
        }
        let mut all = vec![
            Self::RenamedTwice,
            Self::TwoKeys,
            Self::TooWide,
            Self::Together,
            Self::Order,
        ];
        all.extend(
            line.len()
                .checked_sub(Id::LEN + 1)
                .and_then(|start| Id::parse(&line[start..line.len() - 1]).ok())
                .map(Self::SameKey),
        );
        for side in Side::BOTH {
            all.extend([Self::Replaced, Self::Unsure, Self::KeyTaken, Self::Converted].map(|reason| reason(side)));
            all.push(Self::RemovedColumn { by: side, rename: None });
        }
        for reason in all {
            let Some(rest) = line.strip_suffix(reason.note().as_bytes()) else {
                continue;
            };
            return match (reason, split_off_rename(rest)) {
                (Self::RemovedColumn { by, .. }, Some((rest, rename))) => {
                    let rename = Some(Box::new(rename));
                    (rest, Some(Self::RemovedColumn { by, rename }))
                }
                (reason, _) => (rest, Some(reason)),
            };
        }
        (line, None)
    }
}

fn split_off_rename(line: &[u8]) -> Option<(&[u8], PossibleRename)> {
    let (rest, names) = line.strip_suffix(b")")?.rsplit_once_str(RENAME_OPENING)?;
    let (old, new) = names.split_once_str("=")?;
    let [old, new] = [old, new].map(|name| Key::parse(name).ok().map(Key::into_owned));
    Some((rest, PossibleRename { old: old?, new: new? }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_names_in_a_possible_rename_come_back_from_the_label() {
        let [old, new] = ["a=b (c)", "d\ne"].map(|name| Key::from_text(name.as_bytes()).into_owned());
        let reason = Reason::RemovedColumn {
            by: Side::Theirs,
            rename: Some(Box::new(PossibleRename { old, new })),
        };
        let mut line = b"||||||| 1a2b (Subject)".to_vec();
        reason.write(&mut line);
        assert!(!line.contains(&b'\n'));
        assert_eq!(Reason::split_off(&line), (&b"||||||| 1a2b (Subject)"[..], Some(reason)));
    }
}
