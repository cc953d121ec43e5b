//! The objects of a dump, in which each member that we need must occur exactly once.

use crate::exchange::json_text::{Json, Members};
use crate::exchange::{DataError, Error};
use crate::model::FormatError;

/// An object that has been split into its members.
pub(super) struct Object<'j, 'a> {
    json: &'j Json<'a>,
    text: &'a str,
    members: Members<'a>,
}

impl<'j, 'a> Object<'j, 'a> {
    /// Fails unless `text`, a part of `json`, is an object.
    pub fn new(json: &'j Json<'a>, text: &'a str) -> Result<Self, Error> {
        let members = json.members(text)?;
        Ok(Self { json, text, members })
    }

    /// The JSON text of a member. Its name is given in double quotes, as an error shows it.
    pub fn get(&self, quoted_name: &'static str) -> Result<&'a str, Error> {
        let wanted = quoted_name.trim_matches('"');
        let mut found = self.members.iter().filter(|(name, _)| name == wanted);
        match (found.next(), found.next()) {
            (Some((_, value)), None) => Ok(value),
            (Some(_), Some(_)) => Err(self.error(FormatError::RepeatedKey(quoted_name.into()))),
            (None, _) => Err(self.error(DataError::Expected(quoted_name))),
        }
    }

    /// An error that shows the start of this object.
    pub fn error(&self, error: impl Into<DataError>) -> Error {
        self.json.error(self.text, error)
    }
}
