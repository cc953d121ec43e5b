//! Keys that were written anew by one rule, such as `007` as `7`, or `http:` as `https:`.
//!
//! Such a key still tells its row, even in a list whose rows are otherwise all alike.

use std::borrow::Cow;

use crate::plain::spelling::without_needless_zeros;
use crate::support::bytes::common_prefix;

/// A rule must leave at least this much of a key as it is.
const SHORTEST_STEM: usize = 4;

/// How a version has written its keys anew.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Respelling {
    /// Only letter case, or the zeros around a number, have changed.
    Form,
    Start {
        old: Vec<u8>,
        new: Vec<u8>,
    },
    End {
        old: Vec<u8>,
        new: Vec<u8>,
    },
}

impl Respelling {
    /// A text that is the same for the old and the new spelling of a key.
    pub fn unify<'a>(&self, key: &'a [u8]) -> Cow<'a, [u8]> {
        // The shorter of the two affixes may be part of the longer, as `http` is of `https`.
        match self {
            Self::Form => simplest_form(key).to_ascii_lowercase().into(),
            Self::Start { old, new } if new.len() > old.len() && key.starts_with(new) => key.into(),
            Self::End { old, new } if new.len() > old.len() && key.ends_with(new) => key.into(),
            Self::Start { old, new } => key
                .strip_prefix(&old[..])
                .map_or(key.into(), |stem| [new, stem].concat().into()),
            Self::End { old, new } => key
                .strip_suffix(&old[..])
                .map_or(key.into(), |stem| [stem, new].concat().into()),
        }
    }

    /// The rule that turns one key into the other, if it leaves most of the key alone, and all its digits.
    pub(super) fn between(old: &[u8], new: &[u8]) -> Option<Self> {
        let start = common_prefix(old, new);
        let ends = old.iter().rev().zip(new.iter().rev());
        let end = ends.take_while(|(one, other)| one == other).count();
        let stem = start.max(end);
        let (old, new) = if end >= start {
            (&old[..old.len() - end], &new[..new.len() - end])
        } else {
            (&old[start..], &new[start..])
        };
        let has_digits = old.iter().chain(new).any(u8::is_ascii_digit);
        if has_digits || stem < SHORTEST_STEM || stem < old.len().min(new.len()) {
            return None;
        }
        let (old, new) = (old.to_vec(), new.to_vec());
        Some(if end >= start {
            Self::Start { old, new }
        } else {
            Self::End { old, new }
        })
    }
}

fn simplest_form(key: &[u8]) -> &[u8] {
    let mut key = without_needless_zeros(key);
    if key.iter().all(u8::is_ascii_digit) {
        while let [b'0', rest @ ..] = key
            && !rest.is_empty()
        {
            key = rest;
        }
    }
    key
}
