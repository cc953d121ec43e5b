//! Settles a field that both sides changed: by element if it is an array, and then by the schema's policy.

use std::cmp::Ordering;

use super::{Markers, Side, array, lines};
use crate::format::number::Number;
use crate::format::{Key, Record, Stamp, Value};
use crate::schema::{Policy, Schema, Type};

/// A field that ours and theirs changed in different ways.
pub(super) struct Clash<'a, 'v> {
    pub key: &'a Key<'v>,
    /// `None` where the base is not known.
    pub base: Option<&'a Option<Value<'v>>>,
    pub ours: &'a Option<Value<'v>>,
    pub theirs: &'a Option<Value<'v>>,
    pub records: [Record<'v>; 2],
}

impl<'v> Clash<'_, 'v> {
    /// The merged value or its absence. `None` is a conflict.
    pub fn settle(&self, schema: Option<&Schema>) -> Option<Option<Value<'v>>> {
        let policy = schema.and_then(|schema| policy_of(schema, self.key));
        if policy != Some(&Policy::Whole)
            && let (Some(base), Some(ours), Some(theirs)) = (self.base, self.ours, self.theirs)
            && let Some(merged) = array::merge(base.as_ref(), ours, theirs)
        {
            return Some(Some(merged));
        }
        let (schema, both) = (schema?, || self.ours.as_ref().zip(self.theirs.as_ref()));
        let order = match policy? {
            Policy::Whole => return None,
            Policy::Text => return merge_text([self.base?.as_ref()?, both()?.0, both()?.1]).map(Some),
            Policy::Latest(other) => compare(
                schema.type_of(other),
                &self.records[0].get(other)?,
                &self.records[1].get(other)?,
            ),
            extreme @ (Policy::Max | Policy::Min) => {
                let (ours, theirs) = both()?;
                // 1.0 and 1 are one number; either will do, but both sides must take the same.
                let order = compare(schema.type_of(self.key), ours, theirs).then(ours.stored().cmp(theirs.stored()));
                if *extreme == Policy::Max {
                    order
                } else {
                    order.reverse()
                }
            }
        };
        let side = order
            .is_ne()
            .then_some(if order.is_gt() { Side::Ours } else { Side::Theirs })?;
        Some(side.pick(self.ours, self.theirs).clone())
    }
}

/// The field that a `latest` policy looks at has changed on both sides too, and follows the winner.
fn policy_of<'a>(schema: &'a Schema, key: &Key) -> Option<&'a Policy> {
    let is_clock = |policy: &Policy| matches!(policy, Policy::Latest(clock) if clock.stored() == key.stored());
    let implied = || {
        schema
            .rules
            .values()
            .filter_map(|rule| rule.merge.as_ref())
            .any(is_clock)
            .then_some(&Policy::Max)
    };
    schema.rule(key).and_then(|rule| rule.merge.as_ref()).or_else(implied)
}

/// Timestamps by time, for they put the day before the month; numbers as numbers; all else as bytes.
fn compare(declared: Option<Type>, a: &Value, b: &Value) -> Ordering {
    let stamps = Stamp::from_digits(a.stored()).zip(Stamp::from_digits(b.stored()));
    match (stamps, Number::parse(a.stored()).zip(Number::parse(b.stored()))) {
        (Some((a, b)), _) if declared.is_none_or(|kind| kind == Type::Timestamp) => a.cmp(&b),
        (_, Some((a, b))) => a.cmp(&b),
        _ => a.text().cmp(&b.text()),
    }
}

fn merge_text(versions: [&Value; 3]) -> Option<Value<'static>> {
    // With a line feed after the last line, adding a line below it doesn't change it.
    let texts = versions.map(|value| [&*value.text(), b"\n"].concat());
    let (merged, is_clean) = lines::merge(texts.each_ref().map(Vec::as_slice), &Markers::default());
    let merged = merged
        .strip_suffix(b"\n")
        .filter(|_| is_clean && !versions.iter().any(|value| value.is_array()))?;
    Some(Value::from_text(merged).into_owned())
}
