//! The attributes that one file has.

use std::collections::BTreeMap;

use bstr::{BString, ByteSlice};

use crate::support::os::Charset;

/// The attribute that makes git keep a file in another encoding in the work tree.
pub(super) const ENCODING: &str = "working-tree-encoding";

/// The state of each attribute that one file has, as `git check-attr` prints it.
#[derive(Clone, Default, PartialEq)]
pub struct AttributeStates(pub BTreeMap<BString, BString>);

impl AttributeStates {
    /// The value of an attribute that has one.
    pub fn value(&self, name: &str) -> Option<&str> {
        let state = self.0.get(name.as_bytes())?.to_str().ok()?;
        if state == "set" || state == "unset" {
            None
        } else {
            Some(state)
        }
    }

    /// Whether the attribute is turned off, as by `-text`.
    pub fn is_unset(&self, name: &str) -> bool {
        self.0.get(name.as_bytes()).is_some_and(|state| state == "unset")
    }

    /// The file's encoding in the work tree, if that isn't UTF-8.
    pub fn encoding(&self) -> Option<Charset> {
        self.value(ENCODING).and_then(Charset::named)
    }
}
