//! What a repository has to say about a write to one of its tables.

use std::path::Path;

use super::{Error, Repo};
use crate::store::Settings;

impl Repo {
    /// The settings for writing the table that the user called `table`.
    pub fn write_settings(&self, table: &Path) -> Result<Settings, Error> {
        Ok(Settings {
            encoding: self.attributes_of(table)?.encoding,
            ..self.config.store_settings()?
        })
    }
}
