//! What each comment of a schema is about, so that it can be found again in another version of the text.

use std::collections::HashSet;

use super::outline::{Element, Form, Span, line_end, line_start};
use super::{Source, is_comment};

/// Where comments can stand.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Place {
    /// That of a field or a rule. An element of a list adds itself to the path of the list.
    pub path: Vec<String>,
    pub position: Position,
}

/// Where comments stand in relation to what they are about.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Position {
    /// At the start of the file.
    Head,
    Above,
    AfterOpeningBracket,
    BeforeClosingBracket,
    /// At the end of its last line.
    Beside,
    /// Right under the last rule of a section.
    Below,
    /// At the end of the file.
    Tail,
}

/// The comments in one place, which may be none.
pub struct Comments {
    pub place: Place,
    /// Without their line breaks, and with the blank lines that belong to them.
    pub lines: Vec<String>,
    span: Span,
}

/// Something in the text that is no comment: a header, an entry, an element or a bracket.
struct Part {
    path: Vec<String>,
    span: Span,
    /// What the comments before it and after it are to it. With `None`, they are about another part.
    before: Option<Position>,
    after: Option<Position>,
}

impl Position {
    /// Whether a comment here shares its line with something else.
    pub fn ends_a_line(self) -> bool {
        matches!(self, Self::AfterOpeningBracket | Self::Beside)
    }
}

impl Source {
    /// Every place for comments, in the order of the text.
    pub fn comments(&self) -> Vec<Comments> {
        let parts = self.parts();
        let mut found = self.comments_below_tables();
        // Where something ends that the comments above a later part can't reach into.
        let mut ends = Vec::from_iter(parts.iter().map(|part| line_end(&self.text, part.span.end)));
        ends.extend(found.iter().map(|below| below.span.end));
        let first_start = parts.iter().map(|part| part.span.start).min();
        let head_end = first_start.map_or(self.text.len(), |start| self.comments_start(start));
        ends.push(head_end);
        ends.sort_unstable();
        found.insert(0, self.comments_in(&[], Position::Head, 0..head_end));

        for part in &parts {
            let line = line_start(&self.text, part.span.start);
            if let Some(position) = part.before
                && self.text[line..part.span.start]
                    .trim_matches([' ', '\t', ','])
                    .is_empty()
            {
                let floor = ends[..ends.partition_point(|end| *end <= line)].last().unwrap_or(&line);
                found.push(self.comments_in(&part.path, position, self.first_comment(*floor..line)..line));
            }
            if let Some(position) = part.after
                && let Some(span) = self.rest_of_line(part.span.end)
            {
                found.push(self.comments_in(&part.path, position, span));
            }
        }

        let end = self.text.len();
        let after_all = ends.last().copied().unwrap_or(end);
        let has_tail = self.first_comment(after_all..end) < end;
        found.push(self.comments_in(&[], Position::Tail, if has_tail { after_all } else { end }..end));
        found.sort_by_key(|comments| comments.span.start);
        found
    }

    /// Gives places other lines. They must come from [`Self::comments`] of this very text, and be in its order.
    pub fn replace_comments(&mut self, changes: &[(&Comments, Vec<String>)]) {
        let mut text = String::new();
        let mut copied = 0;
        for (old, lines) in changes {
            text.push_str(&self.text[copied..old.span.start.max(copied)]);
            copied = old.span.end.max(copied);
            if old.place.position.ends_a_line() {
                text.push_str(&lines.concat());
                continue;
            }
            for line in lines {
                if !text.is_empty() && !text.ends_with('\n') {
                    text.push_str(self.line_break());
                }
                text.push_str(line);
                text.push_str(self.line_break());
            }
        }
        text.push_str(&self.text[copied..]);
        *self = Self::new(&text);
    }

    fn comments_below_tables(&self) -> Vec<Comments> {
        let mut found = Vec::new();
        for table in self.outline.tables.iter().filter(|table| !table.is_inline()) {
            let last = self
                .outline
                .entries
                .iter()
                .rfind(|entry| entry.table.form == table.form);
            let end = match (last, &table.form) {
                (Some(entry), _) => entry.span.end,
                (None, Form::Section(header)) => header.end,
                (None, _) => continue,
            };
            let start = line_end(&self.text, end);
            found.push(self.comments_in(&table.path, Position::Below, start..self.comments_end(start)));
        }
        found
    }

    fn comments_in(&self, path: &[String], position: Position, span: Span) -> Comments {
        let path = path.into();
        Comments {
            place: Place { path, position },
            lines: self.text[span.clone()].lines().map(str::to_owned).collect(),
            span,
        }
    }

    /// The start of the first comment among these lines, or else their end.
    fn first_comment(&self, lines: Span) -> usize {
        let blank = self.text[lines.clone()]
            .split_inclusive('\n')
            .take_while(|line| !is_comment(line));
        lines.start + blank.map(str::len).sum::<usize>()
    }

    /// The comment that ends the line, with the spaces before it. `None` if more than that and a comma follows `at`.
    fn rest_of_line(&self, at: usize) -> Option<Span> {
        let rest = self.text[at..line_end(&self.text, at)].trim_end_matches(['\r', '\n']);
        let end = at + rest.len();
        let rest = rest.trim_start().strip_prefix(',').unwrap_or(rest);
        if is_comment(rest) {
            Some(end - rest.len()..end)
        } else {
            rest.trim().is_empty().then_some(end..end)
        }
    }

    fn parts(&self) -> Vec<Part> {
        let mut parts = Vec::new();
        for table in &self.outline.tables {
            if let Form::Section(header) = &table.form {
                parts.push(Part::whole(&table.path, header.clone()));
            }
        }
        let mut dotted_fields = HashSet::new();
        for entry in &self.outline.entries {
            let mut part = Part::whole(&entry.path, entry.span.clone());
            // With dotted keys a field has no header, so what stands above its first rule is about the field.
            let is_dotted_rule = entry.path.len() == 3 && entry.table.path.len() < 2;
            if is_dotted_rule && dotted_fields.insert(&entry.path[1]) {
                part.before = None;
                parts.push(Part {
                    after: None,
                    ..Part::whole(&entry.path[..2], entry.span.clone())
                });
            }
            parts.push(part);
            self.add_parts_within(&entry.path, &entry.value, &entry.elements, &mut parts);
        }
        parts
    }

    fn add_parts_within(&self, path: &[String], value: &Span, elements: &[Element], parts: &mut Vec<Part>) {
        if !self.text[value.clone()].starts_with(['[', '{']) {
            return;
        }
        parts.push(Part {
            before: None,
            after: Some(Position::AfterOpeningBracket),
            ..Part::whole(path, value.start..value.start + 1)
        });
        for (index, element) in elements.iter().enumerate() {
            let name = element.string.clone().unwrap_or_else(|| index.to_string());
            let path = [path, &[name]].concat();
            parts.push(Part::whole(&path, element.span.clone()));
            self.add_parts_within(&path, &element.span, &element.elements, parts);
        }
        parts.push(Part {
            before: Some(Position::BeforeClosingBracket),
            after: None,
            ..Part::whole(path, value.end - 1..value.end)
        });
    }
}

impl Part {
    fn whole(path: &[String], span: Span) -> Self {
        Self {
            path: path.into(),
            span,
            before: Some(Position::Above),
            after: Some(Position::Beside),
        }
    }
}
