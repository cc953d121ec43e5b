//! The SQL functions that we add: SQLite's math functions, which its bundled build lacks, `regexp`, and those that a
//! compiled statement calls.

use std::sync::{Arc, Mutex};

use regex::bytes::Regex;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, Result};

use super::count_distinct::CountDistinct;
use super::scan::push_value;
use super::spellings::Spellings;
use super::value::{as_float, as_sqlite_reads, plain_spelling, value_text};
use super::view::{View, ordered_beside};
use crate::support::parallel::lock;

/// Gives its first argument as [`ordered_beside`] its second.
pub(super) const ORDER_BESIDE: &str = "tsdb_order_beside";
/// Takes the number of some [`Spellings`], a place, and a row. Gives what stands for the value at that place of the row.
pub(super) const REPRESENTATIVE: &str = "tsdb_representative";
/// Packs a value into a blob that sorts as the value does in [`View::Order`], under the collation that is named after it.
pub(super) const RANKED: &str = "tsdb_ranked";
/// Unpacks what [`RANKED`] gave.
pub(super) const UNRANKED: &str = "tsdb_unranked";
/// Does what `count(distinct …)` does.
pub(super) const COUNT_DISTINCT: &str = "tsdb_count_distinct";

const FLAGS: FunctionFlags = FunctionFlags::SQLITE_UTF8
    .union(FunctionFlags::SQLITE_DETERMINISTIC)
    .union(FunctionFlags::SQLITE_INNOCUOUS);

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const UNARY: [(&str, Unary); 20] = [
    ("acos", f64::acos),
    ("acosh", f64::acosh),
    ("asin", f64::asin),
    ("asinh", f64::asinh),
    ("atan", f64::atan),
    ("atanh", f64::atanh),
    ("cos", f64::cos),
    ("cosh", f64::cosh),
    ("degrees", f64::to_degrees),
    ("exp", f64::exp),
    ("ln", |x| positive(x).ln()),
    ("log", |x| positive(x).log10()),
    ("log10", |x| positive(x).log10()),
    ("log2", |x| positive(x).log2()),
    ("radians", f64::to_radians),
    ("sin", f64::sin),
    ("sinh", f64::sinh),
    ("sqrt", f64::sqrt),
    ("tan", f64::tan),
    ("tanh", f64::tanh),
];

/// These leave an integer as it is.
const ROUNDING: [(&str, Unary); 4] = [
    ("ceil", f64::ceil),
    ("ceiling", f64::ceil),
    ("floor", f64::floor),
    ("trunc", f64::trunc),
];

const BINARY: [(&str, Binary); 5] = [
    ("atan2", f64::atan2),
    ("log", |base, x| positive(x).ln() / positive(positive(base).ln())),
    ("mod", |x, y| x % y),
    ("pow", f64::powf),
    ("power", f64::powf),
];

/// SQLite turns a result that is not a number into `NULL`.
fn positive(x: f64) -> f64 {
    if x > 0.0 { x } else { f64::NAN }
}

/// Argument number `place` as a math function takes it. `None` if it is no number.
fn float_in(context: &Context, place: usize) -> Option<f64> {
    match context.get_raw(place) {
        ValueRef::Text(text) => as_sqlite_reads(text),
        other => as_float(other),
    }
}

/// Whether `name` is that of a math function.
pub(super) fn is_math(name: &str) -> bool {
    let unary = UNARY.iter().chain(&ROUNDING).map(|(name, _)| *name);
    unary
        .chain(BINARY.iter().map(|(name, _)| *name))
        .chain(["pi"])
        .any(|own| own == name)
}

/// See [`RANKED`]. The rank is followed by the value's type, its bytes, and how many bytes those are.
fn ranked(value: ValueRef, collation: &str) -> Option<Vec<u8>> {
    let (kind, bytes) = match value {
        ValueRef::Null => return None,
        ValueRef::Integer(number) => (b'i', &number.to_be_bytes()[..]),
        ValueRef::Real(number) => (b'r', &number.to_be_bytes()[..]),
        ValueRef::Text(text) => (b't', text),
        ValueRef::Blob(bytes) => (b'b', bytes),
    };
    let mut packed = Vec::new();
    match View::Order.of(value) {
        ValueRef::Text(text) if collation.eq_ignore_ascii_case("nocase") => {
            push_value(ValueRef::Text(&text.to_ascii_lowercase()), &mut packed);
        }
        seen => push_value(seen, &mut packed),
    }
    packed.push(kind);
    packed.extend_from_slice(bytes);
    packed.extend((bytes.len() as u32).to_be_bytes());
    Some(packed)
}

/// See [`UNRANKED`].
fn unranked(packed: &[u8]) -> Option<ValueRef<'_>> {
    let (rest, len) = packed.split_last_chunk()?;
    let (rank_and_kind, bytes) = rest.split_at_checked(rest.len().checked_sub(u32::from_be_bytes(*len) as usize)?)?;
    Some(match rank_and_kind.last()? {
        b'i' => ValueRef::Integer(i64::from_be_bytes(bytes.try_into().ok()?)),
        b'r' => ValueRef::Real(f64::from_be_bytes(bytes.try_into().ok()?)),
        b't' => ValueRef::Text(bytes),
        _ => ValueRef::Blob(bytes),
    })
}

/// `value`, as a function can return it.
fn owned(value: ValueRef) -> Value {
    match value {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(number) => Value::Integer(number),
        ValueRef::Real(number) => Value::Real(number),
        ValueRef::Text(text) => Value::Text(String::from_utf8_lossy(text).into_owned()),
        ValueRef::Blob(bytes) => Value::Blob(bytes.into()),
    }
}

/// Whether the second argument matches the pattern in the first, which is how SQLite calls it for `text regexp pattern`.
fn regexp(context: &mut Context) -> Result<Option<bool>> {
    if context.get_raw(0) == ValueRef::Null {
        return Ok(None);
    }
    let pattern = context.get_or_create_aux(0, |pattern| {
        let pattern = value_text(pattern);
        Regex::new(&String::from_utf8_lossy(&pattern)).map_err(|error| {
            // The message draws the pattern over several lines, and ends with the reason.
            let reason = error
                .to_string()
                .lines()
                .last()
                .unwrap_or_default()
                .replace("error: ", "");
            format!("the pattern of regexp is not valid: {reason}")
        })
    })?;
    Ok(match context.get_raw(1) {
        ValueRef::Null => None,
        value => Some(pattern.is_match(&value_text(value))),
    })
}

/// Adds the functions that users may call to `connection`.
pub(super) fn add_to(connection: &Connection) -> Result<()> {
    for (name, function) in UNARY {
        connection.create_scalar_function(name, 1, FLAGS, move |context| Ok(float_in(context, 0).map(function)))?;
    }
    for (name, function) in ROUNDING {
        connection.create_scalar_function(name, 1, FLAGS, move |context| {
            Ok(match context.get_raw(0) {
                ValueRef::Integer(whole) => Value::Integer(whole),
                _ => float_in(context, 0).map_or(Value::Null, |x| Value::Real(function(x))),
            })
        })?;
    }
    for (name, function) in BINARY {
        connection.create_scalar_function(name, 2, FLAGS, move |context| {
            Ok(float_in(context, 0)
                .zip(float_in(context, 1))
                .map(|(x, y)| function(x, y)))
        })?;
    }
    connection.create_scalar_function("pi", 0, FLAGS, |_| Ok(std::f64::consts::PI))?;
    connection.create_scalar_function("regexp", 2, FLAGS, regexp)
}

/// Adds the functions that only a compiled statement calls.
pub(super) fn add_internal_to(connection: &Connection, spellings: Vec<Arc<Mutex<Spellings>>>) -> Result<()> {
    connection.create_aggregate_function(COUNT_DISTINCT, 1, FLAGS, CountDistinct)?;
    for view in View::ALL {
        connection.create_scalar_function(view.function(), 1, FLAGS, move |context| {
            Ok(match (view, context.get_raw(0)) {
                (View::Text, ValueRef::Real(real)) => plain_spelling(real).map_or(Value::Real(real), Value::Text),
                (_, value) => owned(view.of(value)),
            })
        })?;
    }
    connection.create_scalar_function(ORDER_BESIDE, 2, FLAGS, |context| {
        Ok(owned(ordered_beside(context.get_raw(0), context.get_raw(1))))
    })?;
    connection.create_scalar_function(RANKED, 2, FLAGS, |context| {
        Ok(ranked(context.get_raw(0), context.get_raw(1).as_str()?))
    })?;
    connection.create_scalar_function(UNRANKED, 1, FLAGS, |context| {
        Ok(context.get_raw(0).as_blob().ok().and_then(unranked).map(owned))
    })?;
    connection.create_scalar_function(REPRESENTATIVE, -1, FLAGS, move |context| {
        let (number, place): (u32, u32) = (context.get(0)?, context.get(1)?);
        let row = Vec::from_iter((2..context.len()).map(|argument| context.get_raw(argument)));
        lock(&spellings[number as usize]).representative(row[place as usize], &row)
    })
}
