//! Line numbers from byte offsets.

/// Counts from the offset last asked for, so a walk through the file is linear.
pub(super) struct LineCounter<'a> {
    text: &'a [u8],
    offset: usize,
    line: usize,
}

impl<'a> LineCounter<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            text: text.as_bytes(),
            offset: 0,
            line: 1,
        }
    }

    pub fn line_at(&mut self, offset: usize) -> usize {
        let offset = offset.min(self.text.len());
        if offset >= self.offset {
            self.line += count_line_ends(&self.text[self.offset..offset]);
        } else {
            self.line -= count_line_ends(&self.text[offset..self.offset]);
        }
        self.offset = offset;
        self.line
    }
}

fn count_line_ends(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte == b'\n').count()
}
