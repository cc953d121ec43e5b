//! A dataset's collections as rows.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::{MARKER, RELATIONS, check_name, own_leaf, tablet_name};
use crate::exchange::csv_in::to_utf8;
use crate::exchange::import::{EMPTY, Rows, Spelling};
use crate::exchange::{DataError, Error};
use crate::format::{FormatError, Id, Key, Value, encoding, escape, limits, unescape};
use crate::schema::Draft;
use crate::store::read_whole;
use crate::support::bytes::{closing_quote, lines_at};
use crate::support::sorter::{Sorted, Sorter};
use crate::support::{FileContext, text};

pub struct Dataset {
    folder: PathBuf,
    /// Trunk and leaf, sorted.
    relations: Vec<(String, String)>,
}

/// Hands each line's key and value to `take`. A tablet that isn't there is empty.
fn each_pair(path: &Path, mut take: impl FnMut(&[u8], &[u8]) -> Result<(), DataError>) -> Result<(), Error> {
    if !path.is_file() {
        return Ok(());
    }
    let name = text::path(path);
    let text = to_utf8(
        &read_whole(path)?,
        Some(encoding_rs::UTF_8),
        &mut Rows::new(&name, Vec::new()),
    )?;
    let start = encoding::bom_len(&text);
    for (at, line) in lines_at(&text[start..]) {
        let line = crate::format::line::without_end(line);
        let pair = if line.is_empty() { continue } else { split(line) };
        let taken = pair.and_then(|(key, value)| take(&key.replace(r"\n", "\n"), &value.replace(r"\n", "\n")));
        taken.map_err(|trouble| Error::within(&name, &text, start + at, trouble))?;
    }
    Ok(())
}

/// A line's key and value. Commas after the first belong to the value.
fn split(line: &[u8]) -> Result<(Vec<u8>, Vec<u8>), DataError> {
    if line.len() > limits::LINE {
        return Err(FormatError::LongLine.into());
    }
    let (key, mut rest) = first_cell(line)?;
    let mut cells = Vec::new();
    while let Some(text) = rest {
        let cell;
        (cell, rest) = first_cell(text)?;
        cells.push(cell);
    }
    Ok((key, cells.join(&b',')))
}

/// The first cell of `text`, and what follows its comma.
fn first_cell(text: &[u8]) -> Result<(Vec<u8>, Option<&[u8]>), DataError> {
    let Some(inside) = text.strip_prefix(b"\"") else {
        return Ok(text
            .split_once_str(",")
            .map_or_else(|| (text.into(), None), |(cell, rest)| (cell.into(), Some(rest))));
    };
    let end = closing_quote(inside).ok_or(DataError::OpenQuote)?;
    let rest = (end + 1 < inside.len()).then(|| inside[end + 1..].strip_prefix(b",").ok_or(DataError::TextAfterQuote));
    Ok((inside[..end].replace("\"\"", "\""), rest.transpose()?))
}

impl Dataset {
    pub fn open(folder: &Path) -> Result<Self, Error> {
        if !folder.join(MARKER).is_file() {
            return Err(Error::at(&text::path(folder), 0, DataError::NotADataset));
        }
        each_pair(&folder.join(MARKER), |word, version| match word {
            b"csvs" | b"version" if !matches!(version, b"0.0.2" | b"0.0.3" | b"0.0.4") => {
                let found = version.to_str_lossy().into();
                Err(DataError::Unsupported {
                    what: "csvs version",
                    found,
                    supported: "0.0.2 to 0.0.4",
                })
            }
            _ => Ok(()),
        })?;
        let mut relations = Vec::new();
        each_pair(&folder.join(RELATIONS), |trunk, leaf| {
            let (trunk, leaf) = (trunk.to_str_lossy().into_owned(), leaf.to_str_lossy().into_owned());
            check_name(&trunk).and_then(|()| check_name(&leaf))?;
            relations.push((trunk, leaf));
            Ok(())
        })?;
        relations.sort();
        relations.dedup();
        Ok(Self {
            folder: folder.into(),
            relations,
        })
    }

    /// The collections that have leaves.
    pub fn trunks(&self) -> Vec<String> {
        self.relations
            .chunk_by(|a, b| a.0 == b.0)
            .map(|group| group[0].0.clone())
            .collect()
    }

    /// The collection that the user named, or else the one that is meant for a table called `stem`.
    pub fn choose(&self, base: Option<&str>, stem: &str) -> Result<String, Error> {
        let known = self.trunks();
        let trouble = match (base, &known[..]) {
            _ if known.iter().any(|trunk| trunk == base.unwrap_or(stem)) => return Ok(base.unwrap_or(stem).into()),
            (None, [only]) => return Ok(only.clone()),
            (None, [_, _, ..]) => DataError::SeveralCollections(known),
            _ => DataError::UnknownCollection {
                typed: base.unwrap_or(stem).into(),
                known,
            },
        };
        Err(Error::at(&text::path(&self.folder), 0, trouble))
    }

    fn leaves(&self, trunk: &str) -> impl Iterator<Item = &str> {
        self.relations
            .iter()
            .filter(move |(other, _)| other == trunk)
            .map(|(_, leaf)| leaf.as_str())
    }

    /// The collection's keys with the place of a leaf and a value, or with no leaf where another tablet mentions them.
    fn each_entry(
        &self,
        trunk: &str,
        mut take: impl FnMut(&[u8], Option<(usize, &[u8])>) -> Result<(), DataError>,
    ) -> Result<(), Error> {
        for (place, leaf) in self.leaves(trunk).enumerate() {
            each_pair(&self.folder.join(tablet_name(trunk, leaf)), |key, value| {
                take(key, Some((place, value)))
            })?;
        }
        for (other, _) in self.relations.iter().filter(|(_, leaf)| leaf == trunk) {
            each_pair(&self.folder.join(tablet_name(other, trunk)), |_, key| take(key, None))?;
        }
        Ok(())
    }

    fn is_keyed_by_id(&self, trunk: &str) -> Result<bool, Error> {
        let mut all_ids = true;
        self.each_entry(trunk, |key, leaf| {
            all_ids &= leaf.is_none() || Id::parse(key).is_ok();
            Ok(())
        })?;
        Ok(all_ids)
    }

    fn field_for(trunk: &str, leaf: &str, by_id: bool) -> Key<'static> {
        Key::from_text(
            if leaf == trunk && !by_id {
                own_leaf(leaf)
            } else {
                leaf.into()
            }
            .as_bytes(),
        )
        .into_owned()
    }

    /// Rows of key, a zero byte, the leaf's place, the entry's number, and the value.
    fn sorted_entries(&self, trunk: &str, by_id: bool) -> Result<Sorted, Error> {
        let (mut entries, mut number, mut spilled) = (Sorter::default(), 0_u64, Ok(()));
        self.each_entry(trunk, |key, leaf| {
            number += 1;
            let (place, value) = leaf.map_or((u32::MAX, &[][..]), |(place, value)| (place as u32, value));
            // A record needs a field, and one that goes by its id has none but its leaves.
            if spilled.is_ok() && (leaf.is_some() || !by_id) {
                spilled = entries.push(&[&escape(key), b"\0", &place.to_be_bytes(), &number.to_be_bytes(), value]);
            }
            Ok(())
        })?;
        Ok(spilled.and_then(|()| entries.finish()).spilling()?)
    }

    pub fn read(&self, trunk: &str, rows: &mut Rows) -> Result<(), Error> {
        let by_id = self.is_keyed_by_id(trunk)?;
        let own_key = Key::from_text(trunk.as_bytes()).into_owned();
        let keys: Vec<Key> = self
            .leaves(trunk)
            .map(|leaf| Self::field_for(trunk, leaf, by_id))
            .collect();
        (rows.spelling, rows.keys) = (Spelling::Csvs, if by_id { Vec::new() } else { vec![own_key.clone()] });
        let entries = self.sorted_entries(trunk, by_id)?;
        let mut entries = entries.rows().filter_map(|row| row.split_once_str(b"\0")).peekable();
        for number in 1.. {
            let Some(&(key, _)) = entries.peek() else { break };
            let mut lists = vec![Vec::new(); keys.len()];
            while let Some((_, entry)) = entries.next_if(|(other, _)| *other == key) {
                let place = entry.first_chunk().map_or(u32::MAX, |place| u32::from_be_bytes(*place));
                lists
                    .get_mut(place as usize)
                    .into_iter()
                    .for_each(|list| list.push(&entry[12..]));
            }
            let values = lists.into_iter().map(|list| match list[..] {
                [] => EMPTY,
                [only] => Value::from_text(only),
                _ => Value::from_elements(list),
            });
            let text = unescape(key);
            let mut fields: Vec<_> = keys.iter().cloned().zip(values).collect();
            fields.extend((!by_id).then(|| (own_key.clone(), Value::from_text(&text))));
            fields.sort_by(|a, b| a.0.cmp(&b.0));
            rows.push(number, by_id.then(|| Id::of_verified(key)), fields)?;
        }
        Ok(())
    }

    /// A schema that names every leaf, and links those that are tables too.
    pub fn schema(&self, trunk: &str) -> Result<String, Error> {
        let (mut draft, by_id) = (Draft::default(), self.is_keyed_by_id(trunk)?);
        if !by_id {
            draft
                .field(&Key::from_text(trunk.as_bytes()))
                .line(true, "required = true")
                .line(true, "unique = true");
        }
        for leaf in self.leaves(trunk) {
            draft.field(&Self::field_for(trunk, leaf, by_id));
            if self.leaves(leaf).next().is_none() || leaf.contains('#') {
                continue;
            }
            let mut holds_ids = true;
            each_pair(&self.folder.join(tablet_name(trunk, leaf)), |_, value| {
                holds_ids &= Id::parse(value).is_ok();
                Ok(())
            })?;
            match self.is_keyed_by_id(leaf)? {
                false => drop(draft.references(&format!("{leaf}.dov#{leaf}"))),
                true if holds_ids => drop(draft.references(&format!("{leaf}.dov"))),
                true => {}
            }
        }
        Ok(draft.0)
    }
}
