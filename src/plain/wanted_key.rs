//! The key of a plain table as its attributes give it, before any version of the file is read.

/// What the attributes say about the key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WantedKey {
    /// There is at least one name.
    Named(Vec<String>),
    Guessed,
    /// Rows are known by their cells alone.
    NoKey,
}

impl WantedKey {
    /// The key with these columns, or with none, the one that is guessed.
    pub fn of(names: Vec<String>) -> Self {
        if names.is_empty() {
            Self::Guessed
        } else {
            Self::Named(names)
        }
    }

    /// The columns that were named, if any were.
    pub fn names(&self) -> &[String] {
        match self {
            Self::Named(names) => names,
            Self::Guessed | Self::NoKey => &[],
        }
    }
}
