//! The part of a schema that a merge obeys, and the merge of three schemas by what they mean.
//!
//! Where the sides changed one rule in different ways, that rule settles nothing.

use super::{Sides, Version};
use crate::diff::renames::FormerNames;
use crate::model::{Key, RecordKey};
use crate::schema::{Policy, Schema, Together, Type, UniqueKey};

/// What a schema says about merging. The default is a table without a schema.
#[derive(Clone, Default)]
pub struct Rules {
    /// The policy of every field that names none.
    pub(super) table_policy: Option<Policy>,
    /// In key order.
    fields: Vec<(Key<'static>, FieldRules)>,
    /// Sorted.
    unique_keys: Vec<UniqueKey>,
    pub(super) together: Together,
    pub is_ordered: bool,
    /// The key that the schema declares. Two records that the sides add with one value of it are one record.
    pub key: RecordKey,
    /// The fields that users know a record by, which need not be declared as a key.
    pub label: RecordKey,
    /// Those in the schema of each version. Where only one schema is known, it stands for all three.
    pub former_names: Sides<FormerNames>,
}

/// What a schema says about merging one field.
#[derive(Clone)]
pub struct FieldRules {
    pub kind: Option<Type>,
    pub is_required: bool,
    pub policy: Option<Policy>,
}

static NO_RULES: FieldRules = FieldRules {
    kind: None,
    is_required: false,
    policy: None,
};

impl Rules {
    /// The rules of a table with this schema, or with none.
    pub fn of(schema: Option<&Schema>) -> Self {
        let Some(schema) = schema else {
            return Self::default();
        };
        let mut fields = Vec::new();
        for (key, rule) in &schema.rules {
            let rules = FieldRules {
                kind: rule.kind,
                is_required: rule.required,
                policy: rule.merge.clone(),
            };
            fields.push((key.clone(), rules));
        }
        let mut unique_keys = schema.unique_keys();
        unique_keys.sort();
        Self {
            table_policy: schema.merge.clone(),
            together: schema.together.clone(),
            is_ordered: schema.ordered,
            key: schema.key.clone(),
            label: schema.label(),
            former_names: Sides::from(Version::ALL).map(|_| FormerNames::of(Some(schema))),
            fields,
            unique_keys,
        }
    }

    /// Whether they may settle a clash between fields, or make one.
    pub fn bear_on_merges(&self) -> bool {
        let has_policy = self.table_policy.is_some() || self.fields.iter().any(|(_, rules)| rules.policy.is_some());
        has_policy || !self.unique_keys.is_empty() || self.together != Together::default() || self.is_ordered
    }

    /// The rules of the schema that merging three versions of it gives.
    pub fn merge(versions: Sides<&Self>) -> Self {
        let mut keys: Vec<&Key> = versions.ours.keys().chain(versions.theirs.keys()).collect();
        keys.sort();
        keys.dedup();
        let mut fields = Vec::new();
        for key in keys {
            let field = versions.map(|rules| rules.field(key));
            let merged = FieldRules {
                kind: field.map(|rules| rules.kind).merged().flatten(),
                // Of three booleans two are equal, so this never clashes.
                is_required: field.map(|rules| rules.is_required).merged() == Some(true),
                policy: merge_policies(field.map(|rules| &rules.policy)),
            };
            fields.push((key.clone(), merged));
        }
        let mut unique_keys = [&versions.ours.unique_keys[..], &versions.theirs.unique_keys].concat();
        unique_keys.sort();
        unique_keys.dedup();
        unique_keys.retain(|key| versions.map(|rules| rules.unique_keys.contains(key)).merged() == Some(true));
        Self {
            table_policy: merge_policies(versions.map(|rules| &rules.table_policy)),
            // Where the sides name different groups, only the whole record is sure to keep both.
            together: (versions.map(|rules| &rules.together).merged()).map_or(Together::WholeRecord, Together::clone),
            is_ordered: versions.map(|rules| rules.is_ordered).merged() == Some(true),
            key: versions.map(|rules| &rules.key).merged().cloned().unwrap_or_default(),
            label: versions.map(|rules| &rules.label).merged().cloned().unwrap_or_default(),
            former_names: Sides::default(),
            fields,
            unique_keys,
        }
    }

    /// Whether any policy may settle a clash.
    pub fn has_policies(&self) -> bool {
        self.table_policy.is_some() || self.fields.iter().any(|(_, rules)| rules.policy.is_some())
    }

    /// A policy for the whole table is made for rows that change a lot, and says that a key stays with its row.
    pub fn vouches_for_keys(&self) -> bool {
        self.table_policy
            .as_ref()
            .is_some_and(|policy| *policy != Policy::Whole)
    }

    /// The same rules, of which none settles a clash. They are for a schema that may not be that of the merge.
    pub fn without_policies(mut self) -> Self {
        let field_policies = self.fields.iter_mut().map(|(_, rules)| &mut rules.policy);
        for policy in field_policies.chain([&mut self.table_policy]) {
            policy.take_if(|policy| *policy != Policy::Whole);
        }
        self
    }

    fn keys(&self) -> impl Iterator<Item = &Key<'static>> {
        self.fields.iter().map(|(key, _)| key)
    }

    /// The rules for the field `key`, which may be none.
    pub fn field(&self, key: &Key) -> &FieldRules {
        match self.fields.iter().find(|(known, _)| known == key) {
            Some((_, rules)) => rules,
            None => &NO_RULES,
        }
    }

    /// Everything that no two records may have in common.
    pub fn unique_keys(&self) -> impl Iterator<Item = &UniqueKey> {
        self.unique_keys.iter()
    }

    /// The policy that belongs to this very field: the one that it names, or `max` if a `latest:` policy reads it.
    pub(super) fn own_policy(&self, key: &Key) -> Option<&Policy> {
        if let Some(policy) = &self.field(key).policy {
            return Some(policy);
        }
        let field_policies = self.fields.iter().filter_map(|(_, rules)| rules.policy.as_ref());
        let mut policies = field_policies.chain(&self.table_policy);
        if policies.any(|policy| matches!(policy, Policy::Latest(clock) if clock == key)) {
            Some(&Policy::Max)
        } else {
            None
        }
    }
}

/// Policies that clash become `whole`, the one policy that settles nothing.
fn merge_policies(versions: Sides<&Option<Policy>>) -> Option<Policy> {
    versions.merged().cloned().unwrap_or(Some(Policy::Whole))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn merged(base: &str, ours: &str, theirs: &str) -> Rules {
        let schemas = Sides { base, ours, theirs }.map(|text| Schema::parse("test", text.as_bytes()).unwrap());
        Rules::merge(schemas.as_ref().map(|schema| Rules::of(Some(schema))).as_ref())
    }

    #[test]
    fn each_word_of_a_rule_merges_on_its_own() {
        let rules = merged(
            "fields.a.unique = true\nfields.gone.unique = true",
            "fields.a = { unique = true, merge = 'max' }\nfields.gone.unique = true",
            "merge = 'min'\nfields.a = { unique = true, required = true, type = 'date' }\nfields.b.unique = true",
        );
        let field = rules.field(&Key::from_text(b"a"));
        assert!(field.is_required && field.kind == Some(Type::Date) && field.policy == Some(Policy::Max));
        assert!(!rules.field(&Key::from_text(b"b")).is_required);
        assert!(rules.table_policy == Some(Policy::Min));
        let unique_fields = rules.unique_keys().flat_map(UniqueKey::fields);
        assert_eq!(unique_fields.map(Key::name).collect::<Vec<_>>(), ["a", "b"]);
    }

    #[test]
    fn policies_that_clash_settle_nothing() {
        let rules = merged("", "fields.a.merge = 'max'", "fields.a.merge = 'min'");
        assert!(rules.own_policy(&Key::from_text(b"a")) == Some(&Policy::Whole));
    }
}
