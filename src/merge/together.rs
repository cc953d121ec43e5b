//! Fields that a schema says merge as one value, such as an amount and its currency.
//!
//! If each side has changed such a group in its own way, every field of it in which the sides differ is a clash. Only
//! `latest:` can settle that, since it chooses one side for all of them.

use std::cmp::Ordering;

use super::order::compare;
use super::policy::Verdict;
use super::{Ancestor, Rules, Side};
use crate::model::{Key, Value};
use crate::schema::Policy;

/// What the sides have done to the groups of one record.
pub struct Groups<'r> {
    rules: &'r Rules,
    /// By the number of the group.
    states: Vec<Group<'r>>,
}

#[derive(Clone, Default)]
struct Group<'r> {
    is_changed_by_ours: bool,
    is_changed_by_theirs: bool,
    /// For each field in which the sides differ, the field that its `latest:` policy reads, if it has that policy.
    clocks: Vec<Option<&'r Key<'static>>>,
}

impl<'r> Groups<'r> {
    pub fn under(rules: &'r Rules) -> Self {
        let states = vec![Group::default(); rules.together.len()];
        Self { rules, states }
    }

    /// Whether the schema has no group, so that no field need be noted.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.states.is_empty()
    }

    /// Notes the values of one field. All fields must be noted before any verdict is asked for.
    pub fn note<T: PartialEq>(&mut self, key: &Key, base: Ancestor<&T>, ours: &T, theirs: &T) {
        let Some(number) = self.rules.together.group_of(key) else {
            return;
        };
        let group = &mut self.states[number];
        let is_disputed = base == Ancestor::Disputed && ours != theirs;
        group.is_changed_by_ours |= is_disputed || matches!(base, Ancestor::Known(base) if base != ours);
        group.is_changed_by_theirs |= is_disputed || matches!(base, Ancestor::Known(base) if base != theirs);
        if ours != theirs {
            let policy = self.rules.field(key).policy.as_ref();
            group.clocks.push(match policy.or(self.rules.table_policy.as_ref()) {
                Some(Policy::Latest(clock)) => Some(clock),
                _ => None,
            });
        }
    }

    /// What becomes of a field in which the sides differ. `None` unless its group is in dispute.
    #[inline]
    pub fn verdict<'v>(&self, key: &Key, field_of: &dyn Fn(Side, &Key) -> Option<Value<'v>>) -> Option<Verdict> {
        let group = &self.states[self.rules.together.group_of(key)?];
        if !group.is_changed_by_ours || !group.is_changed_by_theirs {
            return None;
        }
        Some(
            self.later_side(group, field_of)
                .map_or(Verdict::Conflict, Verdict::Take),
        )
    }

    fn later_side<'v>(&self, group: &Group, field_of: &dyn Fn(Side, &Key) -> Option<Value<'v>>) -> Option<Side> {
        let clock = (*group.clocks.first()?)?;
        if group.clocks.iter().any(|other| *other != Some(clock)) {
            return None;
        }
        let [ours, theirs] = Side::BOTH.map(|side| field_of(side, clock));
        match compare(self.rules.field(clock).kind, &ours?, &theirs?).ok()? {
            Ordering::Greater => Some(Side::Ours),
            Ordering::Less => Some(Side::Theirs),
            Ordering::Equal => None,
        }
    }
}
