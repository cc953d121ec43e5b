//! A dataset's collections as rows. The values that one key has in a tablet keep their order in its array.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::tablet::each_pair;
use super::{MARKER, PROSE_TABLE, RELATIONS, check_name, own_leaf, prose, tablet_name};
use crate::exchange::import::{EMPTY, Rows, Spelling};
use crate::exchange::{DataError, Error};
use crate::model::{Field, Id, Key, Value, escape, unescape};
use crate::schema::Draft;
use crate::support::sorter::{Sorted, Sorter, number_bytes, split_number};
use crate::support::{FileContext, show};

/// A folder that has been found to be a dataset. Its tablets are read when they are needed.
pub struct Dataset {
    folder: PathBuf,
    /// Sorted, and without repeats.
    pub(super) relations: Vec<Relation>,
    prose_files: Vec<PathBuf>,
}

/// Says that there is a tablet from `trunk` to `leaf`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Relation {
    pub trunk: String,
    pub leaf: String,
}

/// What a line of a tablet says about a key.
enum Mention<'a> {
    /// The key has this value in the leaf with this place among its trunk's leaves.
    Value { leaf: usize, value: &'a [u8] },
    /// The key is the value of another key, and so it exists.
    Reference,
}

impl Dataset {
    /// Checks the version, and reads the list of relations.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        if !folder.join(MARKER).is_file() {
            return Err(Error::at(&show::path(folder), 0, DataError::NotADataset));
        }
        each_pair(&folder.join(MARKER), check_version)?;
        let mut relations = Vec::new();
        each_pair(&folder.join(RELATIONS), |trunk, leaf| {
            let trunk = trunk.to_str_lossy().into_owned();
            let leaf = leaf.to_str_lossy().into_owned();
            check_name(&trunk)?;
            check_name(&leaf)?;
            relations.push(Relation { trunk, leaf });
            Ok(())
        })?;
        relations.sort();
        relations.dedup();
        Ok(Self {
            folder: folder.into(),
            relations,
            prose_files: prose::files_in(folder)?,
        })
    }

    /// The names of the tables that hold all of it.
    pub fn tables(&self) -> Vec<String> {
        let mut tables = self.trunks();
        if !self.prose_files.is_empty() {
            tables.push(PROSE_TABLE.into());
        }
        tables
    }

    /// What importing only the `taken` tables leaves behind, as warnings.
    pub fn left_out(&self, taken: &[String]) -> Result<Vec<String>, Error> {
        let mut notes = Vec::new();
        let mut others = self.tables();
        others.retain(|name| !taken.contains(name));
        if !others.is_empty() {
            let others = show::excerpt(others.join(", ").as_bytes());
            notes.push(format!(
                "left out {others}; importing into a folder takes every collection, and the prose"
            ));
        }
        let listed: Vec<String> = self
            .relations
            .iter()
            .map(|one| tablet_name(&one.trunk, &one.leaf))
            .collect();
        for entry in self.folder.read_dir().context("read", &self.folder)?.flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_tablet = name.contains('-') && name.ends_with(".csv") && name != RELATIONS;
            if is_tablet && !listed.contains(&name) && entry.metadata().is_ok_and(|meta| meta.len() > 0) {
                notes.push(format!(
                    "left out {}, which {RELATIONS} doesn't list",
                    show::quoted(name)
                ));
            }
        }
        notes.sort();
        Ok(notes)
    }

    /// The collections that have leaves.
    fn trunks(&self) -> Vec<String> {
        let mut trunks: Vec<String> = self.relations.iter().map(|relation| relation.trunk.clone()).collect();
        trunks.dedup();
        trunks
    }

    /// The collection that the user named as `base`, or else the one that is meant for a table called `stem`.
    pub fn choose(&self, base: Option<&str>, stem: &str) -> Result<String, Error> {
        let wanted = base.unwrap_or(stem).to_owned();
        let known = self.trunks();
        if known.contains(&wanted) {
            return Ok(wanted);
        }
        let error = match (base, &known[..]) {
            (None, [only]) => return Ok(only.clone()),
            (None, [_, _, ..]) => DataError::SeveralCollections(known),
            _ => DataError::UnknownCollection { typed: wanted, known },
        };
        Err(Error::at(&show::path(&self.folder), 0, error))
    }

    /// Adds a row to `rows` for each key of `trunk`, which is one of [`Self::tables`].
    pub fn read(&self, trunk: &str, rows: &mut Rows) -> Result<(), Error> {
        if trunk == PROSE_TABLE {
            return prose::read(&self.prose_files, rows);
        }
        let by_id = self.is_keyed_by_id(trunk)?;
        let own_key = Key::from_text(trunk.as_bytes()).into_owned();
        let leaf_keys: Vec<Key> = self.leaves(trunk).map(|leaf| field_for(trunk, leaf, by_id)).collect();
        rows.spelling = Spelling::Csvs;
        rows.keys = if by_id { Vec::new() } else { vec![own_key.clone()] };
        let sorted = self.sorted_mentions(trunk, by_id)?;
        let mut mentions = sorted.rows().filter_map(|row| row.split_once_str(b"\0")).peekable();
        let mut number = 0;
        while let Some(&(key, _)) = mentions.peek() {
            let mut lists = vec![Vec::new(); leaf_keys.len()];
            while let Some((_, mention)) = mentions.next_if(|(other, _)| *other == key) {
                let (leaf, rest) = split_number(mention);
                let (_, value) = split_number(rest);
                if let Some(list) = lists.get_mut(leaf) {
                    list.push(value);
                }
            }
            let key_text = unescape(key);
            let mut fields: Vec<Field> = leaf_keys.iter().cloned().zip(lists.into_iter().map(cell_of)).collect();
            let mut id = None;
            if by_id {
                id = Some(Id::of_verified(key));
            } else {
                fields.push((own_key.clone(), Value::from_text(&key_text)));
            }
            fields.sort_by(|(a, _), (b, _)| a.cmp(b));
            number += 1;
            rows.push(number, id, fields)?;
        }
        Ok(())
    }

    /// The text of a schema that names every leaf of `trunk`, and links those that are tables too.
    pub fn schema(&self, trunk: &str) -> Result<String, Error> {
        if trunk == PROSE_TABLE {
            return Ok(prose::SCHEMA.into());
        }
        let by_id = self.is_keyed_by_id(trunk)?;
        let mut draft = Draft::default();
        if !by_id {
            draft.field(&Key::from_text(trunk.as_bytes()));
            draft.line("required = true");
            draft.line("unique = true");
        }
        for leaf in self.leaves(trunk) {
            draft.field(&field_for(trunk, leaf, by_id));
            if let Some(target) = self.reference_target(trunk, leaf)? {
                draft.references(&target);
            }
        }
        Ok(draft.finish())
    }

    /// The text of a schema that only names the leaves of `trunk` without data, which no record could show.
    pub fn schema_of_unused_leaves(&self, trunk: &str) -> Result<String, Error> {
        let by_id = self.is_keyed_by_id(trunk)?;
        let mut draft = Draft::default();
        for leaf in self.leaves(trunk) {
            let mut has_data = false;
            each_pair(&self.tablet(trunk, leaf), |_, _| {
                has_data = true;
                Ok(())
            })?;
            if !has_data {
                draft.field(&field_for(trunk, leaf, by_id));
            }
        }
        Ok(draft.finish())
    }

    /// What the values of `leaf` refer to, as a schema spells it, if that collection is a table too.
    fn reference_target(&self, trunk: &str, leaf: &str) -> Result<Option<String>, Error> {
        let is_table = self.leaves(leaf).next().is_some();
        // In a reference, '#' ends the name of the table.
        if !is_table || leaf.contains('#') {
            return Ok(None);
        }
        let mut holds_ids = true;
        each_pair(&self.tablet(trunk, leaf), |_, value| {
            holds_ids &= Id::parse(value).is_ok();
            Ok(())
        })?;
        Ok(if !self.is_keyed_by_id(leaf)? {
            Some(format!("{leaf}.dov#{leaf}"))
        } else if holds_ids {
            Some(format!("{leaf}.dov"))
        } else {
            None
        })
    }

    fn tablet(&self, trunk: &str, leaf: &str) -> PathBuf {
        self.folder.join(tablet_name(trunk, leaf))
    }

    fn leaves(&self, trunk: &str) -> impl Iterator<Item = &str> {
        let relations = self.relations.iter().filter(move |relation| relation.trunk == trunk);
        relations.map(|relation| relation.leaf.as_str())
    }

    /// Hands `take` every key of `trunk`, once for each line of a tablet that has it.
    fn each_mention(&self, trunk: &str, mut take: impl FnMut(&[u8], Mention)) -> Result<(), Error> {
        for (leaf, name) in self.leaves(trunk).enumerate() {
            each_pair(&self.tablet(trunk, name), |key, value| {
                take(key, Mention::Value { leaf, value });
                Ok(())
            })?;
        }
        for relation in self.relations.iter().filter(|relation| relation.leaf == trunk) {
            each_pair(&self.tablet(&relation.trunk, trunk), |_, key| {
                take(key, Mention::Reference);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Whether every key of `trunk` that has a value is an id.
    fn is_keyed_by_id(&self, trunk: &str) -> Result<bool, Error> {
        let mut all_ids = true;
        self.each_mention(trunk, |key, mention| {
            if let Mention::Value { .. } = mention {
                all_ids &= Id::parse(key).is_ok();
            }
        })?;
        Ok(all_ids)
    }

    /// A row for each mention: the key, a zero byte, the leaf's place, a running number, and the value.
    fn sorted_mentions(&self, trunk: &str, by_id: bool) -> Result<Sorted, Error> {
        const NO_LEAF: usize = u32::MAX as usize;
        let mut sorter = Sorter::default();
        let mut number = 0;
        let mut pushed = Ok(());
        self.each_mention(trunk, |key, mention| {
            let (leaf, value) = match mention {
                Mention::Value { leaf, value } => (leaf, value),
                // A record needs a field, and one that goes by its id has none but its leaves.
                Mention::Reference if by_id => return,
                Mention::Reference => (NO_LEAF, &[][..]),
            };
            number += 1;
            if pushed.is_ok() {
                pushed = sorter.push(&[&escape(key), b"\0", &number_bytes(leaf), &number_bytes(number), value]);
            }
        })?;
        pushed.spilling()?;
        Ok(sorter.finish().spilling()?)
    }
}

/// Checks one line of the [`MARKER`] file.
fn check_version(word: &[u8], version: &[u8]) -> Result<(), DataError> {
    if matches!(word, b"csvs" | b"version") && !matches!(version, b"0.0.2" | b"0.0.3" | b"0.0.4") {
        return Err(DataError::Unsupported {
            what: "csvs version",
            found: version.to_str_lossy().into(),
            supported: "0.0.2 to 0.0.4",
        });
    }
    Ok(())
}

/// The field that holds the values of `leaf`.
fn field_for(trunk: &str, leaf: &str, by_id: bool) -> Key<'static> {
    let name = if leaf == trunk && !by_id {
        own_leaf(leaf)
    } else {
        leaf.into()
    };
    Key::from_text(name.as_bytes()).into_owned()
}

/// The cell for all the values that one key has in one leaf.
fn cell_of(values: Vec<&[u8]>) -> Value<'_> {
    match values[..] {
        [] => EMPTY,
        [only] => Value::from_text(only),
        _ => Value::from_elements(values),
    }
}
