//! Takes the terminal over, and gives it back however the console ends.

use std::io::{self, BufWriter, Stdout, stdout};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::clipboard::CopyToClipboard;
use crossterm::event::{
    DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
};
use crossterm::terminal::{
    Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode,
};
use crossterm::{cursor, execute, style};
use ratatui::backend::CrosstermBackend;
use ratatui::{Frame, Terminal};

const BUFFER_BYTES: usize = 64 << 10;
/// As for any other panic in Rust.
const PANIC_EXIT_CODE: i32 = 101;

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

pub(super) struct Screen {
    /// Never dropped: its destructor prints, and so panics, when the terminal is gone.
    terminal: ManuallyDrop<Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    uses_mouse: bool,
}

impl Screen {
    pub(super) fn take(uses_mouse: bool) -> io::Result<Self> {
        // The theme obeys NO_COLOR. crossterm's own way would also clear bold and reverse video.
        style::force_color_output(true);
        give_back_on_panic();

        let output = BufWriter::with_capacity(BUFFER_BYTES, stdout());
        let terminal = Terminal::new(CrosstermBackend::new(output))?;
        let mut screen = Self {
            terminal: ManuallyDrop::new(terminal),
            uses_mouse,
        };
        screen.enter()?;
        Ok(screen)
    }

    pub(super) fn draw(&mut self, paint: impl FnOnce(&mut Frame)) -> io::Result<()> {
        self.terminal.draw(paint)?;
        Ok(())
    }

    /// By OSC 52, which also works over SSH.
    pub(super) fn copy(&mut self, text: &str) -> io::Result<()> {
        execute!(
            self.terminal.backend_mut(),
            CopyToClipboard::to_clipboard_from(text)
        )
    }

    pub(super) fn set_mouse(&mut self, is_on: bool) -> io::Result<()> {
        self.uses_mouse = is_on;
        if is_on {
            execute!(stdout(), EnableMouseCapture)
        } else {
            execute!(stdout(), DisableMouseCapture)
        }
    }

    /// Stops the process as Ctrl-Z would, and returns when it is continued.
    pub(super) fn suspend(&mut self) -> io::Result<()> {
        give_back();
        signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGTSTP)?;
        self.enter()
    }

    fn enter(&mut self) -> io::Result<()> {
        IS_TAKEN.store(true, Ordering::SeqCst);
        enable_raw_mode()?;
        execute!(
            stdout(),
            EnterAlternateScreen,
            EnableBracketedPaste,
            Clear(ClearType::All)
        )?;
        self.set_mouse(self.uses_mouse)?;
        // Forgets the last frame, so that the next is drawn whole.
        self.terminal.swap_buffers();
        Ok(())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        give_back();
    }
}

/// From here on, a panic on any thread restores the terminal, prints its message and ends the
/// process.
fn give_back_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        give_back();
        report(panic);
        std::process::exit(PANIC_EXIT_CODE);
    }));
}

/// Errors are ignored: the terminal may be gone.
fn give_back() {
    let was_taken = IS_TAKEN.swap(false, Ordering::SeqCst);
    if !was_taken {
        return;
    }
    let _ = execute!(
        stdout(),
        DisableMouseCapture,
        DisableBracketedPaste,
        style::ResetColor,
        LeaveAlternateScreen,
        cursor::Show
    );
    let _ = disable_raw_mode();
}
