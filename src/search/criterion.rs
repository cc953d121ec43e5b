//! What the columns of one criterion ask for. They have no escapes left, whether they came from a file or an argument.

use bstr::ByteSlice;

use super::criteria_error::CriteriaError;
use super::predicate::{Numbers, Operator, Predicate, Test};
use crate::model::{FormatError, Key};

/// A query's token, or its key and value.
pub(super) fn query_term(columns: &[&[u8]]) -> Result<Predicate, CriteriaError> {
    match *columns {
        [token] => Ok(Predicate::Token(token.into())),
        [name, value] => Ok(Predicate::Field(key(name)?, value.into())),
        _ => Err(CriteriaError::Columns("a token, or a key and a value")),
    }
}

/// A query's criterion that starts with `@`. There is at least one column.
pub(super) fn query_directive(columns: &[&[u8]]) -> Result<Predicate, CriteriaError> {
    match *columns {
        [b"@present", name] => Ok(Predicate::Has(key(name)?)),
        [b"@absent", name] => Ok(not(Predicate::Has(key(name)?))),
        [b"@absent", name, value] => Ok(not(Predicate::Field(key(name)?, value.into()))),
        [b"@present" | b"@absent", ..] => Err(CriteriaError::Columns(
            "@present and a key, or @absent, a key and perhaps a value",
        )),
        [word, ..] if word.starts_with(b"@present ") || word.starts_with(b"@absent ") => {
            Err(FormatError::SpacesForTab.into())
        }
        _ => Err(CriteriaError::UnknownDirective(columns[0].to_str_lossy().into())),
    }
}

/// A filter's criterion that neither opens nor closes a block.
pub(super) fn filter_test(columns: &[&[u8]], numbers: Numbers) -> Result<Predicate, CriteriaError> {
    match *columns {
        [b"has", name] => Ok(Predicate::Has(key(name)?)),
        [b"nohas", name] => Ok(not(Predicate::Has(key(name)?))),
        [b"has" | b"nohas", ..] => Err(CriteriaError::Columns("the operator and a key")),
        [b"and" | b"or" | b"end", ..] => Err(CriteriaError::Columns("the word alone")),
        [word, ref rest @ ..] => match Operator::named(word) {
            Some(operator) => comparison(operator, rest, numbers),
            None => Err(why_no_operator(word)),
        },
        [] => Err(why_no_operator(b"")),
    }
}

/// `columns` are those after the operator.
fn comparison(operator: Operator, columns: &[&[u8]], numbers: Numbers) -> Result<Predicate, CriteriaError> {
    match *columns {
        [name, operand] => {
            if matches!(operator, Operator::Numeric(_)) && !numbers.include(operand) {
                return Err(CriteriaError::NotANumber(operand.to_vec()));
            }
            Ok(Predicate::Test(Test {
                operator,
                key: key(name)?,
                operand: operand.to_vec(),
                numbers,
            }))
        }
        [only] if only.contains(&b' ') => Err(FormatError::SpacesForTab.into()),
        _ => Err(CriteriaError::Columns("the operator, a key and a value")),
    }
}

/// The most helpful error for a first column that is not an operator.
fn why_no_operator(column: &[u8]) -> CriteriaError {
    if let Some((first_word, _)) = column.split_once_str(" ")
        && (Operator::named(first_word).is_some() || first_word.ends_with(b"has"))
    {
        return FormatError::SpacesForTab.into();
    }
    CriteriaError::UnknownOperator(column.to_str_lossy().into())
}

fn key(text: &[u8]) -> Result<Key<'static>, FormatError> {
    if text.is_empty() {
        return Err(FormatError::EmptyKey);
    }
    Ok(Key::from_text(text).into_owned())
}

fn not(predicate: Predicate) -> Predicate {
    Predicate::Not(Box::new(predicate))
}
