//! The versions of a three-way merge, and the one rule that merges them.
//!
//! Nothing here knows what is being merged. Records, fields, comments, lines and schemas all go through [`three_way`].

/// One of the two branches that are merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Ours,
    Theirs,
}

impl Side {
    /// Ours, then theirs.
    pub const BOTH: [Self; 2] = [Self::Ours, Self::Theirs];

    /// The word that git uses for it.
    pub fn name(self) -> &'static str {
        self.pick("ours", "theirs")
    }

    /// The opposite side.
    pub fn other(self) -> Self {
        self.pick(Self::Theirs, Self::Ours)
    }

    /// The one of two values that belongs to this side.
    #[inline]
    pub fn pick<T>(self, ours: T, theirs: T) -> T {
        match self {
            Self::Ours => ours,
            Self::Theirs => theirs,
        }
    }
}

/// A side, or the common ancestor of both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    Base,
    Ours,
    Theirs,
}

impl Version {
    /// All three, in the order of git's index stages.
    pub const ALL: [Self; 3] = [Self::Base, Self::Ours, Self::Theirs];

    /// The word that git uses for it, which is also the name of the flag that chooses it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Base => "base",
            Self::Ours => "ours",
            Self::Theirs => "theirs",
        }
    }
}

impl From<Side> for Version {
    fn from(side: Side) -> Self {
        side.pick(Self::Ours, Self::Theirs)
    }
}

/// One value for each version of a three-way merge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sides<T> {
    pub base: T,
    pub ours: T,
    pub theirs: T,
}

impl<T> Sides<T> {
    /// Makes each version's value, and stops at the first error.
    pub fn try_from_fn<E>(mut make: impl FnMut(Version) -> Result<T, E>) -> Result<Self, E> {
        Ok(Self {
            base: make(Version::Base)?,
            ours: make(Version::Ours)?,
            theirs: make(Version::Theirs)?,
        })
    }

    /// The value of one version or side.
    #[inline]
    pub fn get(&self, version: impl Into<Version>) -> &T {
        match version.into() {
            Version::Base => &self.base,
            Version::Ours => &self.ours,
            Version::Theirs => &self.theirs,
        }
    }

    /// Like [`Self::get`], to change the value.
    pub fn get_mut(&mut self, version: impl Into<Version>) -> &mut T {
        match version.into() {
            Version::Base => &mut self.base,
            Version::Ours => &mut self.ours,
            Version::Theirs => &mut self.theirs,
        }
    }

    /// Borrows all three values.
    #[inline]
    pub fn as_ref(&self) -> Sides<&T> {
        Sides {
            base: &self.base,
            ours: &self.ours,
            theirs: &self.theirs,
        }
    }

    /// Converts each value.
    #[inline]
    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Sides<U> {
        Sides {
            base: convert(self.base),
            ours: convert(self.ours),
            theirs: convert(self.theirs),
        }
    }

    /// The base, ours and theirs, for the joins that take any number of versions.
    #[inline]
    pub fn into_array(self) -> [T; 3] {
        [self.base, self.ours, self.theirs]
    }
}

impl<T> From<[T; 3]> for Sides<T> {
    #[inline]
    fn from([base, ours, theirs]: [T; 3]) -> Self {
        Self { base, ours, theirs }
    }
}

impl<T: PartialEq> Sides<T> {
    /// [`three_way`] with a known base.
    pub fn winner(&self) -> Option<Side> {
        three_way(Ancestor::Known(&self.base), &self.ours, &self.theirs)
    }

    /// The value of the [`Self::winner`], or `None` for a clash.
    pub fn merged(self) -> Option<T> {
        let side = self.winner()?;
        Some(side.pick(self.ours, self.theirs))
    }
}

/// What the common ancestor says about one value.
#[derive(Clone, Copy, PartialEq)]
pub enum Ancestor<T> {
    Known(T),
    /// The base is itself a merge that left this value in conflict, so no side counts as unchanged.
    Disputed,
}

/// The side whose value is the merged one: a change on one side wins, and the same change on both counts once.
/// `None` means that the sides clash.
#[inline]
pub fn three_way<T: PartialEq>(base: Ancestor<&T>, ours: &T, theirs: &T) -> Option<Side> {
    if ours == theirs || base == Ancestor::Known(theirs) {
        Some(Side::Ours)
    } else if base == Ancestor::Known(ours) {
        Some(Side::Theirs)
    } else {
        None
    }
}
