//! What `alter table` does to a schema. Each edit gives the new text, in which all that it doesn't concern is as it was.

use super::source::{FIELDS, Source};
use super::{Policy, Reference, Schema, Together, Type};
use crate::model::Key;

/// The words at the top of a schema that list fields.
const LISTS_OF_FIELDS: [&str; 4] = ["key", "columns", "unique", "together"];

impl Schema {
    /// The text in which the field `old` is called `new`, and remembers its old name in `was`.
    ///
    /// The caller must refuse a `new` that the schema already has: the text would name it twice, and not be valid.
    pub fn with_field_renamed(&self, old: &Key, new: &Key) -> String {
        if old == new {
            return self.file_with(Source::new(&self.text));
        }
        let mut source = self.renamed(old, new);
        let (old, new) = (old.name(), new.name());
        forget_earlier_name(&mut source, &new);
        forget_earlier_name(&mut source, &old);
        source.push_string(&[FIELDS, &new, "was"], &old);
        self.file_with(source)
    }

    /// The text with `new` in every place where `old` names a field of this table.
    pub fn renamed(&self, old: &Key, new: &Key) -> Source {
        let mut source = Source::new(&self.text);
        let (old_name, new_name) = (old.name(), new.name());
        let latest = Some(Policy::Latest(old.clone().into_owned()));
        let new_latest = format!("latest:{new_name}");
        if self.merge == latest {
            source.set_string(&["merge"], &new_latest);
        }
        for (key, rule) in &self.rules {
            if rule.merge == latest {
                source.set_string(&[FIELDS, &key.name(), "merge"], &new_latest);
            }
        }
        for word in LISTS_OF_FIELDS {
            source.replace_string(&[word], &old_name, &new_name);
        }
        source.rename_field(&old_name, &new_name);
        source
    }

    /// The path of each rule that names the field from outside a section of its own, such as `columns`.
    pub fn rules_naming(&self, key: &Key) -> Vec<Vec<String>> {
        let key = key.clone().into_owned();
        let latest = Some(Policy::Latest(key.clone()));
        let words = [
            ("key", self.key.0.contains(&key)),
            (
                "unique",
                self.unique_together.iter().any(|list| list.fields().contains(&key)),
            ),
            (
                "together",
                self.together != Together::WholeRecord && self.together.group_of(&key).is_some(),
            ),
            ("merge", self.merge == latest),
            ("columns", self.columns.contains(&key)),
        ];
        let mut paths = Vec::new();
        for (word, names_it) in words {
            if names_it {
                paths.push(vec![word.into()]);
            }
        }
        for (other, rule) in &self.rules {
            if *other != key && rule.merge == latest {
                paths.push(vec![FIELDS.into(), other.name(), "merge".into()]);
            }
        }
        paths
    }

    /// The text with a section for a new field, which also ends `columns` if there is such a list.
    pub fn with_field_added(&self, key: &Key, kind: Option<Type>, required: bool, unique: bool) -> String {
        let mut source = Source::new(&self.text);
        let name = key.name();
        forget_earlier_name(&mut source, &name);
        if source.has(&["columns"]) && !source.strings(&["columns"]).contains(&name) {
            source.push_string(&["columns"], &name);
        }
        source.add_field(&name);
        if let Some(kind) = kind {
            source.set(&[FIELDS, &name, "type"], &format!("\"{}\"", kind.name()));
        }
        if required {
            source.set(&[FIELDS, &name, "required"], "true");
        }
        if unique {
            source.set(&[FIELDS, &name, "unique"], "true");
        }
        self.file_with(source)
    }

    /// The text without a field's section and its place in `columns`. Ask [`Self::rule_that_needs`] first.
    pub fn with_field_dropped(&self, key: &Key) -> String {
        let mut source = Source::new(&self.text);
        source.remove_string(&["columns"], &key.name());
        source.remove(&[FIELDS, &key.name()]);
        self.file_with(source)
    }

    /// The word of a rule outside the field's own section that names the field, and so can't do without it.
    pub fn rule_that_needs(&self, key: &Key) -> Option<&'static str> {
        let paths = self.rules_naming(key);
        let is_named_by = |word: &&str| paths.iter().any(|path| path.last().is_some_and(|last| last == word));
        ["key", "unique", "together", "merge"].into_iter().find(is_named_by)
    }

    /// The text in which each reference is what `change` makes of it. With `None`, a reference stays.
    ///
    /// `change` gets paths as they are written, so this must not be a schema from [`Self::shared_with`].
    pub fn with_references_changed(&self, change: impl Fn(&Reference) -> Option<Reference>) -> String {
        let mut source = Source::new(&self.text);
        for (key, reference) in self.references() {
            if let Some(changed) = change(reference).filter(|changed| changed != reference) {
                source.set_string(&[FIELDS, &key.name(), "references"], &changed.spelled());
            }
        }
        self.file_with(source)
    }

    /// The whole file, with `source` in place of its text.
    fn file_with(&self, source: Source) -> String {
        let mark = if self.has_mark { "\u{FEFF}" } else { "" };
        format!("{mark}{}", source.into_text())
    }
}

impl Reference {
    /// The value of `references`, with `/` between folders on every system.
    fn spelled(&self) -> String {
        let table = self.table.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
        match &self.key {
            Some(key) => format!("{table}#{}", key.name()),
            None => table,
        }
    }
}

/// Takes `name` out of every `was`, because it no longer stands for that field.
fn forget_earlier_name(source: &mut Source, name: &str) {
    for field in source.fields() {
        let was = [FIELDS, &field, "was"];
        if source.strings(&was) == [name] {
            source.remove(&was);
        } else {
            source.remove_string(&was, name);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(name: &str) -> Key<'_> {
        Key::from_text(name.as_bytes())
    }

    /// Holds an edit to its result, also as Windows saves it.
    #[track_caller]
    fn assert_edit(before: &str, edit: impl Fn(&Schema) -> String, after: &str) {
        let parse = |text: &str| Schema::parse("test", text.as_bytes()).unwrap();
        assert_eq!(parse(&edit(&parse(before))).text, after);
        if before.contains('\n') {
            let windows = |text: &str| format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
            assert_eq!(edit(&parse(&windows(before))), windows(after));
        }
    }

    #[test]
    fn a_rename_reaches_every_rule_and_no_comment() {
        let before = "# a\nkey = ['a']\ncolumns = [ \"a\",\"z\" ]\nunique = [\"z\", \"a\"]\ntogether = [[\"a\", \"z\"]]\n\
            merge = \"latest:a\"\n\n[ fields . a ] # a\n  values = [\"a\"] # a\n\n[fields.z]\nmerge = 'latest:a'\n";
        let after = "# a\nkey = ['b']\ncolumns = [ \"b\",\"z\" ]\nunique = [\"z\", \"b\"]\ntogether = [[\"b\", \"z\"]]\n\
            merge = \"latest:b\"\n\n[ fields . b ] # a\n  values = [\"a\"] # a\n  was = [\"a\"]\n\n\
            [fields.z]\nmerge = 'latest:b'\n";
        assert_edit(before, |schema| schema.with_field_renamed(&key("a"), &key("b")), after);
    }

    #[test]
    fn a_rename_keeps_each_way_to_spell_a_field() {
        for (before, after) in [
            ("", "[fields.\"é b\"]\nwas = [\"a\"]\n"),
            ("closed = false", "closed = false\n\n[fields.\"é b\"]\nwas = [\"a\"]\n"),
            ("[fields.'a']\n", "[fields.'é b']\nwas = [\"a\"]\n"),
            ("[fields]\na = {}\n", "[fields]\n\"é b\" = { was = [\"a\"] }\n"),
            (
                "fields.a.unique = true\nclosed = true\nfields.\"a\".was = [\"x\"]\n",
                "fields.\"é b\".unique = true\nclosed = true\nfields.\"é b\".was = [\"x\", \"a\"]\n",
            ),
            (
                "fields = { a.unique = true, z = {} }\n",
                "fields = { \"é b\".unique = true, \"é b\".was = [\"a\"], z = {} }\n",
            ),
            (
                "[fields.a]\nwas = [\"é b\", \"x\"]\n",
                "[fields.\"é b\"]\nwas = [\"x\", \"a\"]\n",
            ),
        ] {
            assert_edit(
                before,
                |schema| schema.with_field_renamed(&key("a"), &key("é b")),
                after,
            );
        }
    }

    #[test]
    fn a_new_field_is_written_like_the_last() {
        for (before, after) in [
            (
                "columns = [\n  \"a\" # first\n]\n[fields.a]\nwas = [\"b\"]\n",
                "columns = [\n  \"a\", # first\n  \"b\"\n]\n[fields.a]\n\n[fields.b]\ntype = \"date\"\nrequired = true\n",
            ),
            (
                "columns = []\n[fields]\na = { was = [\"x\", \"b\"] }\n",
                "columns = [\"b\"]\n[fields]\na = { was = [\"x\"] }\nb = { type = \"date\", required = true }\n",
            ),
            (
                "fields = {}\n",
                "fields = { b = { type = \"date\", required = true } }\n",
            ),
        ] {
            let add = |schema: &Schema| schema.with_field_added(&key("b"), Some(Type::Date), true, false);
            assert_edit(before, add, after);
        }
    }

    #[test]
    fn a_dropped_field_takes_only_its_own_comments() {
        for (before, after) in [
            (
                "columns = [\"a\", \"b\"]\n\n# b\n[fields.b]\nunique = true\n# values = []\n\n# a\n[fields.a]\n",
                "columns = [\"a\"]\n\n# a\n[fields.a]\n",
            ),
            ("# All\n[fields.b]\n# a\n[fields.a]\n", "# All\n# a\n[fields.a]\n"),
            (
                "[fields.a]\npattern = '''\n#'''\n[fields.b]",
                "[fields.a]\npattern = '''\n#'''\n",
            ),
            ("columns = [\n  \"b\",\n  \"a\",\n]\n", "columns = [\n  \"a\",\n]\n"),
            (
                "fields = { b.unique = true, a = {}, b.required = true }\n",
                "fields = { a = {} }\n",
            ),
            ("[fields]\nb = { unique = true }\na = {}\n", "[fields]\na = {}\n"),
        ] {
            assert_edit(before, |schema| schema.with_field_dropped(&key("b")), after);
        }
    }

    #[test]
    fn rules_that_name_a_field_need_it() {
        let text = "key = ['a']\nunique = ['b', 'c']\ntogether = [['d', 'e']]\ncolumns = ['g']\n\
            fields.g.merge = 'latest:f'\nfields.h.merge = 'latest:h'\n";
        let schema = Schema::parse("test", text.as_bytes()).unwrap();
        let needs = ["a", "b", "d", "f", "g", "h"].map(|name| schema.rule_that_needs(&key(name)).unwrap_or("none"));
        assert_eq!(needs, ["key", "unique", "together", "merge", "none", "none"]);
    }

    #[test]
    fn only_the_chosen_references_change() {
        let change = |reference: &Reference| {
            let table = "parts/all.dov".into();
            let key = Some(reference.key.clone()?);
            Some(Reference { table, key })
        };
        assert_edit(
            "fields.a.references = 'items.dov#sku' # a\nfields.b.references = \"items.dov\"\n",
            |schema| schema.with_references_changed(change),
            "fields.a.references = 'parts/all.dov#sku' # a\nfields.b.references = \"items.dov\"\n",
        );
    }
}
