//! A merge of JSON documents must give what a naive merge of their values gives, however they are laid out.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use bstr::ByteSlice;
use fastrand::Rng;
use serde_json::{Value, json};

use crate::document::{Document, Spec};
use crate::merge::{MergeJob, Options, Side, Sides};
use crate::plain::WantedKey;
use crate::support::bytes::Bytes;
use crate::syntax::{Syntax, TableText};
use crate::text::json::{fold, on_one_line, unfolded};

const SEEDS: u64 = 1500;
const NAMES: [&str; 9] = ["a", "B", "c", "d.e", "größe", "index", "q\"", "value", "z"];

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn scalar(random: &mut Rng) -> Value {
    match random.u8(..4) {
        0 => json!(random.u8(..50)),
        1 => json!(random.bool()),
        _ => json!(pick(random, &["", "x", "// no comment", "a\nb", "}], ", "é"])),
    }
}

/// An object of an array. Its `about` and its `since` never change, so it can always be told from the others.
fn element(id: u32) -> Value {
    let mut random = Rng::with_seed(id.into());
    let [about, since, n, x] = [(); 4].map(|()| String::from_iter((0..9).map(|_| random.alphabetic())));
    json!({"id": id, "about": about, "since": since, "n": n, "sub": {"x": x, "y": 2}})
}

fn value(random: &mut Rng, depth: usize) -> Value {
    match random.u8(..if depth == 0 {
        2
    } else if depth < 3 {
        6
    } else {
        1
    }) {
        _ if depth == 3 => scalar(random),
        0 => {
            let names = Vec::from_iter(NAMES.into_iter().filter(|_| random.bool()));
            Value::Object(
                names
                    .into_iter()
                    .map(|name| (name.into(), value(random, depth + 1)))
                    .collect(),
            )
        }
        1 => (0..random.u32(..5)).map(|id| element(10 * id)).collect(),
        _ => scalar(random),
    }
}

/// Changes `value` here and there. Only this side gives ids that end in `own_digit`.
fn edit(random: &mut Rng, value: &mut Value, own_digit: u32) {
    match value {
        Value::Object(members) => {
            let is_element = members.contains_key("id");
            for (_, member) in members
                .iter_mut()
                .filter(|(name, _)| !["id", "about", "since"].contains(&name.as_str()))
            {
                edit(random, member, own_digit);
            }
            let name = pick(random, &NAMES);
            match random.u8(..4) {
                0 if !is_element => drop(members.remove(name)),
                1 => drop(
                    members
                        .entry(name)
                        .or_insert(json!(format!("{name} by {}", own_digit * random.u32(..2)))),
                ),
                _ => {}
            }
        }
        Value::Array(elements) => {
            elements.iter_mut().for_each(|element| edit(random, element, own_digit));
            elements.retain(|_| random.u8(..8) > 0);
            if random.bool() {
                let id = 10 * random.u32(..6) + own_digit;
                elements.push(element(id));
                elements.sort_by_key(|element| element["id"].as_u64());
            }
        }
        _ if random.u8(..5) == 0 => *value = scalar(random),
        _ => {}
    }
}

/// The parts of an object by their names, or those of an array by their ids.
fn parts(value: Option<&Value>) -> BTreeMap<String, &Value> {
    match value {
        Some(Value::Object(members)) => members.iter().map(|(name, value)| (name.clone(), value)).collect(),
        Some(Value::Array(elements)) => elements
            .iter()
            .map(|one| (format!("{:0>3}", one["id"].to_string()), one))
            .collect(),
        _ => BTreeMap::new(),
    }
}

/// The merge, with what clashes taken from `fallback`.
fn model(values: Sides<Option<&Value>>, fallback: Side) -> Option<Value> {
    if let Some(merged) = values.merged() {
        return merged.cloned();
    }
    let (Some(ours @ (Value::Object(_) | Value::Array(_))), Some(_)) = (values.ours, values.theirs) else {
        return values.get(fallback).cloned();
    };
    let all = values.map(parts);
    let names = BTreeSet::from_iter(all.ours.keys().chain(all.theirs.keys()));
    let merged = names.into_iter().filter_map(|name| {
        Some((
            name.clone(),
            model(all.as_ref().map(|own| own.get(name).copied()), fallback)?,
        ))
    });
    Some(if ours.is_object() {
        Value::Object(merged.collect())
    } else {
        merged.map(|(_, one)| one).collect()
    })
}

#[derive(Clone, Copy, Debug)]
struct Layout {
    /// `None` for one line.
    indent: Option<&'static str>,
    colon: &'static str,
    line_end: &'static str,
    has_comments: bool,
    has_last_commas: bool,
    has_bom: bool,
    has_last_line_end: bool,
}

impl Layout {
    fn random(random: &mut Rng) -> Self {
        let indent = pick(random, &[None, Some("  "), Some("  "), Some("    "), Some("\t")]);
        Self {
            indent,
            colon: pick(random, &[": ", ":"]),
            line_end: pick(random, &["\n", "\n", "\r\n"]),
            has_comments: indent.is_some() && random.u8(..3) == 0,
            has_last_commas: indent.is_some() && random.u8(..4) == 0,
            has_bom: random.u8(..5) == 0,
            has_last_line_end: random.bool(),
        }
    }

    fn file(self, value: &Value) -> Vec<u8> {
        let bom = if self.has_bom { "\u{FEFF}" } else { "" };
        let end = if self.has_last_line_end { self.line_end } else { "" };
        format!("{bom}{}{end}", self.text(value, 0)).into_bytes()
    }

    fn text(self, value: &Value, depth: usize) -> String {
        let (open, close) = match value {
            Value::Object(_) => ("{", "}"),
            Value::Array(_) => ("[", "]"),
            // Another way to spell a letter.
            _ => return value.to_string().replace('é', "\\u00e9"),
        };
        let line = |depth: usize| {
            self.indent
                .map(|indent| format!("{}{}", self.line_end, indent.repeat(depth)))
        };
        let all = parts(Some(value));
        let mut text = open.to_owned();
        for (place, (name, part)) in all.iter().enumerate() {
            let space = if place > 0 && self.colon == ": " { " " } else { "" };
            let lead = line(depth + 1).unwrap_or(space.into());
            if self.has_comments && name.len() % 2 == 1 {
                text += &format!("{lead}/* Above \"{name}\" }} */");
            }
            let head = if value.is_object() {
                format!("{}{}", json!(name), self.colon)
            } else {
                String::new()
            };
            let comma = if place + 1 < all.len() || self.has_last_commas {
                ","
            } else {
                ""
            };
            let trail = if self.has_comments && name.len() != 3 {
                format!(" // Behind {name},")
            } else {
                String::new()
            };
            text += &format!("{lead}{head}{}{comma}{trail}", self.text(part, depth + 1));
        }
        text + &line(depth).filter(|_| !all.is_empty()).unwrap_or_default() + close
    }
}

fn parsed(file: &[u8]) -> Value {
    let mut folded = Vec::new();
    let text = file.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(file);
    fold(text, &mut folded).unwrap_or_else(|error| panic!("{error:?} in\n{}", text.as_bstr()));
    let mut value: Value = serde_json::from_slice(&on_one_line(&[&folded[..], b"\x0C"].concat())).unwrap();
    sort_arrays(&mut value);
    value
}

fn sort_arrays(value: &mut Value) {
    match value {
        Value::Object(members) => members.values_mut().for_each(sort_arrays),
        Value::Array(elements) => elements.sort_by_key(|element| element["id"].as_u64()),
        _ => {}
    }
}

fn versions(random: &mut Rng) -> Sides<Value> {
    let base = value(random, 0);
    let [ours, theirs] = [1, 2].map(|digit| {
        let mut side = base.clone();
        edit(random, &mut side, digit);
        side
    });
    Sides { base, ours, theirs }
}

fn spec() -> Spec {
    Spec {
        key: WantedKey::Named(vec!["id".into()]),
        ..Spec::GUESSED
    }
}

fn merged(files: Sides<Vec<u8>>) -> (Vec<u8>, usize) {
    let texts = files.map(|file| Arc::new(Bytes::from(file)));
    let merged = spec().merge(&MergeJob::new(&texts, &Options::default())).unwrap();
    (merged.text.joined().unwrap().to_vec(), merged.conflict_count)
}

/// `text` with the side that `choose` gives in each conflict.
fn keeping(text: &[u8], mut choose: impl FnMut() -> Side) -> Vec<u8> {
    let file = spec()
        .conflicts(&TableText::new("t.json", Bytes::from(text.to_vec())))
        .unwrap();
    let kept = file.replace_hunks(|hunk| Ok::<_, crate::store::Error>(hunk.texts().get(choose()).to_vec()));
    file.as_saved(kept.unwrap()).unwrap().to_vec()
}

/// The lines of a text, without their commas.
fn lines_of(text: &[u8]) -> BTreeSet<Vec<u8>> {
    text.lines().map(|line| line.replace(",", "")).collect()
}

#[test]
fn a_merge_gives_the_values_of_the_model_and_keeps_all_other_bytes() {
    let (mut clean_count, mut exact_count, mut unsure_count) = (0, 0, 0);
    for seed in 0..SEEDS {
        let mut random = Rng::with_seed(seed);
        let (values, layout) = (versions(&mut random), Layout::random(&mut random));
        let files = values.as_ref().map(|value| layout.file(value));
        let (text, conflict_count) = merged(files.clone());
        let Sides { base, ours, theirs } = &values;
        let context = format!("seed {seed}, {layout:?}:\n{base}\n{ours}\n{theirs}\n{}", text.as_bstr());
        // An object may be taken for a new version of the one that stood in its place, which the model never does.
        if text.contains_str("(unsure which row") {
            unsure_count += 1;
            parsed(&keeping(&text, || pick(&mut random, &Side::BOTH)));
            continue;
        }
        let expected = Side::BOTH.map(|side| model(values.as_ref().map(Some), side).unwrap());
        assert_eq!(conflict_count == 0, expected[0] == expected[1], "{context}");
        for (side, expected) in Side::BOTH.into_iter().zip(&expected) {
            let kept = keeping(&text, || side);
            assert_eq!(parsed(&kept), *expected, "{context}");
            // Names and ids are sorted in all versions, so the model's own text is the one right result. Only a
            // container that has been emptied may be on two lines.
            if kept == layout.file(expected) {
                exact_count += 1;
            } else if layout.indent.is_some() {
                let known =
                    BTreeSet::from_iter(files.as_ref().into_array().into_iter().flat_map(|file| lines_of(file)));
                assert!(lines_of(&kept).is_subset(&known), "{context}");
            }
        }
        parsed(&keeping(&text, || pick(&mut random, &Side::BOTH)));
        clean_count += u64::from(conflict_count == 0);
    }
    assert!((SEEDS / 4..SEEDS * 9 / 10).contains(&clean_count), "{clean_count}");
    assert!(unsure_count < SEEDS / 100, "{unsure_count}");
    assert!(exact_count > 2 * SEEDS * 97 / 100, "{exact_count}");
}

#[test]
fn changes_arrive_in_the_layout_that_the_other_side_has_changed_to() {
    for seed in 0..SEEDS / 3 {
        let mut random = Rng::with_seed(seed);
        let values = versions(&mut random);
        let [old, new] = [0, 1].map(|_| Layout {
            has_comments: false,
            has_last_commas: false,
            has_last_line_end: false,
            ..Layout::random(&mut random)
        });
        // An empty document doesn't show its layout.
        if [&values.base, &values.theirs]
            .into_iter()
            .any(|value| parts(Some(value)).is_empty())
        {
            continue;
        }
        let (base, relaid, edited) = (old.file(&values.base), new.file(&values.base), old.file(&values.theirs));
        for (ours, theirs) in [(relaid.clone(), edited.clone()), (edited, relaid)] {
            let (text, _) = merged(Sides {
                base: base.clone(),
                ours,
                theirs,
            });
            assert_eq!(
                text.as_bstr(),
                new.file(&values.theirs).as_bstr(),
                "seed {seed}: {old:?} to {new:?}"
            );
        }
    }
}

#[test]
fn a_document_comes_back_from_its_rows_byte_for_byte() {
    for seed in 0..SEEDS {
        let mut random = Rng::with_seed(seed);
        let mut text = Layout::random(&mut random).text(&value(&mut random, 0), 0);
        // Space and comments may stand anywhere between two tokens.
        let (old, new) = pick(
            &mut random,
            &[
                ("", ""),
                (",\n", "\n,"),
                ("\":", "\" /**/ :"),
                ("},", "} /* , */ ,"),
                ("{\n", "{ // Top\n\n"),
            ],
        );
        if !old.is_empty() && !text.contains("/*") {
            text = text.replace("\"}], \"", "0").replace(old, new);
        }
        let document = Document::parse(
            &TableText::new("t.json", Bytes::from(text.clone().into_bytes())),
            &spec(),
        )
        .unwrap();
        let rebuilt = document.with_rows(&document.rows().unwrap().text.bytes).unwrap();
        assert_eq!(unfolded(&rebuilt).as_bstr(), text, "seed {seed}");
    }
}

#[test]
fn the_scanner_takes_what_another_parser_takes_and_loses_no_byte() {
    let mut valid_count = 0;
    for seed in 0..10 * SEEDS {
        let mut random = Rng::with_seed(seed);
        let layout = Layout::random(&mut random);
        let mut text = layout.text(&value(&mut random, 0), 0).into_bytes();
        for _ in 0..random.usize(..3) {
            let at = random.usize(..text.len());
            let byte = pick(&mut random, b"{}[],:\"\\/* \n\r\x0B\x0C\x0E01-.et");
            match random.u8(..3) {
                0 => text[at] = byte,
                1 if text.len() > 1 => drop(text.remove(at)),
                _ => text.insert(at, byte),
            }
        }
        let mut folded = Vec::new();
        let is_taken = fold(&text, &mut folded).is_ok();
        assert!(
            is_taken || serde_json::from_slice::<Value>(&text).is_err(),
            "seed {seed}: {}",
            text.as_bstr()
        );
        if is_taken {
            valid_count += 1;
            assert_eq!(unfolded(&folded).as_bstr(), text.as_bstr(), "seed {seed}");
            crate::fuzz::document(&text);
        }
    }
    assert!((3 * SEEDS..9 * SEEDS).contains(&valid_count), "{valid_count}");
}
