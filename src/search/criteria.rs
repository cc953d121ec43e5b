//! Puts criteria, from files and from the command line, together into one predicate.
//!
//! A file counts as one criterion: its mode line and its blocks don't reach outside it.

use std::io::Read;

use bstr::ByteSlice;

use super::criteria_error::{CriteriaError, Error};
use super::lines::{TypedLine, each_line};
use super::predicate::Numbers;
use super::{Predicate, argument, criterion};
use crate::model::{FormatError, LocatedError, limits, unescape_checked};
use crate::support::show::quoted;

/// The two ways to write criteria.
#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    /// Tokens and exact fields, as in a `.qtv` file.
    Query,
    /// Operators and nested blocks, as in a `.ftv` file.
    Filter,
}

/// A query or a filter while it is being read.
pub struct Criteria {
    language: Language,
    numbers: Numbers,
    /// The innermost block that is open, or else the top level.
    current: Block,
    /// The blocks around it, from the top level inwards.
    outer: Vec<Block>,
}

/// The criteria between `and` or `or` and its `end`, or those of the top level.
struct Block {
    is_union: bool,
    parts: Vec<Predicate>,
    /// What to say if it is never closed. The top level needs no `end`.
    unclosed: Option<LocatedError<CriteriaError>>,
}

impl Block {
    fn into_predicate(self) -> Predicate {
        if self.is_union {
            Predicate::Any(self.parts)
        } else {
            Predicate::All(self.parts)
        }
    }
}

impl Criteria {
    /// No criteria yet. With `is_union` a record must meet any of them, and otherwise all.
    pub fn new(language: Language, is_union: bool) -> Self {
        let current = Block {
            is_union,
            parts: Vec::new(),
            unclosed: None,
        };
        Self {
            language,
            numbers: Numbers::Wide,
            current,
            outer: Vec::new(),
        }
    }

    /// Makes numeric tests take only what tsdb 0.6 takes for a number.
    pub fn with_narrow_numbers(mut self) -> Self {
        self.numbers = Numbers::Narrow;
        self
    }

    /// Adds a `.qtv` or `.ftv` file as one criterion.
    pub fn add_file(&mut self, name: &str, input: impl Read) -> Result<(), Error> {
        let mut file = Self::new(self.language, self.current.is_union);
        file.numbers = self.numbers;
        let mut size = 0;
        each_line(name, input, |line| {
            size += line.text.len();
            if line.number > limits::CRITERIA || size > limits::TYPED_FILE {
                return Err(line.error(CriteriaError::TooMany).into());
            }
            file.add_line(line).map_err(|error| line.error(error).into())
        })?;
        self.current.parts.push(file.finish()?);
        Ok(())
    }

    /// Adds one argument of the command line. It is literal text: `key=value`, a token, or `operator key value`.
    pub fn add_argument(&mut self, argument: &str) -> Result<(), Error> {
        self.split_and_add(argument)
            .map_err(|error| argument_error(argument, error).into())
    }

    /// The predicate that all the criteria make together.
    pub fn finish(self) -> Result<Predicate, Error> {
        if let Some(error) = self.current.unclosed {
            return Err(error.into());
        }
        if self.current.parts.is_empty() {
            // An empty query finds nothing, and an empty filter everything, in either mode.
            return Ok(match self.language {
                Language::Query => Predicate::Any(Vec::new()),
                Language::Filter => Predicate::All(Vec::new()),
            });
        }
        Ok(self.current.into_predicate())
    }

    fn split_and_add(&mut self, argument: &str) -> Result<(), CriteriaError> {
        let columns = match self.language {
            Language::Query => argument::query_columns(argument),
            Language::Filter => argument::filter_columns(argument)?,
        };
        let columns = columns.iter().map(String::as_bytes).collect();
        self.add(columns, argument.starts_with('@'), || {
            argument_error(argument, CriteriaError::OpenBlock)
        })
    }

    fn add_line(&mut self, line: &TypedLine) -> Result<(), CriteriaError> {
        // More than any criterion has, so a line of very many tabs is refused without being split.
        const MOST_COLUMNS: usize = 5;
        if let Some(comment) = line.text.strip_prefix(b"#") {
            return self.read_mode(comment.trim_ascii_start());
        }
        let mut unescaped = Vec::new();
        for column in line.text.split_str("\t").take(MOST_COLUMNS) {
            unescaped.push(unescape_checked(column)?);
        }
        let columns = unescaped.iter().map(|column| &**column).collect();
        self.add(columns, line.text.starts_with(b"@"), || {
            line.error(CriteriaError::OpenBlock)
        })
    }

    /// Takes the mode from a comment that reads `mode`, a tab, and `union` or `intersect`. Other comments do nothing.
    fn read_mode(&mut self, comment: &[u8]) -> Result<(), CriteriaError> {
        let Some(rest) = comment.strip_prefix(b"mode") else {
            return Ok(());
        };
        let mode = rest.trim_ascii();
        let is_known = mode == b"union" || mode == b"intersect";
        if rest.starts_with(b" ") && is_known {
            return Err(FormatError::SpacesForTab.into());
        }
        if !rest.starts_with(b"\t") {
            return Ok(());
        }
        if !self.current.parts.is_empty() || !self.outer.is_empty() {
            return Err(CriteriaError::LateMode);
        }
        if !is_known {
            return Err(CriteriaError::UnknownMode(mode.to_str_lossy().into()));
        }
        self.current.is_union = mode == b"union";
        Ok(())
    }

    /// Adds one criterion. `is_directive` says that it starts with an `@` that was not written as an escape. If it
    /// opens a block, `unclosed` makes the error for a missing `end`.
    fn add(
        &mut self,
        columns: Vec<&[u8]>,
        is_directive: bool,
        unclosed: impl FnOnce() -> LocatedError<CriteriaError>,
    ) -> Result<(), CriteriaError> {
        let part = match self.language {
            Language::Query if is_directive => criterion::query_directive(&columns)?,
            Language::Query => criterion::query_term(&columns)?,
            Language::Filter => match without_indent(columns)[..] {
                [word @ (b"and" | b"or")] => return self.open_block(word == b"or", unclosed()),
                [b"end"] => self.close_block()?,
                ref columns => criterion::filter_test(columns, self.numbers)?,
            },
        };
        self.current.parts.push(part);
        Ok(())
    }

    fn open_block(&mut self, is_union: bool, unclosed: LocatedError<CriteriaError>) -> Result<(), CriteriaError> {
        if self.outer.len() >= limits::NESTING {
            return Err(CriteriaError::TooDeep);
        }
        let inner = Block {
            is_union,
            parts: Vec::new(),
            unclosed: Some(unclosed),
        };
        self.outer.push(std::mem::replace(&mut self.current, inner));
        Ok(())
    }

    fn close_block(&mut self) -> Result<Predicate, CriteriaError> {
        let outer = self.outer.pop().ok_or(CriteriaError::StrayEnd)?;
        Ok(std::mem::replace(&mut self.current, outer).into_predicate())
    }
}

/// People indent the lines of a block, with tabs or with spaces.
fn without_indent(mut columns: Vec<&[u8]>) -> Vec<&[u8]> {
    let blank = columns
        .iter()
        .take_while(|column| column.trim_ascii().is_empty())
        .count();
    columns.drain(..blank);
    if let Some(first) = columns.first_mut() {
        *first = first.trim_ascii_start();
    }
    columns
}

fn argument_error(argument: &str, error: CriteriaError) -> LocatedError<CriteriaError> {
    LocatedError::new(&format!("argument {}", quoted(argument)), 0, b"", error)
}
