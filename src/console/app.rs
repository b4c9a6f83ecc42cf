//! The console's state, and how news changes it. It does no input or output: it asks for those as effects.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use ratatui::layout::Rect;

use super::Preferences;
use super::changes::Change;
use super::columns::Column;
use super::cursor::Cursor;
use super::exporting::{Export, Exported};
use super::keys::Keymap;
use super::prompt::Prompt;
use super::rows::Rows;
use super::saving::Originals;
use super::studies::{Assignment, Studies};
use super::theme::Theme;
use crate::builder::BuiltBlock;
use crate::engine::{Command, Notice, Snapshot, Tuning};
use crate::files::{Existing, shown};
use crate::market::TokenOverride;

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
    Save {
        path: PathBuf,
        settings: Vec<(&'static str, String)>,
        tokens: Vec<TokenOverride>,
    },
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
    /// What the operator has asked for. The block follows it.
    pub tuning: Tuning,
    pub undo: Vec<Tuning>,
    pub originals: Originals,
    /// What saving left of the settings. Its block is no news.
    pub saved_tuning: Option<Tuning>,
    pub last_change: Option<Change>,
    pub studies: Studies,
    pub tab: Tab,
    pub mode: Mode,
    pub message: Option<Notice>,
    pub rows: Rows,
    pub token_cursor: Cursor,
    /// Of the text in the present view: the detail, the batches, the changes, the refusals or the help.
    pub scroll: Cursor,
    pub colouring: Colouring,
    pub targets: Vec<(Rect, Target)>,
    /// An export waits for the block of the latest settings.
    pub wants_export: bool,
    exports_under_way: usize,
    effects: Vec<Effect>,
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
        Ok(Self {
            title,
            keymap: Keymap::new(&preferences.keys).with_context(|| {
                preferences
                    .config
                    .as_deref()
                    .map_or_else(|| "the config".into(), shown)
            })?,
            themes: Theme::all(preferences.theme.as_deref(), preferences.no_color)?,
            preferences,
            snapshot: Snapshot::default(),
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
            effects: Vec::new(),
        })
    }

    pub(super) fn theme(&self) -> &Theme {
        &self.themes[0]
    }

    pub(super) fn block(&self) -> Option<&Arc<BuiltBlock>> {
        self.snapshot.view.as_ref()?.block.as_ref().ok()
    }

    /// What holds now and is not as it should be, the most pressing first.
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let sources = self
            .snapshot
            .sources
            .iter()
            .filter(|source| !source.state.is_well())
            .map(ToString::to_string);
        sources
            .chain(self.snapshot.notes.iter().cloned())
            .chain(self.block().into_iter().flat_map(|block| block.notes()))
    }

    pub(super) fn is_exporting(&self) -> bool {
        self.exports_under_way > 0 || (self.wants_export && self.snapshot.fault.is_none())
    }

    pub(super) fn take_effects(&mut self) -> Vec<Effect> {
        self.effects.extend(
            self.studies
                .due(self.tab, self.snapshot.view.as_deref())
                .map(Effect::Study),
        );
        std::mem::take(&mut self.effects)
    }

    pub(super) fn ask(&mut self, effect: Effect) {
        self.exports_under_way += usize::from(matches!(effect, Effect::Export(_)));
        self.effects.push(effect);
    }

    pub(super) fn say(&mut self, text: impl Into<String>) {
        self.message = Some(Notice::done(text.into()));
    }

    pub(super) fn complain(&mut self, text: impl Into<String>) {
        self.message = Some(Notice::failed(text.into()));
    }

    pub(super) fn on_snapshot(&mut self, snapshot: Snapshot) {
        let old = std::mem::replace(&mut self.snapshot, snapshot);
        // A lasting trouble, such as a stale rate, must not hide behind an old message.
        if self.snapshot.notes != old.notes || self.snapshot.changed_sources(&old).next().is_some()
        {
            self.message = None;
        }
        let is_news = |notice: &&Notice| !notice.is_failure || !old.notices.has(notice);
        self.message = self
            .snapshot
            .notices
            .since(&old.notices)
            .rfind(is_news)
            .cloned()
            .or(self.message.take());
        let Some(new) = self
            .snapshot
            .view
            .clone()
            .filter(|new| old.view.as_ref().is_none_or(|old| !Arc::ptr_eq(old, new)))
        else {
            return;
        };
        self.rows.arrange(&self.snapshot);
        self.token_cursor
            .place(self.token_cursor.at, new.token_order.len());
        let is_just_saved = self
            .saved_tuning
            .take_if(|saved| *saved == new.tuning)
            .is_some();
        if let Some(old) = old
            .view
            .filter(|old| old.tuning != new.tuning && !is_just_saved)
            && let (Ok(before), Ok(after)) = (&old.block, &new.block)
        {
            let change = Change::between((&old.tuning, before), (&new.tuning, after));
            self.say(change.summary());
            self.last_change = Some(change);
        }
        self.export_if_current();
    }

    pub(super) fn on_exported(&mut self, exported: Exported) {
        self.exports_under_way -= 1;
        match exported {
            Exported::Written(message) => self.say(message),
            Exported::Failed(message) => self.complain(message),
            Exported::Exists(export) => {
                let situation = format!(
                    "{} exists",
                    export.path.as_deref().map(shown).unwrap_or_default()
                );
                let effect = Effect::Export(Export {
                    existing: Existing::Replace,
                    ..export
                });
                self.mode = Mode::Confirming(Question {
                    situation,
                    question: "Replace it?",
                    effect,
                });
            }
        }
    }

    pub(super) fn export_if_current(&mut self) {
        let Some(view) = self
            .snapshot
            .view
            .clone()
            .filter(|view| self.wants_export && view.tuning == self.tuning)
        else {
            return;
        };
        self.wants_export = false;
        match &view.block {
            Ok(block) => {
                self.ask(Effect::Export(Export {
                    block: Arc::clone(block),
                    path: self.preferences.out.clone(),
                    existing: Existing::Keep,
                }));
            }
            Err(error) => self.complain(format!("there is no block to export: {error}")),
        }
    }
}
