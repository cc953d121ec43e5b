//! Two snapshots to a stream of changes.

use crate::format::action::{Op, action_line};
use crate::format::{FormatError, Id, Key, Record, StoredFields, Value};
use crate::store::{Join, Snapshot, Step};
use crate::support::bytes::is_same_key;

/// One record that differs. At least one version is there.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub id: Id,
    pub old: Option<Record<'a>>,
    pub new: Option<Record<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChangeKind {
    Added,
    Deleted,
    Modified,
}

impl ChangeKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Added => "added",
            Self::Deleted => "deleted",
            Self::Modified => "modified",
        }
    }
}

pub struct FieldChange<'a> {
    pub key: Key<'a>,
    pub old: Option<Value<'a>>,
    pub new: Option<Value<'a>>,
}

/// In id order.
pub fn changes<'a>(old: &'a Snapshot, new: &'a Snapshot) -> impl Iterator<Item = Change<'a>> {
    Join([old.cursor(), new.cursor()]).filter_map(|step| match step {
        Step::Same(_) => None,
        Step::Differs(id, [old, new]) => Some(Change { id, old, new }),
    })
}

/// Joins the versions of a record by key: comments first, then the fields.
pub fn zip_parts<'a, const N: usize>(
    versions: [Option<Record<'a>>; N],
) -> impl Iterator<Item = (Key<'a>, [Option<Value<'a>>; N])> {
    // Plain loops over slices: this runs for every field of every record that differs.
    let mut sides = versions.map(|record| StoredFields::of(record.map_or(&[], Record::line)));
    let mut heads = sides.each_mut().map(Iterator::next);
    let mut has_comments = versions.iter().flatten().any(|record| !record.comments().is_empty());
    std::iter::from_fn(move || {
        if std::mem::take(&mut has_comments) {
            return Some((Key::COMMENTS, versions.map(|record| record?.part(&Key::COMMENTS))));
        }
        let mut least: Option<&[u8]> = None;
        for &(key, _) in heads.iter().flatten() {
            if least.is_none_or(|least| !is_same_key(key, least) && Key::from_stored(key) < Key::from_stored(least)) {
                least = Some(key);
            }
        }
        let (least, mut values) = (least?, [const { None }; N]);
        for side in 0..N {
            if let Some((_, value)) = heads[side].filter(|(key, _)| is_same_key(key, least)) {
                (values[side], heads[side]) = (Some(Value::from_stored(value)), sides[side].next());
            }
        }
        Some((Key::from_stored(least), values))
    })
}

impl<'a> Change<'a> {
    pub fn kind(&self) -> ChangeKind {
        match (self.old, self.new) {
            (None, _) => ChangeKind::Added,
            (_, None) => ChangeKind::Deleted,
            _ => ChangeKind::Modified,
        }
    }

    /// The parts that differ; with `keys`, only those.
    pub fn fields<'k>(&self, keys: &'k [Key<'k>]) -> impl Iterator<Item = FieldChange<'a>> + use<'a, 'k> {
        zip_parts([self.old, self.new])
            .filter(|(key, [old, new])| {
                old != new && (keys.is_empty() || keys.iter().any(|wanted| wanted.stored() == key.stored()))
            })
            .map(|(key, [old, new])| FieldChange { key, old, new })
    }

    pub fn touches(&self, keys: &[Key]) -> bool {
        keys.is_empty() || self.fields(keys).next().is_some()
    }

    /// The line of the action that makes this change. Empty if only comments changed: actions can't say that.
    pub fn as_action(&self, keys: &[Key]) -> Result<Vec<u8>, FormatError> {
        let (Some(old), Some(_)) = (self.old, self.new) else {
            let op = if self.new.is_some() { Op::Add } else { Op::Delete };
            return action_line(op, self.id, self.new.into_iter().flat_map(Record::fields));
        };
        let fields: Vec<_> = self.fields(keys).filter(|field| !field.key.is_comments()).collect();
        if fields.is_empty() {
            return Ok(Vec::new());
        }
        // A patch can't set a field to the one value that means "remove it".
        if fields
            .iter()
            .any(|field| field.new.as_ref().is_some_and(Value::is_removal))
        {
            let kept = old
                .fields()
                .filter(|(key, _)| fields.iter().all(|field| field.key != *key));
            let mut whole: Vec<_> = kept.collect();
            whole.extend(fields.into_iter().filter_map(|field| Some((field.key, field.new?))));
            whole.sort_by(|a, b| a.0.cmp(&b.0));
            return action_line(Op::Upsert, self.id, whole);
        }
        action_line(
            Op::Patch,
            self.id,
            fields
                .into_iter()
                .map(|field| (field.key, field.new.unwrap_or(Value::REMOVAL))),
        )
    }
}

/// How many records changed, by kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub added: usize,
    pub changed: usize,
    pub deleted: usize,
}

impl Tally {
    pub fn of<'a>(changes: impl Iterator<Item = Change<'a>>) -> Self {
        let mut tally = Self::default();
        changes.for_each(|change| tally.count(change.kind()));
        tally
    }

    pub fn count(&mut self, kind: ChangeKind) {
        *match kind {
            ChangeKind::Added => &mut self.added,
            ChangeKind::Modified => &mut self.changed,
            ChangeKind::Deleted => &mut self.deleted,
        } += 1;
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} added, {} changed, {} deleted",
            self.added, self.changed, self.deleted
        )
    }
}
