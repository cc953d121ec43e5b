//! Works out where the table is in a JSON document that is one object.
//!
//! Such an object may be a record, a wrapper around the records, or the table itself, by rows or by columns. Unless
//! that is sure, a note names the flag that decides.

use crate::exchange::import::JsonShape;
use crate::exchange::json_text::Json;
use crate::exchange::{DataError, Error, ID_COLUMN};
use crate::support::show::{excerpt, quoted};

/// How to read an object.
pub(super) enum Reading<'a> {
    As(JsonShape),
    /// The table is this array, somewhere inside it.
    Wrapped(&'a str),
    /// The names of the columns and the rows are in two members, as pandas writes with `orient="split"`.
    Split {
        columns: &'a str,
        data: &'a str,
        index: Option<&'a str>,
    },
}

/// How many names are kept for a message.
const NAMES_KEPT: usize = 20;

/// The first byte inside an array.
pub(super) fn first_inside(container: &str) -> Option<u8> {
    container.get(1..)?.trim_start().bytes().next()
}

/// The value at `path`, a list of names with dots between them.
pub(super) fn descend<'a>(json: &Json<'a>, object: &'a str, path: &str) -> Result<&'a str, Error> {
    let mut known = Vec::new();
    let mut exact = None;
    let mut on_the_way = None;
    json.each_member(object, |name, value| {
        if name == path {
            exact = Some(value);
        } else if let Some(rest) = path.strip_prefix(&*name).and_then(|rest| rest.strip_prefix('.')) {
            on_the_way = Some((value, rest));
        } else if known.len() < NAMES_KEPT {
            known.push(name.into_owned());
        }
        Ok(())
    })?;
    match (exact, on_the_way) {
        (Some(value), _) => Ok(value),
        (None, Some((value, rest))) => descend(json, value, rest),
        (None, None) => {
            let typed = path.into();
            Err(Error::at(json.name, 0, DataError::UnknownMember { typed, known }))
        }
    }
}

/// What one pass over the members of an object has found.
#[derive(Default)]
struct Survey<'a> {
    count: usize,
    /// The names of the first members.
    names: Vec<String>,
    has_id: bool,
    objects: usize,
    /// The objects whose first name is a number, as the label of a row in pandas is.
    numbered_objects: usize,
    arrays: usize,
    /// The first arrays of objects, each with its path.
    tables: Vec<(String, &'a str)>,
    /// The first arrays of arrays.
    grids: Vec<(String, &'a str)>,
    columns: Option<&'a str>,
    index: Option<&'a str>,
}

impl<'a> Survey<'a> {
    fn of(json: &Json<'a>, object: &'a str) -> Result<Self, Error> {
        let mut survey = Self::default();
        json.each_member(object, |name, value| {
            survey.add(&name, value);
            Ok(())
        })?;
        Ok(survey)
    }

    fn add(&mut self, name: &str, value: &'a str) {
        self.count += 1;
        self.has_id |= name == ID_COLUMN;
        if self.names.len() < NAMES_KEPT {
            self.names.push(name.into());
        }
        if value.starts_with('{') {
            self.objects += 1;
            let first_name = value.split('"').nth(1).unwrap_or_default();
            self.numbered_objects += usize::from(first_name.parse::<i64>().is_ok());
        }
        if !value.starts_with('[') {
            return;
        }
        self.arrays += 1;
        match (first_inside(value), name) {
            (Some(b'{'), _) if self.tables.len() < NAMES_KEPT => self.tables.push((name.into(), value)),
            (Some(b'['), _) if self.grids.len() < NAMES_KEPT => self.grids.push((name.into(), value)),
            (_, "columns") => self.columns = Some(value),
            (_, "index") => self.index = Some(value),
            _ => {}
        }
    }
}

/// The first arrays of objects that are up to `depth` levels below the members of `object`, each with its path.
fn tables_below<'a>(json: &Json<'a>, object: &'a str, depth: usize) -> Result<Vec<(String, &'a str)>, Error> {
    let mut found = Vec::new();
    json.each_member(object, |name, value| {
        if found.len() < NAMES_KEPT && value.starts_with('{') {
            let mut inner = Survey::of(json, value)?.tables;
            if inner.is_empty() && depth > 1 {
                inner = tables_below(json, value, depth - 1)?;
            }
            found.extend(inner.into_iter().map(|(path, table)| (format!("{name}.{path}"), table)));
        }
        Ok(())
    })?;
    Ok(found)
}

/// The likeliest reading of `object`. Any doubt about it is added to `notes`.
pub(super) fn guess<'a>(json: &Json<'a>, object: &'a str, notes: &mut Vec<String>) -> Result<Reading<'a>, Error> {
    let survey = Survey::of(json, object)?;
    if survey.has_id || survey.objects + survey.arrays == 0 {
        return Ok(Reading::As(JsonShape::Fields));
    }
    if let (Some(columns), [(name, data)]) = (survey.columns, &survey.grids[..])
        && name == "data"
        && survey.count == 2 + usize::from(survey.index.is_some())
    {
        let index = survey.index;
        return Ok(Reading::Split { columns, data, index });
    }
    let is_all_objects = survey.objects == survey.count;
    let is_all_arrays = survey.arrays == survey.count;
    let mut candidates = survey.tables.clone();
    if candidates.is_empty() && (!is_all_objects || survey.count == 1) {
        candidates = tables_below(json, object, 2)?;
    }
    if candidates.is_empty() && survey.grids.len() == survey.arrays {
        candidates = survey.grids.clone();
    }
    match &candidates[..] {
        [] => {}
        [(path, table)] => {
            notes.push(format!(
                "read the records in the member {}, and left out any other ({}); \
                 --member chooses another, and --shape fields reads the whole as one record",
                quoted(path),
                excerpt(survey.names.join(", ").as_bytes())
            ));
            return Ok(Reading::Wrapped(table));
        }
        _ => {
            let paths = candidates.into_iter().map(|(path, _)| path).collect();
            return Err(Error::at(json.name, 0, DataError::SeveralMembers(paths)));
        }
    }
    let has_numbered_members = survey.names.iter().all(|name| name.parse::<i64>().is_ok());
    let (shape, what) = if survey.numbered_objects == survey.count && !has_numbered_members {
        (JsonShape::Columns, "a column")
    } else if is_all_objects && survey.count > 1 {
        (JsonShape::Records, "a record, with its name as 'index'")
    } else if is_all_arrays && survey.count > 1 && have_one_length(json, object)? {
        (JsonShape::Columns, "a column")
    } else {
        (JsonShape::Fields, "a field of one record")
    };
    notes.push(format!(
        "read each member of the object as {what}; --shape or --member changes that"
    ));
    Ok(Reading::As(shape))
}

/// Whether the members of `object`, which are arrays, all have the same number of elements.
fn have_one_length<'a>(json: &Json<'a>, object: &'a str) -> Result<bool, Error> {
    let mut common = None;
    let mut are_alike = true;
    json.each_member(object, |_, array| {
        let mut length = 0;
        json.each_element(array.as_bytes(), |_| {
            length += 1;
            Ok(())
        })?;
        are_alike &= *common.get_or_insert(length) == length;
        Ok(())
    })?;
    Ok(are_alike)
}
