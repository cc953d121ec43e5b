//! The SQL functions that we add: SQLite's math functions, which its bundled build lacks, `regexp`, and those that a
//! rewritten statement calls.

use regex::bytes::Regex;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, Result};

use super::count_distinct::CountDistinct;
use super::value::{as_float, as_sqlite_reads, number, truth, value_text};

/// Gives text the type that it would have in a cell.
pub(super) const AS_CELL: &str = "tsdb_cell";
/// Like [`AS_CELL`] for its second argument, but only if its first is a number.
pub(super) const AS_CELL_BESIDE: &str = "tsdb_cell_beside";
/// Turns any digits into a number, also those with a leading zero. It ignores a second argument.
pub(super) const AS_NUMBER: &str = "tsdb_number";
/// Turns `true` and `false` into 1 and 0.
pub(super) const AS_TRUTH: &str = "tsdb_truth";

/// Does what `count(distinct …)` does.
pub(super) const COUNT_DISTINCT: &str = "tsdb_count_distinct";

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

/// The text of `value` as `convert` gives it. Anything else, or text for which that gives `None`, stays as it is.
fn converted(value: ValueRef, convert: impl Fn(&[u8]) -> Option<ValueRef<'static>>) -> Result<Value> {
    let new = match value {
        ValueRef::Text(text) => convert(text),
        _ => None,
    };
    Ok(new.unwrap_or(value).try_into()?)
}

fn any_digits(text: &[u8]) -> Option<ValueRef<'static>> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    if !digits.iter().all(u8::is_ascii_digit) {
        return number(text);
    }
    let text = std::str::from_utf8(text).ok()?;
    text.parse()
        .map(ValueRef::Integer)
        .ok()
        .or_else(|| text.parse().map(ValueRef::Real).ok())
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

/// Adds all of them to `connection`.
pub(super) fn add_to(connection: &Connection) -> Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    connection.create_aggregate_function(COUNT_DISTINCT, 1, flags, CountDistinct)?;
    for (name, function) in UNARY {
        connection.create_scalar_function(name, 1, flags, move |context| Ok(float_in(context, 0).map(function)))?;
    }
    for (name, function) in ROUNDING {
        connection.create_scalar_function(name, 1, flags, move |context| {
            Ok(match context.get_raw(0) {
                ValueRef::Integer(whole) => Value::Integer(whole),
                _ => float_in(context, 0).map_or(Value::Null, |x| Value::Real(function(x))),
            })
        })?;
    }
    for (name, function) in BINARY {
        connection.create_scalar_function(name, 2, flags, move |context| {
            Ok(float_in(context, 0)
                .zip(float_in(context, 1))
                .map(|(x, y)| function(x, y)))
        })?;
    }
    connection.create_scalar_function("pi", 0, flags, |_| Ok(std::f64::consts::PI))?;
    connection.create_scalar_function("regexp", 2, flags, regexp)?;
    connection.create_scalar_function(AS_CELL, 1, flags, |context| converted(context.get_raw(0), number))?;
    for count in [1, 2] {
        connection.create_scalar_function(AS_NUMBER, count, flags, |context| {
            converted(context.get_raw(0), any_digits)
        })?;
    }
    connection.create_scalar_function(AS_TRUTH, 1, flags, |context| {
        converted(context.get_raw(0), |text| {
            truth(text).map(|truth| ValueRef::Integer(truth.into()))
        })
    })?;
    connection.create_scalar_function(AS_CELL_BESIDE, 2, flags, |context| {
        let is_beside_number = as_float(context.get_raw(0)).is_some();
        converted(
            context.get_raw(1),
            |text| if is_beside_number { number(text) } else { None },
        )
    })
}
