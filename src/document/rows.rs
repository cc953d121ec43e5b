//! The records of a document as lines of JSON Lines, and back, without losing a byte.
//!
//! An object in an array is a row as it stands. A member `"Oak": {"hex": 1}` is the row `{"index": "Oak","hex": 1}`.
//! A bare value is in the member `value`, and a [`MARK`] at the end of its row tells it from an object with that member.

use std::borrow::Cow;
use std::collections::HashSet;

use bstr::ByteSlice;

use crate::plain::{self, Format, WantedKey};
use crate::store::Error;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool};
use crate::text::json::{self, Container, Entry, MARK};

/// The column that holds the name of a member.
pub const INDEX: &str = "index";
/// The column that holds a bare value.
pub const VALUE: &str = "value";
/// What is added to the name of a record's own member if that is [`INDEX`].
const SECOND: &str = ":2";

/// So many objects of an array are looked at to choose its key.
const SAMPLED: usize = if cfg!(test) { 3 } else { 1000 };

/// What the records are.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Shape {
    #[default]
    Elements,
    Members,
}

/// `text` as an array or an object.
pub fn container(text: &[u8]) -> Option<(Container<'_>, Shape)> {
    match Container::array(text) {
        Some(array) => Some((array, Shape::Elements)),
        None => Some((Container::object(text)?, Shape::Members)),
    }
}

/// How the rows of these versions of a container are read.
pub fn spec_for(versions: &[&Container], shape: Shape, wanted: &WantedKey) -> plain::Spec {
    let key = match (shape, wanted) {
        (Shape::Members, _) => WantedKey::Named(vec![INDEX.into()]),
        (Shape::Elements, WantedKey::Guessed) => {
            let mut usual = ["id", "_id", "name"].into_iter();
            let found = usual.find(|name| versions.iter().all(|array| tells_apart(array, name)));
            WantedKey::of(Vec::from_iter(found.map(String::from)))
        }
        (Shape::Elements, named) => named.clone(),
    };
    let format = Format::Jsonl;
    plain::Spec { format, key }
}

/// The values of the member `name` in the first objects of `array`.
pub fn sample<'a>(array: &Container<'a>, name: &str) -> Vec<Option<&'a [u8]>> {
    let value_in = |element| Some(Container::object(element)?.member(name.as_bytes())?.value);
    array
        .parts
        .iter()
        .take(SAMPLED)
        .map(|element| value_in(element.value))
        .collect()
}

/// Whether the objects in `array` have the member `name`, with few namesakes among them.
fn tells_apart(array: &Container, name: &str) -> bool {
    const OBJECTS_PER_NAMESAKE: usize = 20;
    let values = sample(array, name);
    let distinct = HashSet::<_>::from_iter(&values);
    !distinct.contains(&None) && values.len() - distinct.len() <= values.len() / OBJECTS_PER_NAMESAKE
}

/// The rows for the parts of `container`.
pub fn of_container(container: &Container, shape: Shape) -> Result<Bytes, Error> {
    let frame = container.frame().unwrap_or_default();
    let mut rows = Spool::default();
    for mut entry in container.entries() {
        if shape == Shape::Members || !entry.value.starts_with(b"{") {
            entry.value = object_for(&entry.head, &entry.value).into();
        }
        for piece in entry.row(&frame) {
            rows.push(piece).spilling()?;
        }
    }
    Ok(rows.finish().spilling()?)
}

/// The rows for the array `text`, and that array with only its first elements. `None` unless all of those are objects.
pub fn of_objects(text: &[u8]) -> Result<Option<(Bytes, Container<'_>)>, Error> {
    let mut rows = Spool::default();
    let mut written = Ok(());
    let mut are_objects = true;
    let array = Container::stream_array(text, SAMPLED, |entry, frame| {
        are_objects &= entry.value.starts_with(b"{");
        if are_objects && written.is_ok() {
            written = entry.row(frame).into_iter().try_for_each(|piece| rows.push(piece));
        }
    });
    let rows = written.and_then(|()| rows.finish()).spilling()?;
    Ok(array.filter(|_| are_objects).map(|array| (rows, array)))
}

/// The object of the row for a part with this `head`, which is empty in an array, and this `value`.
fn object_for(head: &[u8], value: &[u8]) -> Vec<u8> {
    let (name, colon) = json::split_head(head);
    let mut object = b"{".to_vec();
    if !head.is_empty() {
        object.extend([&json::quoted(INDEX), colon, name].concat());
    }
    let Some(inside) = value.strip_prefix(b"{") else {
        let comma: &[u8] = if head.is_empty() { b"" } else { b"," };
        object.extend([comma, &json::quoted(VALUE), b":", value, MARK, b"}"].concat());
        return object;
    };
    let is_empty = inside.get(json::skip_space(inside, 0)) == Some(&b'}');
    if !is_empty {
        object.push(b',');
    }
    object.extend_from_slice(&with_index_renamed(value, |name| Some(format!("{name}{SECOND}")))[1..]);
    object
}

/// `object`, in which each member called [`INDEX`], with or without [`SECOND`]s, has the name that `rename` gives it.
fn with_index_renamed(object: &[u8], rename: impl Fn(&str) -> Option<String>) -> Cow<'_, [u8]> {
    let parsed = object.contains_str(INDEX).then(|| Container::object(object));
    let Some(members) = parsed.flatten() else {
        return object.into();
    };
    let renamed = members.entries().map(|mut entry| {
        let (quoted, colon) = json::split_head(&entry.head);
        let name = String::from_utf8_lossy(&quoted[1..quoted.len() - 1]);
        if let Some(new) = rename(&name).filter(|_| name.trim_end_matches(SECOND) == INDEX) {
            entry.head = [&json::quoted(&new), colon].concat().into();
        }
        entry
    });
    members.frame().unwrap_or_default().around(renamed).into()
}

/// Turns rows into the parts of one container.
pub struct Reader {
    shape: Shape,
    /// Whether some record is an object with the member [`VALUE`]. Otherwise a new row with just that is a bare value.
    has_objects_with_value: bool,
}

impl Reader {
    /// For rows that were made from these `versions` of a container, and may have been changed.
    pub fn new(versions: &[&Container], shape: Shape) -> Self {
        let is_one = |part: &json::Part| {
            part.value.contains_str(VALUE)
                && Container::object(part.value).is_some_and(|object| object.member(VALUE.as_bytes()).is_some())
        };
        Self {
            shape,
            has_objects_with_value: versions.iter().flat_map(|container| &container.parts).any(is_one),
        }
    }

    /// For rows that were made from arrays which hold only objects.
    pub const OF_OBJECTS: Self = Self {
        shape: Shape::Elements,
        has_objects_with_value: true,
    };

    /// The part that `row`, which has no line end, stands for.
    #[inline]
    pub fn entry<'r>(&self, row: &'r [u8]) -> Entry<'r> {
        let mut entry = Entry::of_row(row);
        let first_name = &entry.value[json::skip_space(&entry.value, 1).min(entry.value.len())..];
        let is_object_in_array = self.shape == Shape::Elements && !first_name.starts_with(b"\"value\"");
        if !is_object_in_array && let Some((head, value)) = self.part_in(&entry.value) {
            (entry.head, entry.value) = (head.into(), value.into());
        }
        entry
    }

    /// The head and the value that the object of a row stands for.
    fn part_in(&self, row: &[u8]) -> Option<(Vec<u8>, Vec<u8>)> {
        let object = Container::object(row)?;
        let mut members = object.parts.clone();
        let mut head = Vec::new();
        let mut value = row.to_vec();
        if self.shape == Shape::Members {
            let place = members.iter().position(|member| *member.name() == *INDEX.as_bytes())?;
            let index = members.remove(place);
            let name = match index.value {
                [b'"', ..] => index.value.to_vec(),
                number => json::quoted(&String::from_utf8_lossy(number)),
            };
            head = [&name, index.colon()].concat();
            value = without_member(&object, place);
            value = with_index_renamed(&value, |name| name.strip_suffix(SECOND).map(String::from)).into_owned();
        }
        let is_marked = object.closing.ends_with(&[MARK, b"}"].concat());
        match members[..] {
            [only] if *only.name() == *VALUE.as_bytes() && (is_marked || !self.has_objects_with_value) => {
                Some((head, only.value.into()))
            }
            _ => Some((head, value)),
        }
    }
}

/// The text of `object` without the member at `place` and one comma.
fn without_member(object: &Container, place: usize) -> Vec<u8> {
    let mut text = object.opening.to_vec();
    for (own_place, member) in object.parts.iter().enumerate().filter(|(own, _)| *own != place) {
        // The space after the comma that followed the first member is the record's own.
        let comma = member.comma.strip_prefix(b",").filter(|_| (place, own_place) == (0, 1));
        text.extend([comma.unwrap_or(member.comma), member.head, member.value].concat());
    }
    text.extend_from_slice(object.closing);
    text
}
