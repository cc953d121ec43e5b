//! Reads queries, filters and id lists, from files and from the command line.

use std::io::Read;

use bstr::ByteSlice;

use super::argument;
use super::criteria_error::{CriteriaError, Error};
use super::predicate::{Operator, Predicate, Test};
use crate::format::encoding::{LineReader, is_cut};
use crate::format::number::Number;
use crate::format::{FormatError, Id, Key, LocatedError, limits, line, unescape_checked};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool};
use crate::support::text::quoted;

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    Query,
    Filter,
}

struct Block {
    is_union: bool,
    parts: Vec<Predicate>,
    /// What to say if it is never closed.
    unclosed: Option<LocatedError<CriteriaError>>,
}

/// A query or a filter while it is being read.
pub struct Criteria {
    language: Language,
    current: Block,
    outer: Vec<Block>,
}

impl Criteria {
    pub fn new(language: Language, is_union: bool) -> Self {
        Self {
            language,
            current: Block {
                is_union,
                parts: Vec::new(),
                unclosed: None,
            },
            outer: Vec::new(),
        }
    }

    /// Adds a `.qtv` or `.ftv` file as one criterion. Its own mode line counts inside it.
    pub fn add_file(&mut self, name: &str, input: impl Read) -> Result<(), Error> {
        let mut file = Self::new(self.language, self.current.is_union);
        let mut size = 0;
        each_line(name, input, |number, text| {
            size += text.len();
            if number > limits::CRITERIA || size > limits::TYPED_FILE {
                return Err(CriteriaError::TooMany);
            }
            match text.strip_prefix(b"#") {
                Some(comment) => file.read_mode(comment.trim_ascii_start()),
                None => {
                    let is_directive = text.starts_with(b"@");
                    let columns = text
                        .split_str("\t")
                        .take(5)
                        .map(|column| Ok(unescape_checked(column)?.into_owned()));
                    let columns = columns.collect::<Result<Vec<_>, FormatError>>()?;
                    file.add(&columns, is_directive, || {
                        LocatedError::new(name, number, text, CriteriaError::OpenBlock)
                    })
                }
            }
        })?;
        self.current.parts.push(file.finish()?);
        Ok(())
    }

    /// Adds one argument of the command line. It is literal text: `key=value`, a token, or `op key value`.
    pub fn add_argument(&mut self, argument: &str) -> Result<(), Error> {
        let fault = |mistake| LocatedError::new(&format!("argument {}", quoted(argument)), 0, b"", mistake);
        let columns = match self.language {
            Language::Query => argument::query_columns(argument),
            Language::Filter => argument::filter_columns(argument).map_err(fault)?,
        };
        let columns: Vec<Vec<u8>> = columns.into_iter().map(Vec::from).collect();
        Ok(self
            .add(&columns, argument.starts_with('@'), || fault(CriteriaError::OpenBlock))
            .map_err(fault)?)
    }

    pub fn finish(self) -> Result<Predicate, Error> {
        match self.current {
            Block {
                unclosed: Some(fault), ..
            } => Err(fault.into()),
            // An empty query finds nothing, and an empty filter everything, in either mode.
            Block { parts, .. } if parts.is_empty() && self.language == Language::Query => Ok(Predicate::Any(parts)),
            Block {
                parts, is_union: true, ..
            } if !parts.is_empty() => Ok(Predicate::Any(parts)),
            Block { parts, .. } => Ok(Predicate::All(parts)),
        }
    }

    fn read_mode(&mut self, comment: &[u8]) -> Result<(), CriteriaError> {
        let Some(rest) = comment.strip_prefix(b"mode") else {
            return Ok(());
        };
        self.current.is_union = match (rest.first(), rest.trim_ascii()) {
            (Some(b' '), b"union" | b"intersect") => return Err(FormatError::SpacesForTab.into()),
            (Some(b'\t'), _) if !self.current.parts.is_empty() || !self.outer.is_empty() => {
                return Err(CriteriaError::LateMode);
            }
            (Some(b'\t'), mode @ (b"union" | b"intersect")) => mode == b"union",
            (Some(b'\t'), mode) => return Err(CriteriaError::UnknownMode(mode.to_str_lossy().into())),
            _ => return Ok(()),
        };
        Ok(())
    }

    fn add(
        &mut self,
        columns: &[Vec<u8>],
        is_directive: bool,
        unclosed: impl FnOnce() -> LocatedError<CriteriaError>,
    ) -> Result<(), CriteriaError> {
        let mut columns: Vec<&[u8]> = columns.iter().map(Vec::as_slice).collect();
        if self.language == Language::Query {
            self.current.parts.push(criterion(&columns, is_directive)?);
            return Ok(());
        }
        // People indent the lines of a block.
        columns.drain(
            ..columns
                .iter()
                .take_while(|column| column.trim_ascii().is_empty())
                .count(),
        );
        columns
            .iter_mut()
            .take(1)
            .for_each(|word| *word = word.trim_ascii_start());
        let part = match columns[..] {
            [word @ (b"and" | b"or")] if self.outer.len() < limits::NESTING => {
                let block = Block {
                    is_union: word == b"or",
                    parts: Vec::new(),
                    unclosed: Some(unclosed()),
                };
                self.outer.push(std::mem::replace(&mut self.current, block));
                return Ok(());
            }
            [b"and" | b"or"] => return Err(CriteriaError::TooDeep),
            [b"end"] => {
                let block = std::mem::replace(&mut self.current, self.outer.pop().ok_or(CriteriaError::StrayEnd)?);
                if block.is_union {
                    Predicate::Any(block.parts)
                } else {
                    Predicate::All(block.parts)
                }
            }
            _ => comparison(&columns)?,
        };
        self.current.parts.push(part);
        Ok(())
    }
}

fn key(text: &[u8]) -> Result<Key<'static>, FormatError> {
    if text.is_empty() {
        Err(FormatError::EmptyKey)
    } else {
        Ok(Key::from_text(text).into_owned())
    }
}

fn not(predicate: Predicate) -> Predicate {
    Predicate::Not(Box::new(predicate))
}

fn criterion(columns: &[&[u8]], is_directive: bool) -> Result<Predicate, CriteriaError> {
    Ok(match *columns {
        [token] if !is_directive => Predicate::Token(token.into()),
        [name, value] if !is_directive => Predicate::Field(key(name)?, value.into()),
        _ if !is_directive => return Err(CriteriaError::Columns("a token, or a key and a value")),
        [b"@present", name] => Predicate::Has(key(name)?),
        [b"@absent", name] => not(Predicate::Has(key(name)?)),
        [b"@absent", name, value] => not(Predicate::Field(key(name)?, value.into())),
        [b"@present" | b"@absent", ..] => {
            return Err(CriteriaError::Columns(
                "@present and a key, or @absent, a key and perhaps a value",
            ));
        }
        [word, ..] if word.starts_with(b"@present ") || word.starts_with(b"@absent ") => {
            return Err(FormatError::SpacesForTab.into());
        }
        _ => return Err(CriteriaError::UnknownDirective(columns[0].to_str_lossy().into())),
    })
}

fn comparison(columns: &[&[u8]]) -> Result<Predicate, CriteriaError> {
    let operator = |word: &[u8]| {
        Operator::NAMES
            .iter()
            .find(|(name, _)| name.as_bytes() == word)
            .map(|(_, found)| *found)
    };
    let word = columns.first().copied().unwrap_or_default();
    Ok(match (operator(word), columns) {
        (_, [b"has", name]) => Predicate::Has(key(name)?),
        (_, [b"nohas", name]) => not(Predicate::Has(key(name)?)),
        (_, [b"has" | b"nohas", ..]) => return Err(CriteriaError::Columns("the operator and a key")),
        (_, [b"and" | b"or" | b"end", ..]) => return Err(CriteriaError::Columns("the word alone")),
        (Some(Operator::Numeric(_)), [_, _, operand]) if Number::parse(operand).is_none() => {
            return Err(CriteriaError::NotANumber(operand.to_vec()));
        }
        (Some(operator), [_, name, operand]) => Predicate::Test(Test {
            operator,
            key: key(name)?,
            operand: operand.to_vec(),
        }),
        (Some(_), [_, rest]) if rest.contains(&b' ') => return Err(FormatError::SpacesForTab.into()),
        (Some(_), _) => return Err(CriteriaError::Columns("the operator, a key and a value")),
        (None, _) => {
            return Err(match word.split_once_str(" ") {
                Some((first, _)) if operator(first).is_some() || first.ends_with(b"has") => {
                    FormatError::SpacesForTab.into()
                }
                _ => CriteriaError::UnknownOperator(word.to_str_lossy().into()),
            });
        }
    })
}

/// Hands each line that isn't blank to `read`, without its padding.
fn each_line(
    name: &str,
    input: impl Read,
    mut read: impl FnMut(usize, &[u8]) -> Result<(), CriteriaError>,
) -> Result<(), Error> {
    let mut lines = LineReader::new(input).context("read", name)?;
    while let Some((number, written)) = lines.next_line().context("read", name)? {
        let text = if is_cut(written) { written } else { line::trim(written) };
        if !text.trim_ascii().is_empty() || is_cut(written) {
            let result = line::check_text(text)
                .map_err(CriteriaError::from)
                .and_then(|()| read(number, text));
            result.map_err(|mistake| LocatedError::new(name, number, text, mistake))?;
        }
    }
    Ok(())
}

/// Reads a whole id list. The result holds the ids one after another, [`Id::LEN`] bytes each.
pub fn read_ids(name: &str, input: impl Read) -> Result<Bytes, Error> {
    let (mut ids, mut spilled) = (Spool::default(), Ok(()));
    each_line(name, input, |_, text| {
        if !text.starts_with(b"#") && spilled.is_ok() {
            spilled = ids.push(Id::parse(text.trim_ascii())?.as_bytes());
        }
        Ok(())
    })?;
    Ok(spilled.and_then(|()| ids.finish()).spilling()?)
}
