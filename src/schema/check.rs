//! The rules that one record can be held to on its own.

use std::cmp::Ordering;

use super::violation::KEPT_FOR_HINT;
use super::{Limit, Rule, RuleError, Schema, Violation};
use crate::model::{Id, Key, Record, Value};
use crate::support::show::excerpt;

impl Schema {
    /// Whether [`Self::check`] can ever find something.
    pub fn constrains_records(&self) -> bool {
        self.closed || self.rules.values().any(Rule::constrains_records)
    }

    /// Adds what `record` breaks to `found`. `unique` and `references` need other records, and are not checked here.
    #[inline]
    pub fn check(&self, record: Record, found: &mut Vec<Violation>) {
        // Both the rules and the fields are in key order, so one pass over each pairs them up.
        let known = found.len();
        let mut fields = record.fields().peekable();
        for (key, rule) in &self.rules {
            while let Some((unlisted, value)) = fields.next_if(|(present, _)| present < key) {
                if self.closed {
                    found.push(self.not_a_field(record.id(), &unlisted, &value));
                }
            }
            match fields.next_if(|(present, _)| present.stored() == key.stored()) {
                Some((_, value)) => rule.check(record, key, &value, found),
                None if rule.required => found.push(Violation::new(record.id(), key, None, RuleError::Required)),
                None => {}
            }
        }
        if self.closed {
            for (unlisted, value) in fields {
                found.push(self.not_a_field(record.id(), &unlisted, &value));
            }
        }
        for violation in &mut found[known..] {
            violation.name = self.label().label(record);
        }
    }

    fn not_a_field(&self, id: Id, key: &Key, value: &Value) -> Violation {
        let known = self.rules.keys().take(KEPT_FOR_HINT).map(Key::name).collect();
        Violation::new(id, key, Some(&value.text()), RuleError::Closed(known))
    }
}

impl Rule {
    fn constrains_records(&self) -> bool {
        self.required || self.kind.is_some() || self.constrains_items()
    }

    /// Whether [`Self::check_item`] can ever find something.
    #[inline]
    fn constrains_items(&self) -> bool {
        self.pattern.is_some() || self.values.is_some() || self.minimum.is_some() || self.maximum.is_some()
    }

    /// Adds the first thing that is wrong with `value`, if anything is, to `found`.
    #[inline]
    fn check(&self, record: Record, key: &Key, value: &Value, found: &mut Vec<Violation>) {
        if let Some(kind) = self.kind
            && !kind.accepts(value)
        {
            found.push(Violation::new(
                record.id(),
                key,
                Some(&value.text()),
                RuleError::Type(kind),
            ));
            return;
        }
        if !self.constrains_items() {
            return;
        }
        value.any_item(|item| {
            let Err(error) = self.check_item(item) else {
                return false;
            };
            found.push(Violation::new(record.id(), key, Some(item), error));
            true
        });
    }

    /// Holds a string, or one element of an array, to `pattern`, `values` and the limits.
    #[inline]
    fn check_item(&self, item: &[u8]) -> Result<(), RuleError> {
        if let Some(pattern) = &self.pattern
            && !pattern.is_match(item)
        {
            return Err(RuleError::Pattern(excerpt(pattern.as_str().as_bytes())));
        }
        if let Some(values) = &self.values
            && values.binary_search_by(|allowed| allowed.as_bytes().cmp(item)).is_err()
        {
            return Err(RuleError::Values(values.iter().take(KEPT_FOR_HINT).cloned().collect()));
        }
        if let Some(minimum) = &self.minimum
            && order_to(minimum, item)?.is_lt()
        {
            return Err(RuleError::Minimum(excerpt(minimum.text.as_bytes())));
        }
        if let Some(maximum) = &self.maximum
            && order_to(maximum, item)?.is_gt()
        {
            return Err(RuleError::Maximum(excerpt(maximum.text.as_bytes())));
        }
        Ok(())
    }
}

/// A limit says what kind of value the field has, even where no `type` does.
#[inline]
fn order_to(limit: &Limit, item: &[u8]) -> Result<Ordering, RuleError> {
    limit.order_of(item).ok_or_else(|| RuleError::Type(limit.kind()))
}
