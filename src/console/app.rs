//! The console's state. It does no input or output: it asks for those as effects.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Context;
use ratatui::layout::Rect;

use super::Preferences;
use super::changes::TuningEffect;
use super::columns::Column;
use super::cursor::Cursor;
use super::exporting::Export;
use super::keys::Keymap;
use super::prompt::Prompt;
use super::rows::Rows;
use super::saving::{Originals, SaveRequest};
use super::studies::{Assignment, Studies};
use super::theme::Theme;
use crate::builder::BuiltBlock;
use crate::engine::{Command, Health, Notice, Snapshot, Tuning};
use crate::files::shown;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Tab {
    #[default]
    Mempool,
    Block,
    Tuning,
    Tokens,
    Activity,
}

pub(super) enum Effect {
    Engine(Command),
    Export(Export),
    Study(Assignment),
    Save(SaveRequest),
    Copy(String),
    Mouse(bool),
    Suspend,
    Quit,
}

#[derive(Default)]
pub(super) enum Mode {
    #[default]
    Browsing,
    /// One transaction's detail fills the mempool view.
    Inspecting,
    Typing(Prompt),
    Help,
    Confirming(Question),
}

/// Something that happens only if the operator answers `y`.
pub(super) struct Question {
    pub situation: String,
    pub question: &'static str,
    pub effect: Effect,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Colouring {
    #[default]
    Token,
    Value,
}

/// What a click at a place on the last frame means.
#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    Tab(Tab),
    Heading(Column),
    /// A list, whose first line on screen is this.
    List(usize),
}

pub(super) struct App {
    pub title: String,
    pub preferences: Preferences,
    pub keymap: Keymap,
    /// The one in use is first.
    pub themes: Vec<Theme>,
    pub snapshot: Snapshot,
    /// The snapshot's, kept so that no frame works it out again.
    pub health: Health,
    /// What the operator has asked for. The block follows it.
    pub tuning: Tuning,
    pub undo: Vec<Tuning>,
    pub originals: Originals,
    /// What saving left of the settings. Its block is no news.
    pub saved_tuning: Option<Tuning>,
    pub last_change: Option<TuningEffect>,
    pub studies: Studies,
    pub tab: Tab,
    pub mode: Mode,
    pub message: Option<Notice>,
    pub rows: Rows,
    pub token_cursor: Cursor,
    /// Of the text on screen: the detail, the batches, the changes, the refusals or the help.
    pub scroll: Cursor,
    pub colouring: Colouring,
    pub targets: Vec<(Rect, Target)>,
    /// An export waits for the block of the latest settings.
    pub wants_export: bool,
    pub exports_under_way: usize,
    effects: VecDeque<Effect>,
}

impl Tab {
    pub(super) const ALL: [Self; 5] = [
        Self::Mempool,
        Self::Block,
        Self::Tuning,
        Self::Tokens,
        Self::Activity,
    ];
}

impl App {
    pub(super) fn new(
        title: String,
        tuning: Tuning,
        preferences: Preferences,
    ) -> anyhow::Result<Self> {
        let config_name = match &preferences.config {
            Some(path) => shown(path),
            None => "the config".into(),
        };
        let keymap = Keymap::new(&preferences.keys).context(config_name)?;
        let themes = Theme::all(preferences.theme.as_deref(), preferences.no_color)?;
        let snapshot = Snapshot::default();

        Ok(Self {
            title,
            keymap,
            themes,
            preferences,
            health: snapshot.health(),
            snapshot,
            tuning,
            undo: Vec::new(),
            originals: Originals::default(),
            saved_tuning: None,
            last_change: None,
            studies: Studies::default(),
            tab: Tab::default(),
            mode: Mode::default(),
            message: None,
            rows: Rows::default(),
            token_cursor: Cursor::default(),
            scroll: Cursor::default(),
            colouring: Colouring::default(),
            targets: Vec::new(),
            wants_export: false,
            exports_under_way: 0,
            effects: VecDeque::new(),
        })
    }

    pub(super) fn theme(&self) -> &Theme {
        &self.themes[0]
    }

    pub(super) fn block(&self) -> Option<&Arc<BuiltBlock>> {
        self.snapshot.block()
    }

    /// What the operator should know, though it keeps the process from none of its work.
    pub(super) fn notes(&self) -> Vec<String> {
        let mut notes = self.snapshot.notes.clone();
        notes.extend(self.snapshot.ignored.notes());
        if let Some(block) = self.block() {
            notes.extend(block.notes());
        }
        notes
    }

    pub(super) fn shows_filtered_list(&self) -> bool {
        self.tab == Tab::Mempool && !self.rows.filter.is_empty()
    }

    pub(super) fn is_exporting(&self) -> bool {
        // After a fault, the block that an export waits for may never come.
        let awaits_block = self.wants_export && self.snapshot.fault.is_none();
        self.exports_under_way > 0 || awaits_block
    }

    pub(super) fn ask(&mut self, effect: Effect) {
        if matches!(effect, Effect::Export(_)) {
            self.exports_under_way += 1;
        }
        self.effects.push_back(effect);
    }

    /// What was asked for, oldest first, and then a study if one is due.
    pub(super) fn next_effect(&mut self) -> Option<Effect> {
        if let Some(effect) = self.effects.pop_front() {
            return Some(effect);
        }
        let assignment = self.studies.due(self.tab, self.snapshot.view.as_deref())?;
        Some(Effect::Study(assignment))
    }

    pub(super) fn say(&mut self, text: impl Into<String>) {
        self.message = Some(Notice::done(text.into()));
    }

    pub(super) fn complain(&mut self, text: impl Into<String>) {
        self.message = Some(Notice::failed(text.into()));
    }
}
