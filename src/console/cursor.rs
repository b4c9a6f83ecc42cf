//! A place in a list that is longer than the screen.

use std::ops::Range;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cursor {
    pub index: usize,
    /// The index of the first line on screen.
    top: usize,
    /// How many lines the last frame had room for.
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
    /// Moves to `index` of a list that has changed, and stays on the same line of the screen.
    pub(super) fn place(&mut self, index: usize, length: usize) {
        let screen_line = self.index.saturating_sub(self.top);
        self.length = length;
        self.move_to(index);
        self.top = self.index.saturating_sub(screen_line);
    }

    pub(super) fn go(&mut self, motion: Motion) {
        let index = match motion {
            Motion::Lines(lines) => self.index.saturating_add_signed(lines),
            Motion::Pages(pages) => {
                let lines = pages.saturating_mul(self.page.max(1).cast_signed());
                self.index.saturating_add_signed(lines)
            }
            Motion::To(index) => index,
        };
        self.move_to(index);
    }

    /// Scrolls just enough to keep the cursor on the page, and returns the lines to draw.
    pub(super) fn list_window(&mut self, page: usize, length: usize) -> Range<usize> {
        self.page = page.max(1);
        self.length = length;
        self.move_to(self.index);

        let top_of_last_page = length.saturating_sub(self.page);
        let least_top = (self.index + 1).saturating_sub(self.page);
        self.top = self.top.min(top_of_last_page).clamp(least_top, self.index);
        self.top..length.min(self.top + page)
    }

    /// The lines to draw of a text that shows no cursor. `index` is then the first line on screen.
    pub(super) fn text_window(&mut self, page: usize, length: usize) -> Range<usize> {
        let top_of_last_page = length.saturating_sub(page);
        self.page = page;
        self.length = top_of_last_page + 1;
        self.move_to(self.index);
        self.index..length.min(self.index + page)
    }

    fn move_to(&mut self, index: usize) {
        self.index = index.min(self.length.saturating_sub(1));
    }
}
