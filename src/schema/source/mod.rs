//! The text of a schema while it is changed. Each change replaces a few bytes, and all others stay.
//!
//! `toml_edit` only tells where things are. If it wrote the text too, it would change line ends and regroup dotted keys.

mod comments;
mod lists;
mod outline;
mod rules;

pub use comments::{Comments, Place, Position};
pub use rules::WrittenRule;

use super::draft::{toml_key, toml_string};
use outline::{Form, Outline, Span, Table, is_within, line_end, line_start};

/// The word that the rules of all fields are under.
pub const FIELDS: &str = "fields";

/// A TOML text, and its outline.
#[derive(Clone)]
pub struct Source {
    text: String,
    outline: Outline,
}

impl Source {
    pub fn new(text: &str) -> Self {
        Self {
            text: text.into(),
            outline: Outline::of(text),
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn into_text(self) -> String {
        self.text
    }

    /// The name of each field that is written under `fields`, in the order of the text.
    pub fn fields(&self) -> Vec<String> {
        let mut fields = Vec::from_iter(self.outline.names.iter().filter(|(path, _)| is_field(path)));
        fields.sort_by_key(|(_, span)| span.start);
        fields.into_iter().map(|(path, _)| path[1].clone()).collect()
    }

    /// Whether the text has a table or an entry at `path`.
    pub fn has(&self, path: &[&str]) -> bool {
        self.outline.name(path).is_some()
    }

    /// The strings in the list at `path`.
    pub fn strings(&self, path: &[&str]) -> Vec<String> {
        let elements = self.outline.entry(path).into_iter().flat_map(|entry| &entry.elements);
        elements.filter_map(|element| element.string.clone()).collect()
    }

    /// Gives the rule at `path` a value, which is spelled as in TOML.
    pub fn set(&mut self, path: &[&str], value: &str) {
        if let Some(entry) = self.outline.entry(path) {
            if self.text[entry.value.clone()] != *value {
                self.splice(entry.value.clone(), &self.with_own_line_breaks(value));
            }
            return;
        }
        if let [FIELDS, field, _] = path {
            self.add_field(field);
        }
        self.add_entry(path, &self.with_own_line_breaks(value));
    }

    /// Gives the entry at `path` a string for its value, in the kind of quotes that it has.
    pub fn set_string(&mut self, path: &[&str], string: &str) {
        if let Some(entry) = self.outline.entry(path) {
            self.respell(entry.value.clone(), string);
        }
    }

    /// Gives a field an empty section at the end, unless it has one. After an inline table, it gets one of those.
    pub fn add_field(&mut self, field: &str) {
        if self.has(&[FIELDS, field]) {
            return;
        }
        if self.has_inline_fields() {
            return self.add_entry(&[FIELDS, field], "{}");
        }
        self.append_section(&format!("[{FIELDS}.{}]\n", toml_key(field)), "\n");
    }

    /// Adds a field that `other` has, spelled as there if that fits here, and before the field that follows it there.
    /// Otherwise it is added without its rules.
    pub fn copy_field(&mut self, other: &Self, field: &str) {
        let path = [FIELDS, field];
        if self.has_inline_fields() {
            let inline = other.outline.entry(&path).map(|entry| &other.text[entry.value.clone()]);
            return self.add_entry(&path, &self.with_own_line_breaks(inline.unwrap_or("{}")));
        }
        let Some(lines) = other.section(&path) else {
            return self.add_field(field);
        };
        let section = format!("{}\n", other.text[lines.clone()].trim_end_matches(['\r', '\n']));
        let is_set_apart = lines.start == 0 || other.is_blank_line(line_start(&other.text, lines.start - 1));
        let gap = if is_set_apart { "\n" } else { "" };
        let mut following = other.fields().into_iter().skip_while(|name| name != field);
        match following.find_map(|name| self.section(&[FIELDS, &name])) {
            Some(next) => self.insert_lines(next.start, &format!("{section}{gap}")),
            None => self.append_section(&section, gap),
        }
    }

    /// Whether a new field must be an inline table, or would follow one.
    fn has_inline_fields(&self) -> bool {
        let last = self.fields().pop();
        let follows_inline = last.is_some_and(|last| self.outline.entry(&[FIELDS, &last]).is_some());
        follows_inline || self.outline.table(&[FIELDS]).is_some_and(Table::is_inline)
    }

    fn append_section(&mut self, section: &str, gap: &str) {
        let is_set_apart = self.text.lines().last().is_none_or(|line| line.trim().is_empty());
        let gap = if is_set_apart { "" } else { gap };
        self.insert_lines(self.text.len(), &format!("{gap}{section}"));
    }

    /// Gives a field another name, in its place.
    pub fn rename_field(&mut self, old: &str, new: &str) {
        // With dotted keys the name is written once for each rule.
        while old != new
            && let Some(span) = self.outline.name(&[FIELDS, old])
        {
            if self.text[span.clone()].starts_with(['"', '\'']) {
                self.respell(span, new);
            } else {
                self.splice(span, &toml_key(new));
            }
        }
    }

    /// Removes a rule, or a field with all its rules, and the comments that are attached to them.
    pub fn remove(&mut self, path: &[&str]) {
        if let Some(section) = self.section(path) {
            self.remove_lines(section);
        }
        while let Some(entry) = self.outline.entries.iter().find(|entry| is_within(&entry.path, path)) {
            if entry.table.is_inline() {
                self.remove_item(entry.span.clone());
            } else {
                self.remove_lines(self.comments_start(entry.span.start)..line_end(&self.text, entry.span.end));
            }
        }
        // Dotted keys spell a field by its rules alone, and a closed schema needs it even when it has none.
        if let [FIELDS, field, _] = path {
            self.add_field(field);
        }
    }

    /// Adds an entry after the last one that has the same parent, and spells it like that one.
    fn add_entry(&mut self, path: &[&str], value: &str) {
        let parent = &path[..path.len().saturating_sub(1)];
        let spelled_in = |table: &Table| {
            let names = Vec::from_iter(path[table.path.len()..].iter().map(|name| toml_key(name)));
            format!("{} = {value}", names.join("."))
        };
        let sibling = self.outline.entries.iter().rfind(|entry| {
            is_within(&entry.path, parent) && entry.path.len() > parent.len() && entry.table.path.len() <= parent.len()
        });
        if let Some(sibling) = sibling {
            let (span, entry) = (sibling.span.clone(), spelled_in(&sibling.table));
            if sibling.table.is_inline() {
                return self.insert_item_after(span, &entry);
            }
            return self.insert_line_after(span, &entry);
        }
        let Some(table) = self.outline.table(parent) else {
            return;
        };
        let entry = spelled_in(table);
        match table.form.clone() {
            Form::Section(header) => self.insert_line_after(header, &entry),
            Form::Inline(braces) if braces.len() == "{}".len() => self.splice(braces, &format!("{{ {entry} }}")),
            Form::Inline(braces) => self.insert(braces.start + 1, &format!(" {entry}")),
            Form::Top => match self.outline.tables.get(1).map(|first| &first.form) {
                Some(Form::Section(header)) => {
                    self.insert_lines(self.comments_start(header.start), &format!("{entry}\n\n"));
                }
                _ => self.insert_lines(self.text.len(), &format!("{entry}\n")),
            },
        }
    }

    /// The lines of the section at `path`, with the comments that touch it.
    fn section(&self, path: &[&str]) -> Option<Span> {
        let Form::Section(header) = &self.outline.table(path)?.form else {
            return None;
        };
        let last = self.outline.entries.iter().rfind(|entry| entry.table.path == path);
        let end = line_end(&self.text, last.map_or(header.end, |entry| entry.span.end));
        Some(self.comments_start(header.start)..self.comments_end(end))
    }

    /// The end of the comments that begin at the line `start`. Those that touch a later line are about that one.
    fn comments_end(&self, start: usize) -> usize {
        let comments = self.text[start..]
            .split_inclusive('\n')
            .take_while(|line| is_comment(line));
        let end = start + comments.map(str::len).sum::<usize>();
        if self.is_blank_line(end) { end } else { start }
    }

    /// The start of the comments right above the line at `at`. Those that open the file are about all of it.
    fn comments_start(&self, at: usize) -> usize {
        let line = line_start(&self.text, at);
        // A line of a long string can look like a comment.
        let values = self.outline.entries.iter().map(|entry| entry.span.end);
        let last_value = values.filter(|end| *end < line).max();
        let floor = last_value.map_or(0, |end| line_end(&self.text, end));
        let above = self.text[floor..line].split_inclusive('\n').rev();
        let start = line - above.take_while(|line| is_comment(line)).map(str::len).sum::<usize>();
        if start == 0 { line } else { start }
    }

    fn is_blank_line(&self, start: usize) -> bool {
        self.text[start..line_end(&self.text, start)].trim().is_empty()
    }

    /// Removes whole lines. If they stood between two gaps, one of those goes too.
    fn remove_lines(&mut self, mut lines: Span) {
        if self.is_blank_line(lines.end) {
            let above = line_start(&self.text, lines.start.saturating_sub(1));
            if lines.start == 0 {
                lines.end = line_end(&self.text, lines.end);
            } else if self.is_blank_line(above) {
                lines.start = above;
            }
        }
        self.splice(lines, "");
    }

    /// Adds a line below `above`, as deeply indented.
    fn insert_line_after(&mut self, above: Span, line: &str) {
        let indent = &self.text[line_start(&self.text, above.start)..above.start];
        self.insert_lines(line_end(&self.text, above.end), &format!("{indent}{line}\n"));
    }

    /// Adds lines at the start of a line, or at the end of the text, with the line breaks of the text.
    fn insert_lines(&mut self, at: usize, lines: &str) {
        let is_unfinished = at > 0 && !self.text[..at].ends_with('\n');
        let lines = if is_unfinished {
            format!("\n{lines}")
        } else {
            lines.into()
        };
        self.insert(at, &self.with_own_line_breaks(&lines));
    }

    fn with_own_line_breaks(&self, text: &str) -> String {
        text.replace("\r\n", "\n").replace('\n', self.line_break())
    }

    /// What ends the lines of the text.
    pub fn line_break(&self) -> &'static str {
        let is_crlf = self.text[..line_end(&self.text, 0)].ends_with("\r\n");
        if is_crlf { "\r\n" } else { "\n" }
    }

    /// Replaces the string at `span`. Single quotes stay if they can hold the new one.
    fn respell(&mut self, span: Span, string: &str) {
        let needs_escapes = string.contains(|character: char| character == '\'' || character.is_control());
        if self.text[span.clone()].starts_with('\'') && !needs_escapes {
            self.splice(span, &format!("'{string}'"));
        } else {
            self.splice(span, &toml_string(string));
        }
    }

    fn insert(&mut self, at: usize, text: &str) {
        self.splice(at..at, text);
    }

    fn splice(&mut self, span: Span, text: &str) {
        self.text.replace_range(span, text);
        self.outline = Outline::of(&self.text);
    }
}

fn is_field(path: &[String]) -> bool {
    path.len() == 2 && path[0] == FIELDS
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with('#')
}
