//! Writes git's conflict markers.

pub struct Markers {
    pub size: usize,
    /// For the base, ours and theirs.
    pub labels: [String; 3],
}

impl Default for Markers {
    fn default() -> Self {
        Self { size: 7, labels: ["base", "ours", "theirs"].map(String::from) }
    }
}

impl Markers {
    /// Appends the texts of the base, ours and theirs between markers.
    pub fn write(&self, [base, ours, theirs]: [&[u8]; 3], out: &mut Vec<u8>) {
        let [base_label, our_label, their_label] = self.labels.each_ref().map(Some);
        let sections =
            [(b'<', our_label, ours), (b'|', base_label, base), (b'=', None, theirs), (b'>', their_label, b"")];
        for (sign, label, text) in sections {
            out.extend(std::iter::repeat_n(sign, self.size));
            if let Some(label) = label {
                out.push(b' ');
                out.extend_from_slice(label.as_bytes());
            }
            out.push(b'\n');
            out.extend_from_slice(text);
            if !text.is_empty() && !text.ends_with(b"\n") {
                out.push(b'\n');
            }
        }
    }
}
