//! Merges an array of objects as the table that it is, by the merge of JSON Lines.

use std::sync::Arc;

use super::container::Item;
use super::draft::Notes;
use super::values::Walk;
use crate::document::rows::{self, Reader, Shape};
use crate::merge::{MergeJob, Options, Rules, Sides, Version};
use crate::plain::{self, WantedKey};
use crate::store::Error;
use crate::support::bytes::{Bytes, lines_at};
use crate::support::{FileContext, parallel};
use crate::syntax::TableText;
use crate::text::json::Container;

/// The merged rows of a container, with conflict markers.
pub(super) struct MergedRows {
    text: Arc<Bytes>,
    /// Where each conflict is, where its three sections are, and its notes.
    conflicts: Vec<(std::ops::Range<usize>, Sides<std::ops::Range<usize>>, Notes)>,
    reader: Reader,
}

/// The three versions of a container as rows.
pub(super) struct Tables<'t> {
    /// A long array has only its first elements here.
    pub containers: Sides<Container<'t>>,
    shape: Shape,
    rows: Sides<Arc<Bytes>>,
}

impl<'t> Tables<'t> {
    /// A row for each member of `objects`.
    pub fn of_members(objects: Sides<Container<'t>>) -> Result<Self, Error> {
        let shape = Shape::Members;
        Ok(Self {
            rows: Sides::try_from_fn(|version| rows::of_container(objects.get(version), shape).map(Arc::new))?,
            containers: objects,
            shape,
        })
    }

    /// `None` unless `values` are arrays that hold only objects. A base that is absent or `null` counts as an empty one.
    pub fn of_arrays(values: Sides<Option<&'t [u8]>>) -> Result<Option<Self>, Error> {
        let read = |version| match *values.get(version) {
            None | Some(b"null") if version == Version::Base => Ok(Some((Vec::new().into(), Container::default()))),
            value => rows::of_objects(value.unwrap_or_default()),
        };
        let size = values.ours.map_or(0, <[u8]>::len);
        let all: Option<Vec<_>> = parallel::map_if_large(size, Version::ALL, read)
            .into_iter()
            .collect::<Result<_, _>>()?;
        let Some((rows, containers)) = all.map(|all| all.into_iter().unzip::<_, _, Vec<_>, Vec<_>>()) else {
            return Ok(None);
        };
        let (Ok(rows), Ok(containers)) = (<[_; 3]>::try_from(rows), <[_; 3]>::try_from(containers)) else {
            return Ok(None);
        };
        Ok(Some(Self {
            containers: containers.into(),
            shape: Shape::Elements,
            rows: Sides::from(rows).map(Arc::new),
        }))
    }
}

impl Walk<'_> {
    /// Merges the rows of `tables`. The schema only holds if they `are_records`.
    pub(super) fn merge_rows(&mut self, tables: &Tables, are_records: bool) -> Result<MergedRows, Error> {
        let versions = tables.containers.as_ref().into_array();
        let has_key = |name: &String| {
            versions
                .iter()
                .any(|array| rows::sample(array, name).iter().any(Option::is_some))
        };
        let wanted = match &self.spec.key {
            named if are_records || !named.names().is_empty() && named.names().iter().all(has_key) => named,
            _ => &WantedKey::Guessed,
        };
        let spec = rows::spec_for(&versions, tables.shape, wanted);
        let reader = match tables.shape {
            Shape::Elements => Reader::OF_OBJECTS,
            Shape::Members => Reader::new(&versions, Shape::Members),
        };
        let options = Options {
            favor: self.job.options.favor,
            rules: if are_records {
                self.job.options.rules.clone()
            } else {
                Rules::default()
            },
            ..Options::default()
        };
        let job = MergeJob {
            names: self.job.names.clone(),
            is_of_merge_bases: self.job.is_of_merge_bases,
            ..MergeJob::new(&tables.rows, &options)
        };
        let merged = plain::merge::merge(&job, &spec).map_err(without_line)?;
        self.rewritten_columns.extend(merged.rewritten_columns);
        let text = Arc::new(merged.text.joined().spilling()?);
        let mut conflicts = Vec::new();
        if merged.conflict_count > 0 {
            for hunk in plain::merge::read_conflicts(&TableText::new("", Arc::clone(&text)), &spec)?.hunks() {
                let (reason, claims) = hunk.notes();
                let Sides { ours, theirs, .. } = hunk.texts().map(|row| Container::object(row).unwrap_or_default());
                let mut unique_fields = options.rules.unique_keys().flat_map(|key| key.fields());
                let is_about_unique_field = unique_fields.any(|field| {
                    let [ours, theirs] =
                        [&ours, &theirs].map(|row| row.member(&field.text()).map(|member| member.value));
                    ours != theirs
                });
                conflicts.push((
                    hunk.whole,
                    hunk.sections,
                    Notes {
                        reason,
                        claims,
                        is_about_unique_field,
                    },
                ));
            }
        }
        Ok(MergedRows {
            text,
            conflicts,
            reader,
        })
    }
}

/// The line of an error about rows would be none of the document.
fn without_line(error: Error) -> Error {
    match error {
        Error::Invalid(located) => crate::model::LocatedError::new(&located.file, 0, b"", located.error).into(),
        other => other,
    }
}

impl MergedRows {
    /// The rows and the conflicts, in order.
    pub fn items(&self) -> Vec<Item<'_>> {
        let mut items = Vec::new();
        let mut done = 0;
        for (whole, sections, notes) in &self.conflicts {
            items.extend(self.merged_rows(&self.text[done..whole.start]));
            let entries = Sides::from(Version::ALL).map(|version| {
                let rows = rows_in(&self.text[sections.get(version).clone()]);
                Vec::from_iter(rows.map(|row| self.reader.entry(row)))
            });
            items.push(Item::of_conflict(entries, notes.clone()));
            done = whole.end;
        }
        items.extend(self.merged_rows(&self.text[done..]));
        items
    }

    fn merged_rows<'r>(&'r self, rows: &'r [u8]) -> Option<Item<'r>> {
        (!rows.is_empty()).then_some(Item::Rows(rows, &self.reader))
    }
}

pub(super) fn rows_in(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    lines_at(text).map(|(_, line)| line.strip_suffix(b"\n").unwrap_or(line))
}
