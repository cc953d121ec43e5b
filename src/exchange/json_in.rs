//! JSON and JSON Lines: an array of objects, or one object after another.

use std::borrow::Cow;
use std::sync::Arc;

use super::csv_in::to_utf8;
use super::import::{NULL, Options, Rows};
use super::json_text::Json;
use super::{DataError, Error, ID_COLUMN};
use crate::format::{Field, FormatError, Id, Key, Value};
use crate::support::bytes::Bytes;

/// `is_lines` says that the file is JSON Lines. `progress` hears how many bytes of how many are read.
pub fn read(
    source: &Arc<Bytes>,
    is_lines: bool,
    options: &Options,
    rows: &mut Rows,
    progress: &dyn Fn(usize, usize),
) -> Result<(), Error> {
    const REPORT_EVERY: usize = 1 << 15;
    let (decoded, name) = (to_utf8(source, options.encoding, rows)?, rows.source.clone());
    let json = Json::new(&name, &decoded);
    let keys = options.keys.iter().filter(|key| *key != ID_COLUMN);
    rows.keys = keys.map(|key| Key::from_text(key.as_bytes()).into_owned()).collect();
    let is_array = json.text.trim_ascii_start().starts_with(b"[");
    let (mut count, mut previous) = (0, 0);
    let mut take = |object| {
        // In a file of one long line, rows go by their place instead.
        count += 1;
        previous = json.line_of(str::as_bytes(object)).max(previous + 1);
        if count % REPORT_EVERY == 0 {
            progress(object.as_ptr().addr() - json.text.as_ptr().addr(), json.text.len());
        }
        let (id, fields) = fields_of(&json, object, options)?;
        if id.is_none() && fields.iter().all(|(_, value)| *value == NULL) {
            return Ok(());
        }
        rows.push(previous, id, fields)
    };
    if is_array {
        return json.each_element(json.text, take);
    }
    if !is_lines {
        refuse_wrapper(&json)?;
    }
    json.values().try_for_each(|object| take(object?))
}

/// `{"users": [{…}, …]}` would otherwise become one record, with the whole table in a field.
fn refuse_wrapper(json: &Json) -> Result<(), Error> {
    let mut values = json.values();
    let only = values.next().unwrap_or_else(|| {
        Err(Error::at(
            json.name,
            0,
            DataError::Expected("JSON, but the file is empty"),
        ))
    })?;
    if values.next().is_some() {
        return Ok(());
    }
    let holds_objects = |value: &str| {
        value
            .strip_prefix('[')
            .is_some_and(|rest| rest.trim_start().starts_with('{'))
    };
    match json.members(only)?.into_iter().find(|(_, value)| holds_objects(value)) {
        Some((name, _)) => Err(json.error(only, DataError::Wrapped(name.into()))),
        None => Ok(()),
    }
}

fn fields_of<'a>(json: &Json<'a>, object: &'a str, options: &Options) -> Result<(Option<Id>, Vec<Field<'a>>), Error> {
    let (mut id, mut fields) = (None, Vec::with_capacity(8));
    for (name, value) in json.members(json.within_limit(object)?)? {
        let refuse = |problem| json.error(object, problem);
        match name {
            name if name.is_empty() => return Err(refuse(FormatError::EmptyKey)),
            name if name == ID_COLUMN && id.is_some() => {
                return Err(refuse(FormatError::RepeatedKey(ID_COLUMN.into())));
            }
            name if name == ID_COLUMN && ["null", "\"\""].contains(&value) => {}
            name if name == ID_COLUMN => id = Some(Id::parse(json.string(value)?.as_bytes()).map_err(refuse)?),
            Cow::Borrowed(name) => fields.push((Key::from_text(name.as_bytes()), value_of(json, value, options)?)),
            name => fields.push((
                Key::from_text(name.as_bytes()).into_owned(),
                value_of(json, value, options)?,
            )),
        }
    }
    fields.sort_by(|a, b| a.0.cmp(&b.0));
    match fields.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(json.error(object, FormatError::RepeatedKey(pair[0].0.stored().into()))),
        None => Ok((id, fields)),
    }
}

fn value_of<'a>(json: &Json<'a>, value: &'a str, options: &Options) -> Result<Value<'a>, Error> {
    let is_scalar = |value: &&str| !value.starts_with(['[', '{', 'n']);
    let scalar = |value: &'a str| match value.starts_with('"') {
        true if options.trim => json.string(value).map(|text| text.trim().to_owned().into()),
        true => json.string(value),
        false => Ok(Cow::Borrowed(value)),
    };
    let elements = value.starts_with('[').then(|| json.elements(value)).transpose()?;
    Ok(match elements.filter(|elements| elements.iter().all(is_scalar)) {
        Some(elements) => {
            let texts = elements.into_iter().map(scalar).collect::<Result<Vec<_>, _>>()?;
            Value::from_elements(texts.iter().map(|text| text.as_bytes()))
        }
        None if value == "null" => NULL,
        None if !is_scalar(&value) => Value::from_text(&on_one_line(value)).into_owned(),
        None => match scalar(value)? {
            Cow::Borrowed(text) => Value::from_text(text.as_bytes()),
            Cow::Owned(text) => Value::from_text(text.as_bytes()).into_owned(),
        },
    })
}

/// Deeper JSON stays as it is, unless it was spread over lines: that layout belongs to the file, not to the value.
fn on_one_line(value: &str) -> Vec<u8> {
    let (is_spread, mut in_string, mut escaped) = (value.contains('\n'), false, false);
    let is_kept = |&byte: &u8| {
        in_string ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        !is_spread || in_string || !byte.is_ascii_whitespace()
    };
    value.bytes().filter(is_kept).collect()
}
