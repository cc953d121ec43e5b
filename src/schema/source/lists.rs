//! Changes to what has commas between its items: a list, or an inline table.

use super::outline::{Span, after_comma, line_end, line_start};
use super::{Source, is_comment};
use crate::schema::draft::toml_string;

impl Source {
    /// Adds a string to the end of the list at `path`, or starts the list.
    pub fn push_string(&mut self, path: &[&str], string: &str) {
        self.insert_element(path, self.strings(path).len(), &toml_string(string));
    }

    /// Puts an element, which is spelled as in TOML, into the list at `path` so that it has this `index`.
    pub fn insert_element(&mut self, path: &[&str], index: usize, spelled: &str) {
        let Some(entry) = self.outline.entry(path) else {
            return self.set(path, &format!("[{spelled}]"));
        };
        match (entry.elements.iter().take(index).next_back(), entry.elements.first()) {
            (Some(before), _) => self.insert_item_after(before.span.clone(), spelled),
            (None, Some(first)) => {
                let first = first.span.clone();
                let moved = self.text[first.clone()].to_owned();
                self.insert_item_after(first.clone(), &moved);
                self.splice(first, spelled);
            }
            (None, None) => self.insert(entry.value.start + 1, spelled),
        }
    }

    /// Takes a string out of the list at `path`.
    pub fn remove_string(&mut self, path: &[&str], string: &str) {
        while let Some(span) = self.find_string(path, string) {
            self.remove_item(span);
        }
    }

    /// Replaces a string in the list at `path`, and in the lists in it.
    pub fn replace_string(&mut self, path: &[&str], old: &str, new: &str) {
        while old != new
            && let Some(span) = self.find_string(path, old)
        {
            self.respell(span, new);
        }
    }

    fn find_string(&self, path: &[&str], string: &str) -> Option<Span> {
        let outer = &self.outline.entry(path)?.elements;
        let mut elements = outer.iter().chain(outer.iter().flat_map(|element| &element.elements));
        let found = elements.find(|element| element.string.as_deref() == Some(string))?;
        Some(found.span.clone())
    }

    /// Whether an element of a list, or an entry in braces, has its lines to itself.
    fn has_own_lines(&self, item: &Span) -> bool {
        let before = &self.text[line_start(&self.text, item.start)..item.start];
        let after = self.text[item.end..line_end(&self.text, item.end)].trim_start_matches([' ', '\t', ',']);
        before.trim().is_empty() && (after.trim().is_empty() || is_comment(after))
    }

    /// Adds to a list or an inline table, on a new line if `item` has its own.
    pub(super) fn insert_item_after(&mut self, item: Span, new: &str) {
        let end = line_end(&self.text, item.end);
        let comma = after_comma(&self.text, item.end);
        if !self.has_own_lines(&item) || comma.is_some_and(|comma| comma > end) {
            return self.insert(item.end, &format!(", {new}"));
        }
        let indent = &self.text[line_start(&self.text, item.start)..item.start];
        let line_break = self.line_break();
        match comma {
            Some(_) => self.insert(end, &format!("{indent}{new},{line_break}")),
            None => {
                let rest = &self.text[item.end..end];
                self.splice(item.end..end, &format!(",{rest}{indent}{new}{line_break}"));
            }
        }
    }

    /// Removes from a list or an inline table, with one comma.
    pub(super) fn remove_item(&mut self, item: Span) {
        let end = line_end(&self.text, item.end);
        let comma = after_comma(&self.text, item.end);
        if self.has_own_lines(&item) && comma.is_none_or(|comma| comma <= end) {
            return self.splice(line_start(&self.text, item.start)..end, "");
        }
        let spaces = [' ', '\t'];
        let span = match comma {
            Some(comma) => item.start..self.text.len() - self.text[comma..].trim_start_matches(spaces).len(),
            None => self.text[..item.start].trim_end_matches([' ', '\t', ',']).len()..item.end,
        };
        self.splice(span, "");
    }
}
