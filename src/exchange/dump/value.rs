//! Reads one tagged value of a dump, such as `{"type":"uint64","value":30}`. It must fit its tag and its column.

use super::columns::Column;
use super::object::Object;
use super::{Tag, is_uint64};
use crate::exchange::import::NULL;
use crate::exchange::json_text::Json;
use crate::exchange::{DataError, Error};
use crate::model::Value;
use crate::schema::Type;

/// The value of the object `tagged`, or [`NULL`].
pub(super) fn read<'a>(json: &Json<'a>, column: &Column, tagged: &'a str) -> Result<Value<'static>, Error> {
    let object = Object::new(json, tagged)?;
    let name = json.string(object.get(r#""type""#)?)?;
    let Some(tag) = Tag::named(&name) else {
        return Err(object.error(DataError::Unsupported {
            what: "the tag",
            found: name.into(),
            supported: "uint64, string, bool, null, bytes or array",
        }));
    };
    check_fits(tag, column).map_err(|error| object.error(error))?;
    let value = match tag {
        Tag::Null => NULL,
        Tag::String => owned(&json.string(object.get(r#""value""#)?)?),
        Tag::Bytes => owned(&json.string(object.get(r#""value_base64""#)?)?),
        Tag::Uint64 | Tag::Bool => owned(object.get(r#""value""#)?),
        Tag::Array => {
            let mut texts = Vec::new();
            for element in json.elements(object.get(r#""value""#)?)? {
                texts.push(json.string(element)?);
            }
            Value::from_elements(texts.iter().map(|text| text.as_bytes()))
        }
    };
    let expected = match tag {
        Tag::Bytes if !Type::Bytes.accepts(&value) => "valid base64",
        Tag::Bool if !Type::Boolean.accepts(&value) => "true or false",
        Tag::Uint64 if !is_uint64(value.stored()) => "a whole number that fits a uint64",
        _ => return Ok(value),
    };
    Err(object.error(DataError::Expected(expected)))
}

fn owned(text: &str) -> Value<'static> {
    Value::from_text(text.as_bytes()).into_owned()
}

/// Fails unless `column` may hold a value with this tag.
fn check_fits(tag: Tag, column: &Column) -> Result<(), DataError> {
    let expected = match (tag, column.tag) {
        (Tag::Null, _) if column.is_nullable && !column.is_primary => return Ok(()),
        (Tag::Null, _) => "no nulls",
        // One field may hold strings in some records and arrays in others.
        (Tag::Array, Some(Tag::String)) => return Ok(()),
        (_, Some(expected)) if tag != expected => expected.name(),
        _ => return Ok(()),
    };
    Err(DataError::WrongTag {
        column: column.key.name(),
        expected: expected.into(),
        tag: tag.name().into(),
    })
}
