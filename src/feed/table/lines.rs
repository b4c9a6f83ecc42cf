//! Line numbers from byte offsets.

/// Counts from the offset last asked for, so a walk through the file is linear.
pub(super) struct Lines<'a> {
    text: &'a [u8],
    offset: usize,
    line: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            text: text.as_bytes(),
            offset: 0,
            line: 1,
        }
    }

    pub fn line_at(&mut self, offset: usize) -> usize {
        let breaks = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
        let offset = offset.min(self.text.len());
        if offset >= self.offset {
            self.line += breaks(&self.text[self.offset..offset]);
        } else {
            self.line -= breaks(&self.text[offset..self.offset]);
        }
        self.offset = offset;
        self.line
    }
}
