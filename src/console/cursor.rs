//! A place in a list that is longer than the screen.

use std::ops::Range;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cursor {
    pub at: usize,
    /// The first line on screen.
    pub top: usize,
    page: usize,
    length: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Motion {
    Lines(isize),
    Pages(isize),
    To(usize),
}

impl Cursor {
    /// Keeps the cursor in a list of `length`, and on its line of the screen.
    pub(super) fn place(&mut self, at: usize, length: usize) {
        let line = self.at.saturating_sub(self.top);
        (self.at, self.length) = (at.min(length.saturating_sub(1)), length);
        self.top = self.at.saturating_sub(line);
    }

    pub(super) fn go(&mut self, motion: Motion) {
        let at = match motion {
            Motion::Lines(lines) => self.at.saturating_add_signed(lines),
            Motion::Pages(pages) => self
                .at
                .saturating_add_signed(pages.saturating_mul(self.page.max(1).cast_signed())),
            Motion::To(at) => at,
        };
        self.at = at.min(self.length.saturating_sub(1));
    }

    /// The lines to draw on a page, with the cursor among them.
    pub(super) fn window(&mut self, page: usize, length: usize) -> Range<usize> {
        (self.page, self.length, self.at) =
            (page.max(1), length, self.at.min(length.saturating_sub(1)));
        self.top = self
            .top
            .min(length.saturating_sub(self.page))
            .clamp((self.at + 1).saturating_sub(self.page), self.at);
        self.top..length.min(self.top + page)
    }

    /// For text that scrolls and has no cursor to show: the place is then the first line on screen.
    pub(super) fn scrolled(&mut self, page: usize, length: usize) -> Range<usize> {
        self.length = length.saturating_sub(page) + 1;
        (self.page, self.at) = (page, self.at.min(self.length - 1));
        self.at..length.min(self.at + page)
    }
}
