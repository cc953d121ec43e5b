//! Turns the values that a statement assigns into fields.
//!
//! `NULL` removes a field. A cell that the statement doesn't set, or sets to the value that it has, keeps its bytes.

use bstr::ByteSlice;
use rusqlite::types::ValueRef;

use super::id_of;
use crate::model::decimal::float_text;
use crate::model::{Field, Id, Record, RecordBuf, Value};
use crate::schema::Type;
use crate::sql::compile::Assignment;
use crate::sql::kinds::Kinds;
use crate::sql::table::{Column, Slot};
use crate::sql::value::{FLOAT_DIGITS, as_float, cell, decoded, truth, value_text};
use crate::sql::view::View;
use crate::sql::{Error, SqlTable};
use crate::support::show::quoted;

/// A row that is to be inserted. Without an id of its own, it has [`Id::PLACEHOLDER`].
pub(super) struct NewRow {
    pub record: RecordBuf,
    pub has_id: bool,
}

impl NewRow {
    /// The row that has one of `values` for each of `assignments`.
    pub fn of(table: &SqlTable, assignments: &[Assignment], values: &[ValueRef]) -> Result<Self, Error> {
        let mut id = None;
        let mut fields = Vec::new();
        for (assignment, &value) in assignments.iter().zip(values) {
            match assignment.slot {
                Slot::Id if value == ValueRef::Null => {}
                Slot::Id if !table.records.has_ids() => {
                    return Err(Error::refused(
                        "the place of a new row can't be chosen",
                        "leave the hidden column out",
                    ));
                }
                Slot::Id => id = Some(id_of(value)?),
                Slot::Column(place) => {
                    let column = &table.columns[place];
                    let value = value_for(column, value, assignment.is_computed)?;
                    fields.extend(value.map(|value| (column.key.clone(), value)));
                }
            }
        }
        if fields.is_empty() {
            return Err(Error::EmptyRow);
        }
        fields.sort_by(|(a, _), (b, _)| a.cmp(b));
        Ok(Self {
            record: RecordBuf::new(id.unwrap_or(Id::PLACEHOLDER), fields)?,
            has_id: id.is_some(),
        })
    }
}

/// The fields of `record` that change if it gets one of `values` for each of `assignments`, in key order.
pub(super) fn patch_of(
    table: &SqlTable,
    record: Record,
    assignments: &[Assignment],
    values: &[ValueRef],
) -> Result<Vec<Field<'static>>, Error> {
    let mut patch: Vec<Field> = Vec::new();
    for (assignment, &value) in assignments.iter().zip(values) {
        let Slot::Column(place) = assignment.slot else {
            if *value_text(value) == *record.id().as_bytes() {
                continue;
            }
            return Err(Error::refused(
                "the id of a record can't change",
                "insert a new row, and delete the old one",
            ));
        };
        let column = &table.columns[place];
        // Of two assignments to one column, the last counts.
        patch.retain(|(key, _)| *key != column.key);
        let new = value_for(column, value, assignment.is_computed);
        if column.with_value(record, |old| is_same_value(old, value, assignment.is_computed)) {
            continue;
        }
        let new = new?;
        if new != record.get(&column.key) {
            patch.push((column.key.clone(), new.unwrap_or(Value::REMOVAL)));
        }
    }
    patch.sort_by(|(a, _), (b, _)| a.cmp(b));
    Ok(patch)
}

/// Whether a cell with the `old` value has the `new` one already. A result of arithmetic has no spelling of its own.
fn is_same_value(old: ValueRef, new: ValueRef, is_computed: bool) -> bool {
    match (old, new) {
        (ValueRef::Blob(spelled), ValueRef::Integer(_) | ValueRef::Real(_))
            if is_computed && truth(spelled).is_none() =>
        {
            as_float(View::Number.of(old)) == as_float(new)
        }
        // A float has too few digits for a long integer, which `n * 1.0` must not round.
        (ValueRef::Integer(_), ValueRef::Real(_)) => as_float(old) == as_float(new),
        _ => old == new,
    }
}

/// The value that a field of `column` gets. `None` if there is to be no field.
fn value_for(column: &Column, value: ValueRef, is_computed: bool) -> Result<Option<Value<'static>>, Error> {
    let is_boolean = column.declared == Some(Type::Boolean)
        || column.declared.is_none() && column.kinds.is_only(Kinds::BOOLEAN.and(Kinds::CAPITALIZED));
    let text = match value {
        ValueRef::Null => return Ok(None),
        // To SQLite, `true` is 1.
        ValueRef::Integer(truth @ (0 | 1)) if is_boolean => (truth == 1).to_string().into_bytes(),
        ValueRef::Integer(_) => value_text(value).into_owned(),
        ValueRef::Real(real) if real.is_finite() && is_computed => float_text(rounded(real)).into_bytes(),
        ValueRef::Real(real) if real.is_finite() => float_text(real).into_bytes(),
        ValueRef::Blob(spelled) if cell(spelled) == value => spelled.into(),
        ValueRef::Text(text) if text.is_utf8() && text != b"\0" => return Ok(Some(text_or_array(column, text))),
        _ => {
            return Err(Error::refused(
                format!("the value for {} is no text and no finite number", quoted(&column.name)),
                "a field holds text; hex() turns a blob into some",
            ));
        }
    };
    Ok(Some(Value::from_text(&text).into_owned()))
}

/// `real` without the digits that a float can't promise, which are noise from arithmetic in base two.
fn rounded(real: f64) -> f64 {
    let digits = format!("{real:.*e}", FLOAT_DIGITS - 1);
    // Adding zero turns -0 into 0. Rounding the greatest float up would give infinity.
    digits
        .parse()
        .ok()
        .filter(|short: &f64| short.is_finite())
        .unwrap_or(real)
        + 0.0
}

/// JSON becomes an array if it is spelled as SQL shows one, or if it is a list and the column holds arrays.
fn text_or_array(column: &Column, text: &[u8]) -> Value<'static> {
    if column.declared != Some(Type::String)
        && let Some(array) = array_in(text)
    {
        let holds_arrays = column.declared == Some(Type::Array) || column.kinds.has(Kinds::ARRAY);
        if holds_arrays || decoded(array.stored()) == text {
            return array;
        }
    }
    Value::from_text(text).into_owned()
}

/// The array of the strings, numbers and booleans in the JSON `text`, if it is a list of those.
fn array_in(text: &[u8]) -> Option<Value<'static>> {
    if !text.starts_with(b"[") {
        return None;
    }
    let mut elements = Vec::new();
    for element in serde_json::from_slice::<Vec<&serde_json::value::RawValue>>(text).ok()? {
        elements.push(match element.get().as_bytes()[0] {
            b'"' => serde_json::from_str(element.get()).ok()?,
            b'[' | b'{' | b'n' => return None,
            _ => element.get().to_owned(),
        });
    }
    Some(Value::from_elements(elements))
}
