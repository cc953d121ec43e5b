//! JSON read in place: values stay slices of the file, so numbers keep their digits and errors know their line.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::Deserializer as _;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde_json::Deserializer;
use serde_json::value::RawValue;

use super::{DataError, Error};
use crate::format::{FormatError, LocatedError, encoding, limits};
use crate::support::bytes::count_lines;

pub(super) type Members<'a> = Vec<(Cow<'a, str>, &'a str)>;

#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

#[derive(Clone)]
pub(super) struct Json<'a> {
    pub name: &'a str,
    pub text: &'a [u8],
    /// An offset and its line, to count on from.
    counted: Cell<(usize, usize)>,
}

impl<'a> Json<'a> {
    pub fn new(name: &'a str, text: &'a [u8]) -> Self {
        Self {
            name,
            text: &text[encoding::bom_len(text)..],
            counted: Cell::new((0, 1)),
        }
    }

    /// The line on which `part` of the file starts. Quick when asked in order.
    pub fn line_of(&self, part: &[u8]) -> usize {
        let at = part
            .as_ptr()
            .addr()
            .saturating_sub(self.text.as_ptr().addr())
            .min(self.text.len());
        let (from, line) = Some(self.counted.get())
            .filter(|(from, _)| *from <= at)
            .unwrap_or((0, 1));
        self.counted.set((at, line + count_lines(&self.text[from..at])));
        self.counted.get().1
    }

    pub fn error(&self, value: &str, trouble: impl Into<DataError>) -> Error {
        let first_line = value.lines().next().unwrap_or_default().as_bytes();
        Box::new(LocatedError::new(
            self.name,
            self.line_of(value.as_bytes()),
            first_line,
            trouble.into(),
        ))
        .into()
    }

    fn syntax_error(&self, within: &[u8], error: &serde_json::Error) -> Error {
        let what = error
            .to_string()
            .split(" at line ")
            .next()
            .unwrap_or_default()
            .to_owned();
        let line = self.line_of(within) + error.line().saturating_sub(1);
        Error::at(
            self.name,
            line,
            DataError::Json(format!("{what}, at column {}", error.column())),
        )
    }

    /// The values at the top of the file, one after another.
    pub fn values(&self) -> impl Iterator<Item = Result<&'a str, Error>> {
        let values = Deserializer::from_slice(self.text).into_iter::<&RawValue>();
        values.map(|value| {
            value
                .map(RawValue::get)
                .map_err(|error| self.syntax_error(self.text, &error))
        })
    }

    /// Hands each element of `array` to `take`, and holds none.
    pub fn each_element(
        &self,
        array: &'a [u8],
        mut take: impl FnMut(&'a str) -> Result<(), Error>,
    ) -> Result<(), Error> {
        struct Each<F>(F);
        impl<'a, F: FnMut(&'a str) -> bool> Visitor<'a> for Each<F> {
            type Value = ();

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an array")
            }

            fn visit_seq<A: SeqAccess<'a>>(mut self, mut elements: A) -> Result<(), A::Error> {
                while let Some(element) = elements.next_element::<&RawValue>()? {
                    (self.0)(element.get())
                        .then_some(())
                        .ok_or_else(|| de::Error::custom("refused"))?;
                }
                Ok(())
            }
        }
        let (mut reader, mut taken) = (Deserializer::from_slice(array), Ok(()));
        let read = reader.deserialize_seq(Each(|element| {
            taken = take(element);
            taken.is_ok()
        }));
        taken?;
        read.and_then(|()| reader.end())
            .map_err(|error| self.syntax_error(array, &error))
    }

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
            Err(self.error(value, FormatError::LongLine))
        } else {
            Ok(value)
        }
    }

    /// In the order written, repeats included.
    pub fn members(&self, object: &'a str) -> Result<Members<'a>, Error> {
        struct All;
        impl<'a> Visitor<'a> for All {
            type Value = Members<'a>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Members<'a>, A::Error> {
                let mut members = Vec::with_capacity(8);
                while let Some((Text(name), value)) = map.next_entry::<Text, &RawValue>()? {
                    members.push((name, value.get()));
                    if members.len() > limits::FIELDS + 1 {
                        return Err(de::Error::custom(FormatError::ManyFields));
                    }
                }
                Ok(members)
            }
        }
        if !object.starts_with('{') {
            return Err(self.error(object, DataError::Expected("an object")));
        }
        Deserializer::from_str(object)
            .deserialize_map(All)
            .map_err(|error| self.syntax_error(object.as_bytes(), &error))
    }

    pub fn string(&self, value: &'a str) -> Result<Cow<'a, str>, Error> {
        if !self.within_limit(value)?.starts_with('"') {
            return Err(self.error(value, DataError::Expected("a string")));
        }
        serde_json::from_str(value)
            .map(|Text(text)| text)
            .map_err(|error| self.syntax_error(value.as_bytes(), &error))
    }
}
