//! The fields of a Parquet schema as a tree, and the value that each has in a row.
//!
//! A list of plain values becomes an array. Anything deeper becomes a string that holds its JSON, as in a JSON import.

use std::ops::Range;

use parquet::basic::{ConvertedType, Repetition};
use parquet::schema::types::Type as Field;

use super::damaged;
use super::leaf::Batch;
use super::spelling::Meaning;
use crate::exchange::DataError;
use crate::exchange::import::NULL;
use crate::model::decimal::Decimal;
use crate::model::{FormatError, Value, limits};
use crate::schema::Type;
use crate::text::json::write_string;

/// One field, at any depth.
pub(super) struct Node {
    /// The definition level from which it is not null.
    present_at: i16,
    /// The numbers of the leaves in it. There is at least one.
    leaves: Range<usize>,
    shape: Shape,
}

enum Shape {
    Leaf(Meaning),
    Struct(Vec<(String, Node)>),
    List(Box<List>),
    /// The element is a struct of a key and a value.
    Map(Box<List>),
}

struct List {
    /// The definition level from which it is not empty.
    filled_at: i16,
    /// The repetition level of each element but the first.
    depth: i16,
    element: Node,
}

/// The levels of the field that is being added to the tree.
#[derive(Clone, Copy, Default)]
struct Levels {
    definition: i16,
    repetition: i16,
}

impl Levels {
    fn inside_list(self) -> Self {
        Self {
            definition: self.definition + 1,
            repetition: self.repetition + 1,
        }
    }
}

/// Makes the nodes of a schema, in its order.
pub(super) struct TreeBuilder<'a> {
    /// One for each leaf.
    meanings: &'a [Meaning],
    next_leaf: usize,
    depth: usize,
}

impl<'a> TreeBuilder<'a> {
    /// `meanings` has one for each leaf of the schema.
    pub fn new(meanings: &'a [Meaning]) -> Self {
        Self {
            meanings,
            next_leaf: 0,
            depth: 0,
        }
    }

    /// The node for the next field at the top of the schema.
    pub fn column(&mut self, field: &Field) -> Result<Node, DataError> {
        self.field(field, Levels::default())
    }

    /// `levels` are those of the parent.
    fn field(&mut self, field: &Field, mut levels: Levels) -> Result<Node, DataError> {
        match repetition_of(field) {
            // An old way to write a list, without a group around it.
            Repetition::REPEATED => {
                let element = self.content(field, levels.inside_list())?;
                Ok(list_of(element, levels, Shape::List))
            }
            Repetition::OPTIONAL => {
                levels.definition += 1;
                self.content(field, levels)
            }
            Repetition::REQUIRED => self.content(field, levels),
        }
    }

    /// `levels` are those of `field` itself.
    fn content(&mut self, field: &Field, levels: Levels) -> Result<Node, DataError> {
        if self.depth > limits::NESTING {
            return Err(damaged("its fields are nested too deeply"));
        }
        let first_leaf = self.next_leaf;
        let shape = if field.is_primitive() {
            self.next_leaf += 1;
            Shape::Leaf(self.meanings[first_leaf])
        } else {
            self.depth += 1;
            let shape = self.group(field, levels)?;
            self.depth -= 1;
            shape
        };
        if self.next_leaf == first_leaf {
            return Err(damaged("it has a group without fields"));
        }
        Ok(Node {
            present_at: levels.definition,
            leaves: first_leaf..self.next_leaf,
            shape,
        })
    }

    fn group(&mut self, group: &Field, levels: Levels) -> Result<Shape, DataError> {
        let kind = group.get_basic_info().converted_type();
        if let [repeated] = group.get_fields()
            && repetition_of(repeated) == Repetition::REPEATED
        {
            let inner = if repeated.is_group() {
                repeated.get_fields()
            } else {
                &[]
            };
            // In older files the repeated field may be the element itself.
            let is_element = repeated.name() == "array" || repeated.name().ends_with("_tuple");
            let (element, make): (_, fn(_) -> _) = match (kind, inner) {
                (ConvertedType::LIST, [only]) if !is_element => (self.field(only, levels.inside_list())?, Shape::List),
                (ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE, [_, _]) => {
                    (self.content(repeated, levels.inside_list())?, Shape::Map)
                }
                (ConvertedType::LIST | ConvertedType::MAP, _) => {
                    (self.content(repeated, levels.inside_list())?, Shape::List)
                }
                _ => return self.fields_of(group, levels),
            };
            return Ok(list_of(element, levels, make).shape);
        }
        self.fields_of(group, levels)
    }

    fn fields_of(&mut self, group: &Field, levels: Levels) -> Result<Shape, DataError> {
        let mut fields = Vec::new();
        for field in group.get_fields() {
            fields.push((field.name().into(), self.field(field, levels)?));
        }
        Ok(Shape::Struct(fields))
    }
}

fn repetition_of(field: &Field) -> Repetition {
    let info = field.get_basic_info();
    if info.has_repetition() {
        info.repetition()
    } else {
        Repetition::REQUIRED
    }
}

/// `levels` are those of the list itself.
fn list_of(element: Node, levels: Levels, make: fn(Box<List>) -> Shape) -> Node {
    let inside = levels.inside_list();
    Node {
        present_at: levels.definition,
        leaves: element.leaves.clone(),
        shape: make(Box::new(List {
            filled_at: inside.definition,
            depth: inside.repetition,
            element,
        })),
    }
}

fn missing_value() -> DataError {
    damaged("a column has too few values")
}

impl Node {
    /// The numbers of its leaves.
    pub fn leaves(&self) -> Range<usize> {
        self.leaves.clone()
    }

    /// The type that a schema gives its values.
    pub fn schema_type(&self) -> Option<Type> {
        match &self.shape {
            Shape::Leaf(meaning) => meaning.schema_type(),
            Shape::List(list) if matches!(list.element.shape, Shape::Leaf(_)) => Some(Type::Array),
            _ => Some(Type::String),
        }
    }

    /// Takes its value in the next row. `batches` are those of its own leaves.
    #[inline]
    pub fn take_value<'b>(&self, batches: &'b mut [Batch]) -> Result<Value<'b>, DataError> {
        let Shape::Leaf(_) = self.shape else {
            return self.take_nested_value(batches);
        };
        if batches[0].definition() < self.present_at {
            batches[0].skip();
            return Ok(NULL);
        }
        batches[0].take_as_value().ok_or_else(missing_value)
    }

    fn take_nested_value(&self, batches: &mut [Batch]) -> Result<Value<'static>, DataError> {
        let mut writer = JsonWriter {
            batches,
            first_leaf: self.leaves.start,
            json: Vec::new(),
            plain_values: Vec::new(),
            has_null: false,
        };
        writer.write(self)?;
        Ok(if writer.json == b"null" {
            NULL
        } else if self.schema_type() == Some(Type::Array) && !writer.has_null {
            Value::from_elements(writer.plain_values)
        } else {
            Value::from_text(&writer.json).into_owned()
        })
    }
}

/// Writes one nested value.
struct JsonWriter<'b> {
    batches: &'b mut [Batch],
    /// The number of the leaf that the first of the `batches` is for.
    first_leaf: usize,
    json: Vec<u8>,
    /// The text of each value in a leaf.
    plain_values: Vec<Vec<u8>>,
    has_null: bool,
}

impl JsonWriter<'_> {
    /// The batch whose levels tell about `node`. Those of its other leaves say the same.
    fn batch_of(&mut self, node: &Node) -> &mut Batch {
        &mut self.batches[node.leaves.start - self.first_leaf]
    }

    /// What is null or empty has one entry in each of its leaves.
    fn skip(&mut self, node: &Node) {
        for leaf in node.leaves() {
            self.batches[leaf - self.first_leaf].skip();
        }
    }

    fn write(&mut self, node: &Node) -> Result<(), DataError> {
        if self.json.len() > limits::LINE {
            return Err(FormatError::LongLine.into());
        }
        if self.batch_of(node).definition() < node.present_at {
            self.skip(node);
            self.has_null = true;
            self.json.extend_from_slice(b"null");
            return Ok(());
        }
        match &node.shape {
            Shape::Leaf(meaning) => self.write_leaf(node, *meaning),
            Shape::List(list) => self.write_elements(list, *b"[]", Self::write),
            Shape::Map(list) => self.write_elements(list, *b"{}", Self::write_entry),
            Shape::Struct(fields) => {
                for (index, (name, field)) in fields.iter().enumerate() {
                    self.json.push(if index == 0 { b'{' } else { b',' });
                    self.write_text(name.as_bytes());
                    self.json.push(b':');
                    self.write(field)?;
                }
                self.json.push(b'}');
                Ok(())
            }
        }
    }

    fn write_text(&mut self, text: &[u8]) {
        // Writing to memory can't fail.
        let _ = write_string(&mut self.json, text);
    }

    fn write_leaf(&mut self, node: &Node, meaning: Meaning) -> Result<(), DataError> {
        let text = self.batch_of(node).take().ok_or_else(missing_value)?.to_vec();
        let is_bare = match meaning.schema_type() {
            Some(Type::Boolean) => true,
            // JSON has no NaN.
            Some(Type::Integer | Type::Number) => Decimal::parse(&text).is_some(),
            _ => false,
        };
        if is_bare {
            self.json.extend_from_slice(&text);
        } else {
            self.write_text(&text);
        }
        self.plain_values.push(text);
        Ok(())
    }

    fn write_elements(
        &mut self,
        list: &List,
        [opening, closing]: [u8; 2],
        write_element: fn(&mut Self, &Node) -> Result<(), DataError>,
    ) -> Result<(), DataError> {
        self.json.push(opening);
        if self.batch_of(&list.element).definition() < list.filled_at {
            self.skip(&list.element);
        } else {
            write_element(self, &list.element)?;
            while self.batch_of(&list.element).continues_list(list.depth) {
                self.json.push(b',');
                write_element(self, &list.element)?;
            }
        }
        self.json.push(closing);
        Ok(())
    }

    /// Writes a key and its value. In JSON a name is a string, so any other key is put in quotes.
    fn write_entry(&mut self, entry: &Node) -> Result<(), DataError> {
        let Shape::Struct(fields) = &entry.shape else {
            return Err(damaged("a map has no keys"));
        };
        let start = self.json.len();
        self.write(&fields[0].1)?;
        if self.json[start] != b'"' {
            let key = self.json.split_off(start);
            self.write_text(&key);
        }
        self.json.push(b':');
        self.write(&fields[1].1)
    }
}
