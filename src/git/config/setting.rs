//! One entry of git config, spelled as git lists it.

/// One key and its value.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Setting {
    /// In lower case, but for the part between its first and last dot.
    pub key: String,
    pub value: String,
}

/// `key` as git lists it: only the name of a subsection keeps its case.
pub(super) fn canonical(key: &str) -> String {
    let mut key = key.to_owned();
    let section_end = key.find('.').unwrap_or(0);
    let name_start = key.rfind('.').unwrap_or(0);
    key[..section_end].make_ascii_lowercase();
    key[name_start..].make_ascii_lowercase();
    key
}
