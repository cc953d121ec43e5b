//! Random changes to a schema on two branches, against a model in which every field has an identity.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::merge::Sides;
use crate::merge::schema::{Dispute, MergedSchema, merge};
use crate::schema::{Schema, Source};

const RULES: [(&str, &[&str]); 4] = [
    ("type", &["\"string\"", "\"date\"", "\"integer\""]),
    ("required", &["true"]),
    ("pattern", &["\"#a\"", "\"b\"", "\"c\""]),
    ("merge", &["\"max\"", "\"min\""]),
];

#[derive(Clone, PartialEq)]
struct Field {
    name: String,
    /// With `was`, and with the comment above the field under `#`.
    rules: BTreeMap<&'static str, String>,
}

/// The fields by their identity, which is also their order.
type Model = BTreeMap<usize, Field>;

fn new_field(name: String) -> Field {
    let rules = BTreeMap::from([("#", format!("# About {name}"))]);
    Field { name, rules }
}

fn change_rule(field: &mut Field, rng: &mut Rng) {
    let (word, values) = RULES[rng.usize(..RULES.len())];
    match values.get(rng.usize(..=values.len())) {
        Some(value) => field.rules.insert(word, (*value).into()),
        None => field.rules.remove(word),
    };
}

/// New fields get identities that end in `digit`, so the sides never add the same one.
fn changed(base: &Model, digit: usize, rng: &mut Rng) -> Model {
    let mut model = base.clone();
    for _ in 0..rng.usize(1..5) {
        let id = 10 * rng.usize(..5);
        match (rng.usize(..8), model.get_mut(&id)) {
            (0, _) => drop(model.remove(&id)),
            (1, Some(field)) => {
                field.name = format!("é {id}.{}", rng.usize(..2));
                field.rules.insert("was", format!("[\"f{id}\"]"));
            }
            (2..6, Some(field)) => change_rule(field, rng),
            _ => drop(model.insert(id + digit, new_field(format!("f{}", id + digit)))),
        }
    }
    model
}

fn text_of(model: &Model, style: usize) -> String {
    let names = Vec::from_iter(model.values().map(|field| format!("{:?}", field.name)));
    let mut text = match style % 2 {
        0 => format!("# Head\n\ncolumns = [{}]\n", names.join(", ")),
        _ => format!("# Head\n\ncolumns = [\n  {}\n]\n", names.join(",\n  ")),
    };
    for (index, (field, name)) in model.values().zip(names).enumerate() {
        let rules = field.rules.iter().filter(|(word, _)| **word != "#");
        let rules = Vec::from_iter(rules.map(|(word, value)| format!("{word} = {value}")));
        let comment = &field.rules["#"];
        text += &match style / 2 % 3 {
            0 => format!("\n{comment}\n[fields.{name}]\n{}\n", rules.join("\n")),
            1 if !rules.is_empty() => format!(
                "{comment}\nfields.{name}.{}\n",
                rules.join(&format!("\nfields.{name}."))
            ),
            1 => format!("{comment}\nfields.{name} = {{}}\n"),
            _ => {
                let header = if index == 0 { "[fields]\n" } else { "" };
                format!("{header}{comment}\n{name} = {{ {} }}\n", rules.join(", "))
            }
        };
    }
    if style >= 6 { text.replace('\n', "\r\n") } else { text }
}

/// `None` for a conflict.
fn merged_model(models: Sides<&Model>) -> Option<Model> {
    let is_gone_on_both = |id| !models.ours.contains_key(id) && !models.theirs.contains_key(id);
    let mut ids = models.ours.keys().chain(models.theirs.keys());
    // That looks like a rename by hand, which the other side contradicts.
    if models.base.keys().any(is_gone_on_both) && ids.any(|id| !models.base.contains_key(id)) {
        return None;
    }
    let mut merged = Model::new();
    for id in models.ours.keys().chain(models.theirs.keys()) {
        let fields = models.map(|model| model.get(id));
        let field = match fields.into_array() {
            [Some(base), Some(ours), Some(theirs)] => merged_field([base, ours, theirs].into())?,
            [Some(base), Some(kept), None] | [Some(base), None, Some(kept)] => {
                let says_more = kept
                    .rules
                    .iter()
                    .any(|(word, value)| base.rules.get(word) != Some(value));
                if says_more {
                    return None;
                }
                continue;
            }
            _ => fields.ours.or(fields.theirs)?.clone(),
        };
        merged.insert(*id, field);
    }
    Some(merged)
}

fn merged_field(fields: Sides<&Field>) -> Option<Field> {
    let mut rules = BTreeMap::new();
    for word in fields.ours.rules.keys().chain(fields.theirs.rules.keys()) {
        if let Some(value) = fields.map(|field| field.rules.get(word)).merged()? {
            rules.insert(*word, value.clone());
        }
    }
    let name = fields.map(|field| &field.name).merged()?.clone();
    Some(Field { name, rules })
}

/// The fields, the rules and the comments of a text, each sorted. `columns` counts as a set.
fn content_of(text: &str) -> Vec<String> {
    let source = Source::new(text);
    let mut content = source.fields();
    for rule in source.rules() {
        if rule.path == ["columns"] {
            content.extend(rule.strings.iter().map(|(name, _)| format!("column {name}")));
        } else {
            content.push(format!("{:?} = {}", rule.path, rule.meaning));
        }
    }
    content.extend(text.lines().filter(|line| line.starts_with('#')).map(str::to_owned));
    content.sort();
    content
}

#[test]
fn schemas_merge_as_their_models_do() {
    let mut clean = 0;
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let mut base = Model::from_iter((0..5).map(|id| (10 * id, new_field(format!("f{}", 10 * id)))));
        for field in base.values_mut() {
            change_rule(field, &mut rng);
        }
        let [ours, theirs] = [1, 2].map(|digit| changed(&base, digit, &mut rng));
        let models = Sides::from([&base, &ours, &theirs]);
        let usual_style = rng.usize(..12);
        let texts = models.map(|model| text_of(model, if rng.u8(..4) == 0 { rng.usize(..12) } else { usual_style }));
        let case = format!("seed {seed}:\n{}\n{}\n{}", texts.base, texts.ours, texts.theirs);
        let schemas = texts.map(|text| Schema::parse("test", text.as_bytes()).unwrap());
        match (merge(schemas.as_ref(), None), merged_model(models)) {
            (MergedSchema::Clean(schema), Some(model)) => {
                assert_eq!(content_of(&schema.text), content_of(&text_of(&model, 0)), "{case}");
                clean += 1;
            }
            (MergedSchema::Clean(_), None) => panic!("a conflict was missed, {case}"),
            (MergedSchema::Conflicted { disputes, .. }, Some(_)) => panic!("{disputes:?}, {case}"),
            (MergedSchema::Conflicted { texts, .. }, None) => {
                assert_ne!(texts.ours, texts.theirs, "{case}");
                assert!(
                    texts
                        .into_array()
                        .iter()
                        .all(|text| Schema::parse("", text.as_bytes()).is_ok()),
                    "{case}"
                );
            }
        }
    }
    assert!((150..290).contains(&clean), "{clean} clean merges");
}

/// The text with comments that start with `mark` in random places, and perhaps without its last line break.
fn with_notes(text: &str, mark: &str, rng: &mut Rng) -> String {
    let mut noted = String::new();
    for (number, line) in text.lines().enumerate() {
        let note = format!("# {mark}{number}é");
        noted += &match rng.u8(..40) {
            0 if !line.contains("# ") => format!("{line} {note}\n"),
            1 => format!("{note}\n{line}\n"),
            2 => format!("{line}\n\n  {note}\n\n"),
            3 => format!("{line}\n{note}\n\n"),
            _ => format!("{line}\n"),
        };
    }
    if rng.bool() { noted } else { noted.trim_end().into() }
}

#[test]
fn no_comment_that_a_side_wrote_is_lost() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let base = Model::from_iter((0..5).map(|id| (10 * id, new_field(format!("f{}", 10 * id)))));
        let [ours, theirs] = [1, 2].map(|digit| changed(&base, digit, &mut rng));
        let texts = Sides::from([(&base, "b"), (&ours, "!o"), (&theirs, "!t")])
            .map(|(model, mark)| with_notes(&text_of(model, rng.usize(..6)), mark, &mut rng));
        let case = format!("seed {seed}:\n{}\n{}\n{}", texts.base, texts.ours, texts.theirs);
        let schemas = texts
            .as_ref()
            .map(|text| Schema::parse("test", text.as_bytes()).unwrap());
        let merged = match merge(schemas.as_ref(), None) {
            MergedSchema::Clean(schema) => schema.text,
            MergedSchema::Conflicted { texts, disputes } => {
                assert!(!disputes.contains(&Dispute::WholeFile), "{case}");
                texts.ours + "\n" + &texts.theirs
            }
        };
        for word in texts.ours.split_whitespace().chain(texts.theirs.split_whitespace()) {
            assert!(
                !word.starts_with('!') || merged.contains(word),
                "{word}, {case}\n{merged}"
            );
        }
    }
}
