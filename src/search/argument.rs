//! Splits one criterion from the command line into the columns that it would have on a line of a file.
//!
//! An argument is literal text: a backslash means nothing, and the value is all that follows the key.

use super::criteria_error::CriteriaError;
use super::predicate::Operator;
use crate::model::decimal::Decimal;
use crate::text::csv::Quoting;

/// The columns of `token`, `key=value`, `@present key` or `@absent key=value`.
pub(super) fn query_columns(argument: &str) -> Vec<String> {
    let is_directive = argument.starts_with("@present") || argument.starts_with("@absent");
    let mut columns = Vec::new();
    let mut field = argument;
    if is_directive && let Some((directive, rest)) = argument.split_once([' ', '\t', '=']) {
        columns.push(directive.to_owned());
        field = rest;
    }
    columns.extend(field.splitn(2, '=').map(String::from));
    columns
}

/// The columns of `operator key value`. If spaces separate them, the key may be in double quotes.
pub(super) fn filter_columns(argument: &str) -> Result<Vec<String>, CriteriaError> {
    if let Some(columns) = columns_with_quoted_key(argument)? {
        return Ok(columns);
    }
    if argument.contains('\t') {
        return Ok(argument.splitn(3, '\t').map(String::from).collect());
    }
    refuse_unquoted_key(argument)?;
    Ok(argument.splitn(3, ' ').map(String::from).collect())
}

/// The columns of `operator "key" value`, or `None` if the argument doesn't have that form.
fn columns_with_quoted_key(argument: &str) -> Result<Option<Vec<String>>, CriteriaError> {
    let Some((operator, rest)) = argument.split_once(' ') else {
        return Ok(None);
    };
    let Some(inside) = rest.strip_prefix('"') else {
        return Ok(None);
    };
    if operator.contains('\t') {
        return Ok(None);
    }
    let end = Quoting::Double
        .closing_quote(inside.as_bytes())
        .ok_or(CriteriaError::OpenQuote)?;
    let mut columns = vec![operator.to_owned(), inside[..end].replace("\"\"", "\"")];
    let after_key = &inside[end + 1..];
    if let Some(value) = after_key.strip_prefix(' ') {
        columns.push(value.to_owned());
    } else if !after_key.is_empty() {
        // The quotes don't enclose the key, as in `"a"b`, so they are part of it.
        return Ok(None);
    }
    Ok(Some(columns))
}

/// Fails if the argument makes no sense as it stands, and would if its key had a space in it.
fn refuse_unquoted_key(argument: &str) -> Result<(), CriteriaError> {
    let Some((operator, rest)) = argument.split_once(' ') else {
        return Ok(());
    };
    let key = match (operator, Operator::named(operator.as_bytes()), rest.rsplit_once(' ')) {
        ("has" | "nohas", ..) => rest,
        (_, Some(Operator::Numeric(_)), Some((key, last))) if Decimal::parse(last.as_bytes()).is_some() => key,
        _ => return Ok(()),
    };
    if key.trim().contains(' ') {
        return Err(CriteriaError::UnquotedKey(key.to_owned()));
    }
    Ok(())
}
