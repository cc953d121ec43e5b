//! Applies one decision to the marked file.

use super::{Target, merged_by_line};
use crate::cli::{CommandError, args};
use crate::format::{Id, IdGenerator, Key, Value};
use crate::merge::{Choice, Conflict, ConflictKind, ConflictedFile, Progress, SchemaReview};
use crate::store::{Database, Loaded, Writer};
use crate::support::text;

pub enum Decision {
    Take(Choice),
    Set(Vec<(Key<'static>, Option<Value<'static>>)>),
    Both,
}

/// Which conflicts, and which of their fields. An empty list means all.
#[derive(Default)]
pub struct Scope {
    /// Sorted. `None` is the header.
    pub ids: Vec<Option<Id>>,
    pub keys: Vec<Key<'static>>,
}

pub struct Settled {
    pub left: usize,
    pub new_ids: Vec<Id>,
}

impl Scope {
    pub fn has_record(&self, conflict: &Conflict) -> bool {
        self.ids.is_empty() || self.ids.binary_search(&conflict.id).is_ok()
    }

    pub fn has_key(&self, key: &Key) -> bool {
        self.keys.is_empty() || self.keys.iter().any(|wanted| wanted.stored() == key.stored())
    }

    /// Fails if it names a record or a field that is not in conflict.
    pub fn check(&self, conflicts: &[Conflict], name: &str) -> Result<(), CommandError> {
        let (place, known) = (
            format!("the conflicts of {name}"),
            conflicts.iter().filter_map(|conflict| conflict.id),
        );
        let known: std::collections::BTreeSet<Id> = known.collect();
        if let Some(&id) = self.ids.iter().flatten().find(|id| !known.contains(id)) {
            return Err(args::unknown_id(id, &place, known.into_iter()));
        }
        let fields = conflicts
            .iter()
            .filter(|conflict| !self.keys.is_empty() && self.has_record(conflict))
            .flat_map(Conflict::fields);
        let disputed: Vec<Key> = fields
            .map(|(key, _)| key)
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect();
        self.keys
            .iter()
            .find(|key| !disputed.contains(key))
            .map_or(Ok(()), |key| Err(args::unknown_key(key, &place, &disputed)))
    }
}

impl Target<'_> {
    pub fn conflicts(&self) -> Result<Vec<Conflict>, CommandError> {
        let marked = ConflictedFile::parse(&text::path(self.path), Database::open(self.path)?.bytes())?;
        marked.conflicts()?.ok_or_else(|| merged_by_line(self.path))
    }

    /// Everything outside the settled markers stays as it is, until the last marker goes and the file is compacted.
    pub fn settle(&self, scope: &Scope, decision: &Decision) -> Result<Settled, CommandError> {
        let (name, writer) = (text::path(self.path), Writer::begin(self.path, &[], &self.settings)?);
        let marked = ConflictedFile::parse(&name, writer.existing()?.bytes())?;
        let conflicts = marked.conflicts()?.ok_or_else(|| merged_by_line(self.path))?;
        scope.check(&conflicts, &name)?;
        let mut new_ids = NewIds {
            marked: &marked,
            taken: None,
            generators: Default::default(),
            made: Vec::new(),
        };
        let mut progress = Vec::with_capacity(conflicts.len());
        for conflict in &conflicts {
            progress.push(if scope.has_record(conflict) {
                decide(conflict, scope, decision, &mut new_ids)?
            } else {
                None
            });
        }
        if !conflicts.is_empty() && progress.iter().all(Option::is_none) {
            return Err(nothing_fits(decision, &conflicts));
        }
        let is_typed = matches!(decision, Decision::Set(_));
        if (is_typed || conflicts.iter().any(|conflict| conflict.claim.is_some()))
            && let Some(schema) = writer.schema()?
        {
            SchemaReview {
                name: &name,
                marked: &marked,
                conflicts: &conflicts,
                schema: &schema,
            }
            .review(&mut progress, is_typed)?;
        }
        let left = progress
            .iter()
            .filter(|progress| !matches!(progress, Some(Progress::Settled(_))))
            .count();
        let text = marked.splice(|index, hunk| match progress[index].take()? {
            Progress::Settled(text) => Some(text),
            Progress::Remains(rest) => {
                let mut text = Vec::new();
                marked.markers(hunk).write_conflict(&rest, &mut text);
                Some(text)
            }
        })?;
        if left > 0 {
            writer.replace_text(|out| out.write_all(&text))?;
        } else {
            let snapshot = Loaded::parse(&name, &text)?.snapshot;
            if !snapshot.is_compact_form_of(writer.existing()?.bytes()) {
                writer.replace(&snapshot)?;
            }
        }
        Ok(Settled {
            left,
            new_ids: new_ids.made,
        })
    }
}

/// `None` if the decision says nothing about this conflict.
fn decide(
    conflict: &Conflict,
    scope: &Scope,
    decision: &Decision,
    new_ids: &mut NewIds,
) -> Result<Option<Progress>, CommandError> {
    let fields = conflict.fields();
    Ok(match decision {
        Decision::Take(choice) if scope.keys.is_empty() => Some(Progress::Settled(conflict.choose(*choice))),
        Decision::Take(choice) => {
            let chosen = fields
                .iter()
                .filter(|(key, _)| scope.has_key(key))
                .map(|(key, values)| (key.clone(), values[*choice as usize].clone()));
            match chosen.collect::<Vec<_>>() {
                chosen if chosen.is_empty() || !conflict.has_both_records() && conflict.claim.is_none() => None,
                chosen if chosen.len() == fields.len() => Some(Progress::Settled(conflict.choose(*choice))),
                chosen => Some(conflict.set(&chosen)?),
            }
        }
        // Without ids, a value only goes where its field is in dispute, and brings no deleted record back.
        Decision::Set(values) if scope.ids.is_empty() => {
            let disputed: Vec<_> = values
                .iter()
                .filter(|(key, _)| fields.iter().any(|(other, _)| other == key))
                .cloned()
                .collect();
            (!disputed.is_empty() && conflict.has_both_records())
                .then(|| conflict.set(&disputed))
                .transpose()?
        }
        Decision::Set(values) => Some(conflict.set(values)?),
        Decision::Both => match conflict.id.filter(|_| conflict.kind == ConflictKind::AddAdd) {
            Some(id) => Some(Progress::Settled(conflict.keep_both(new_ids.make(id.class()))?)),
            None => None,
        },
    })
}

fn nothing_fits(decision: &Decision, conflicts: &[Conflict]) -> CommandError {
    match decision {
        Decision::Both => CommandError::new(
            "--both is for add/add conflicts, and there is none here",
            "use --ours, --theirs, --base or --set",
        ),
        Decision::Take(_) => CommandError::new(
            "one side has no record, so it can't be settled field by field",
            "leave out --key",
        ),
        Decision::Set(values) => {
            let disputed: Vec<Key> = conflicts
                .iter()
                .take(100)
                .flat_map(Conflict::fields)
                .map(|(key, _)| key)
                .collect();
            let guess = values
                .iter()
                .find(|(key, _)| !disputed.contains(key))
                .map(|(key, _)| args::key_hint(key, &disputed));
            CommandError::new(
                "no conflict between two records is about those fields",
                guess.unwrap_or("name the record's id before --set".into()),
            )
        }
    }
}

struct NewIds<'a> {
    marked: &'a ConflictedFile,
    /// Every id that the file mentions, sorted. Only read when one is needed.
    taken: Option<Vec<Id>>,
    generators: std::collections::HashMap<char, IdGenerator>,
    made: Vec<Id>,
}

impl NewIds<'_> {
    fn make(&mut self, class: char) -> Id {
        let taken = self.taken.get_or_insert_with(|| self.marked.ids());
        let id = self
            .generators
            .entry(class)
            .or_insert_with(|| IdGenerator::new(class, 1))
            .next_free(|id| taken.binary_search(&id).is_ok());
        self.made.push(id);
        id
    }
}
