//! Settles a field that both sides changed, by the schema's policies and by merging array elements.
//!
//! The field's own policy comes first, then the merge by element, and the table's policy last. Comments have no policy.

use std::cmp::Ordering;

use super::array::Additions;
use super::order::{Doubt, compare};
use super::{Ancestor, Conflict, ConflictKind, Markers, Rules, Side, Sides, array, lines};
use crate::model::{Key, Value};
use crate::schema::Policy;

/// A field that ours and theirs changed in different ways. A value of `None` is a field that is absent.
pub struct Clash<'a, 'v> {
    pub key: &'a Key<'v>,
    pub base: Ancestor<&'a Option<Value<'v>>>,
    pub ours: &'a Option<Value<'v>>,
    pub theirs: &'a Option<Value<'v>>,
    /// Gives the value that a side has in another field of the same record.
    pub other_field: &'a dyn Fn(Side, &Key) -> Option<Value<'v>>,
}

/// What becomes of a clash.
pub enum Verdict {
    /// That side's value, or its absence.
    Take(Side),
    /// A value that combines both sides.
    Combined(Value<'static>),
    Conflict,
}

impl Clash<'_, '_> {
    /// Tries the field's own policy, then the merge by element, then the table's policy.
    pub fn settle(&self, rules: &Rules, additions: Additions) -> Verdict {
        if self.key.is_comments() {
            return Verdict::Conflict;
        }
        let verdict = self.by_own_policy(rules).or_else(|| self.by_element(additions));
        verdict
            .or_else(|| self.by_table_policy(rules))
            .unwrap_or(Verdict::Conflict)
    }

    /// What comes before the merge by element. `None` leaves the clash to that.
    pub fn by_own_policy(&self, rules: &Rules) -> Option<Verdict> {
        match (rules.own_policy(self.key), &rules.table_policy) {
            (Some(own), _) => self.by_policy(own, rules),
            (None, Some(Policy::Whole)) => Some(Verdict::Conflict),
            (None, _) => None,
        }
    }

    /// What comes after the merge by element, for a field that has no policy of its own.
    pub fn by_table_policy(&self, rules: &Rules) -> Option<Verdict> {
        match rules.own_policy(self.key) {
            Some(_) => None,
            None => self.by_policy(rules.table_policy.as_ref()?, rules),
        }
    }

    /// `None` if the values can't be merged by element.
    fn by_element(&self, additions: Additions) -> Option<Verdict> {
        let Ancestor::Known(base) = self.base else {
            return None;
        };
        array::merge(base.as_ref(), self.ours.as_ref()?, self.theirs.as_ref()?, additions).map(Verdict::Combined)
    }

    /// `None` if the policy has nothing to go by, as when a value that it reads is absent.
    fn by_policy(&self, policy: &Policy, rules: &Rules) -> Option<Verdict> {
        let ours_against_theirs = match policy {
            Policy::Whole => return Some(Verdict::Conflict),
            Policy::Text => return self.by_line(),
            Policy::Max => self.compare_values(rules)?,
            Policy::Min => self.compare_values(rules)?.map(Ordering::reverse),
            Policy::Latest(clock) => {
                let ours = (self.other_field)(Side::Ours, clock)?;
                let theirs = (self.other_field)(Side::Theirs, clock)?;
                compare(rules.field(clock).kind, &ours, &theirs)
            }
        };
        Some(match ours_against_theirs {
            Ok(Ordering::Greater) => Verdict::Take(Side::Ours),
            Ok(Ordering::Less) => Verdict::Take(Side::Theirs),
            Ok(Ordering::Equal) | Err(_) => Verdict::Conflict,
        })
    }

    fn compare_values(&self, rules: &Rules) -> Option<Result<Ordering, Doubt>> {
        let ours = self.ours.as_ref()?;
        let theirs = self.theirs.as_ref()?;
        let order = compare(rules.field(self.key).kind, ours, theirs);
        // 1.0 and 1 are one number. Either will do, but it must be the same one whichever side is ours.
        Some(order.map(|order| order.then(ours.stored().cmp(theirs.stored()))))
    }

    fn by_line(&self) -> Option<Verdict> {
        let Ancestor::Known(Some(base)) = self.base else {
            return None;
        };
        let values = Sides {
            base,
            ours: self.ours.as_ref()?,
            theirs: self.theirs.as_ref()?,
        };
        if values.into_array().iter().any(|value| value.is_array()) {
            return None;
        }
        // With a line feed after the last line, adding a line below it doesn't change it.
        let texts = values.map(|value| [&*value.text(), b"\n"].concat());
        let merged = lines::merge(texts.as_ref().map(Vec::as_slice), &Markers::default());
        if merged.has_conflicts {
            return None;
        }
        let text = merged.text.strip_suffix(b"\n")?;
        Some(Verdict::Combined(Value::from_text(text).into_owned()))
    }
}

impl Conflict {
    /// The field whose values kept a policy from settling this conflict, and why they did.
    pub fn doubt(&self, rules: &Rules) -> Option<(Key<'static>, Doubt)> {
        if self.kind != ConflictKind::Field || self.reason.is_some() {
            return None;
        }
        let records = self.records();
        self.fields().iter().find_map(|field| {
            let compared = match rules.own_policy(&field.key).or(rules.table_policy.as_ref())? {
                Policy::Max | Policy::Min => &field.key,
                Policy::Latest(clock) => clock,
                Policy::Text | Policy::Whole => return None,
            };
            let Sides { base, ours, theirs } = records.map(|record| record?.get(compared));
            // If only one side changed the time, both lines have the new one, and the other side had the base's.
            let other = if ours == theirs { base } else { theirs };
            let doubt = compare(rules.field(compared).kind, &ours?, &other?).err()?;
            Some((compared.clone().into_owned(), doubt))
        })
    }
}
