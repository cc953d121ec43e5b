//! JSON read in place: values stay slices of the file, so numbers keep their digits and errors know their line.
//!
//! Every `&str` that is passed to a method of [`Json`] must be such a slice.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::Deserializer as _;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde_json::Deserializer;
use serde_json::value::RawValue;

use super::{DataError, Error};
use crate::model::{FormatError, LocatedError, limits};
use crate::support::bytes::{count_lines, lines_at, next_line};
use crate::text::encoding;

/// The name and the JSON text of each member of an object.
pub(super) type Members<'a> = Vec<(Cow<'a, str>, &'a str)>;

/// A file of JSON.
#[derive(Clone)]
pub(super) struct Json<'a> {
    /// The file's name, for errors.
    pub name: &'a str,
    /// The file without its byte-order mark.
    pub text: &'a [u8],
    /// How far lines have been counted.
    counted: Cell<Position>,
}

#[derive(Clone, Copy)]
struct Position {
    offset: usize,
    line: usize,
}

impl Position {
    const START: Self = Self { offset: 0, line: 1 };
}

impl<'a> Json<'a> {
    /// Nothing is parsed until it is asked for.
    pub fn new(name: &'a str, text: &'a [u8]) -> Self {
        Self {
            name,
            text: &text[encoding::bom_len(text)..],
            counted: Cell::new(Position::START),
        }
    }

    /// The whole file. It fails unless that is UTF-8.
    pub fn as_str(&self) -> Result<&'a str, Error> {
        simdutf8::compat::from_utf8(self.text)
            .map_err(|error| Error::within(self.name, self.text, error.valid_up_to(), FormatError::NotUtf8))
    }

    /// Where `part` of the file starts.
    pub fn offset_of(&self, part: &[u8]) -> usize {
        let offset = part.as_ptr().addr().saturating_sub(self.text.as_ptr().addr());
        offset.min(self.text.len())
    }

    /// The line on which `part` of the file starts. Quick when it is near the last part that was asked for.
    pub fn line_of(&self, part: &[u8]) -> usize {
        let offset = self.offset_of(part);
        let from = self.counted.get();
        let line = if from.offset <= offset {
            from.line + count_lines(&self.text[from.offset..offset])
        } else {
            from.line - count_lines(&self.text[offset..from.offset])
        };
        self.counted.set(Position { offset, line });
        line
    }

    /// An error that shows the first line of `value`.
    pub fn error(&self, value: &str, error: impl Into<DataError>) -> Error {
        let number = self.line_of(value.as_bytes());
        let first_line = value.lines().next().unwrap_or_default();
        LocatedError::new(self.name, number, first_line.as_bytes(), error.into()).into()
    }

    /// `error` counts its lines from the start of `within`, so they are counted again from the start of the file.
    fn syntax_error(&self, within: &[u8], error: &serde_json::Error) -> Error {
        let message = error.to_string();
        let reason = message.split(" at line ").next().unwrap_or_default();
        let line = self.line_of(within) + error.line().saturating_sub(1);
        Error::at(
            self.name,
            line,
            DataError::Json(format!("{reason}, at column {}", error.column())),
        )
    }

    /// The values at the top of the file, one after another. After an error it goes on in a later line.
    pub fn values(&self) -> impl Iterator<Item = Result<&'a str, Error>> {
        let mut at = 0;
        std::iter::from_fn(move || {
            let rest = &self.text[at..];
            let mut stream = Deserializer::from_slice(rest).into_iter::<&RawValue>();
            Some(match stream.next()? {
                Ok(value) => {
                    at += stream.byte_offset();
                    Ok(value.get())
                }
                Err(error) => {
                    // A value that lacks its end is only found wrong in a later line, where the next may well start.
                    let error_line = lines_at(rest).nth(error.line().saturating_sub(1));
                    let error_line_start = error_line.map_or(self.text.len(), |(start, _)| at + start);
                    at = next_line(self.text, self.offset_of(rest.trim_ascii_start())).max(error_line_start);
                    Err(self.syntax_error(rest, &error))
                }
            })
        })
    }

    /// The value that `text` starts with.
    pub fn first_value(&self, text: &'a [u8]) -> Result<&'a str, Error> {
        let value: Result<&RawValue, _> = serde::Deserialize::deserialize(&mut Deserializer::from_slice(text));
        value
            .map(RawValue::get)
            .map_err(|error| self.syntax_error(text, &error))
    }

    /// Hands each element of `array` to `take`, and holds none.
    pub fn each_element(&self, array: &'a [u8], take: impl FnMut(&'a str) -> Result<(), Error>) -> Result<(), Error> {
        let mut reader = Deserializer::from_slice(array);
        let mut refusal = None;
        let read = reader.deserialize_seq(ElementVisitor {
            take,
            refusal: &mut refusal,
        });
        if let Some(error) = refusal {
            return Err(error);
        }
        read.and_then(|()| reader.end())
            .map_err(|error| self.syntax_error(array, &error))
    }

    /// Hands the name and the value of each member of `object` to `take`, and holds none.
    pub fn each_member(
        &self,
        object: &'a str,
        take: impl FnMut(Cow<'a, str>, &'a str) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if !object.starts_with('{') {
            return Err(self.error(object, DataError::Expected("an object")));
        }
        let mut reader = Deserializer::from_str(object);
        let mut refusal = None;
        let read = reader.deserialize_map(MemberVisitor {
            take,
            refusal: &mut refusal,
        });
        if let Some(error) = refusal {
            return Err(error);
        }
        read.and_then(|()| reader.end())
            .map_err(|error| self.syntax_error(object.as_bytes(), &error))
    }

    /// The elements of an array that is short enough for a record.
    pub fn elements(&self, array: &'a str) -> Result<Vec<&'a str>, Error> {
        let mut elements = Vec::new();
        self.each_element(self.within_limit(array)?.as_bytes(), |element| {
            elements.push(element);
            Ok(())
        })?;
        Ok(elements)
    }

    /// `value`, unless it is too long for a record.
    pub fn within_limit(&self, value: &'a str) -> Result<&'a str, Error> {
        // JSON spells a control character in six bytes, and a dump adds tags.
        if value.len() > 8 * limits::LINE {
            return Err(self.error(value, FormatError::LongLine));
        }
        Ok(value)
    }

    /// The members of `object` in the order written, repeats included.
    pub fn members(&self, object: &'a str) -> Result<Members<'a>, Error> {
        let mut members = Vec::with_capacity(8);
        self.each_member(object, |name, value| {
            // One more than the fields, for the id.
            if members.len() > limits::FIELDS {
                return Err(self.error(object, FormatError::ManyFields));
            }
            members.push((name, value));
            Ok(())
        })?;
        Ok(members)
    }

    /// What the string `value` says. It is only copied if it has escapes.
    pub fn string(&self, value: &'a str) -> Result<Cow<'a, str>, Error> {
        if !self.within_limit(value)?.starts_with('"') {
            return Err(self.error(value, DataError::Expected("a string")));
        }
        match serde_json::from_str(value) {
            Ok(Text(text)) => Ok(text),
            Err(error) => Err(self.syntax_error(value.as_bytes(), &error)),
        }
    }
}

/// A string that borrows from the file when it can. A bare `Cow` would always be copied.
#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// Hands each element of an array to `take`.
struct ElementVisitor<'e, F> {
    take: F,
    /// Where an error from `take` goes, since serde can only pass on errors of its own.
    refusal: &'e mut Option<Error>,
}

impl<'a, F: FnMut(&'a str) -> Result<(), Error>> Visitor<'a> for ElementVisitor<'_, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut elements: A) -> Result<(), A::Error> {
        while let Some(element) = elements.next_element::<&RawValue>()? {
            if let Err(error) = (self.take)(element.get()) {
                *self.refusal = Some(error);
                return Err(de::Error::custom("refused"));
            }
        }
        Ok(())
    }
}

/// Hands each member of an object to `take`.
struct MemberVisitor<'e, F> {
    take: F,
    /// As in [`ElementVisitor`].
    refusal: &'e mut Option<Error>,
}

impl<'a, F: FnMut(Cow<'a, str>, &'a str) -> Result<(), Error>> Visitor<'a> for MemberVisitor<'_, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some((Text(name), value)) = map.next_entry::<Text, &RawValue>()? {
            if let Err(error) = (self.take)(name, value.get()) {
                *self.refusal = Some(error);
                return Err(de::Error::custom("refused"));
            }
        }
        Ok(())
    }
}
