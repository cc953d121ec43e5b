//! Reads a table that is stored by columns: `{"a": [1, 2]}`, or as pandas writes it, `{"a": {"0": 1, "1": 2}}`.
//!
//! The place of every value is sorted by its row, on disk if there are many.

use bstr::ByteSlice;

use super::objects::Objects;
use crate::exchange::json_text::{Json, Members};
use crate::exchange::{DataError, Error};
use crate::support::FileContext;
use crate::support::sorter::{Sorter, number_bytes, split_number};

/// Hands each row of `object`, whose members are columns, to `objects`.
pub(super) fn read<'a>(json: &Json<'a>, object: &'a str, objects: &mut Objects<'_, 'a>) -> Result<(), Error> {
    let columns = json.members(object)?;
    let has_labels = columns.iter().any(|(_, values)| values.starts_with('{'));
    // The length of a row's label, the label, the column, and where the value is in `object`. Shorter labels come
    // first, which keeps numbers in order.
    let mut places = Sorter::default();
    for (column, (_, values)) in columns.iter().enumerate() {
        let mut add = |label: &str, value: &str| {
            let start = json.offset_of(value.as_bytes()) - json.offset_of(object.as_bytes());
            let [length, column, start, end] = [label.len(), column, start, start + value.len()].map(number_bytes);
            Ok(places
                .push(&[&length, label.as_bytes(), &column, &start, &end])
                .spilling()?)
        };
        if values.starts_with('{') {
            json.each_member(values, |label, value| add(&label, value))?;
        } else if values.starts_with('[') {
            let mut numbers = 0_usize..;
            json.each_element(values.as_bytes(), |value| {
                add(&numbers.next().unwrap_or(0).to_string(), value)
            })?;
        } else {
            return Err(json.error(values, DataError::Expected("a column, which is an array or an object")));
        }
    }
    let places = places.finish().spilling()?;
    let mut places = places.rows().map(split_label).peekable();
    while let Some(&(label, _)) = places.peek() {
        let mut members = Members::new();
        while let Some((_, place)) = places.next_if(|(other, _)| *other == label) {
            let (column, place) = split_number(place);
            let (start, place) = split_number(place);
            let (end, _) = split_number(place);
            members.push((columns[column].0.clone(), &object[start..end]));
        }
        let label = label.to_str_lossy();
        objects.take_members(if has_labels { Some(&label) } else { None }, members)?;
    }
    Ok(())
}

fn split_label(row: &[u8]) -> (&[u8], &[u8]) {
    let (length, rest) = split_number(row);
    rest.split_at(length)
}
