//! Writes the block on screen to a file.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::app::{App, Effect, Mode, Question};
use crate::builder::{BuiltBlock, Detail};
use crate::files::{Existing, refuse_if_protected, shown, write_atomically};

#[derive(Clone, Debug)]
pub(super) struct Export {
    pub block: Arc<BuiltBlock>,
    /// `None` for a new file in the current folder.
    pub path: Option<PathBuf>,
    pub existing: Existing,
}

#[derive(Debug)]
pub(super) enum Exported {
    Written(String),
    /// Nothing was written. The operator may ask again, to replace the file.
    Exists(Export),
    Failed(String),
}

impl App {
    pub(super) fn export(&mut self) {
        if self.snapshot.view.is_none() && !self.snapshot.solving {
            return self.complain("there is no block yet");
        }
        self.wants_export = true;
        self.export_if_current();
    }

    /// Starts the export that waits, once the block is of the latest settings.
    pub(super) fn export_if_current(&mut self) {
        let Some(view) = &self.snapshot.view else {
            return;
        };
        if !self.wants_export || view.tuning != self.tuning {
            return;
        }
        self.wants_export = false;
        match &view.block {
            Ok(block) => self.ask(Effect::Export(Export {
                block: Arc::clone(block),
                path: self.preferences.out.clone(),
                existing: Existing::Keep,
            })),
            Err(error) => self.complain(format!("there is no block to export: {error}")),
        }
    }

    pub(super) fn on_exported(&mut self, exported: Exported) {
        self.exports_under_way -= 1;
        match exported {
            Exported::Written(message) => self.say(message),
            Exported::Failed(message) => self.complain(message),
            Exported::Exists(export) => self.ask_to_replace(export),
        }
    }

    fn ask_to_replace(&mut self, mut export: Export) {
        let path = export.path.as_deref().map(shown).unwrap_or_default();
        export.existing = Existing::Replace;
        self.mode = Mode::Confirming(Question {
            situation: format!("{path} exists"),
            question: "Replace it?",
            effect: Effect::Export(export),
        });
    }
}

impl Export {
    pub(super) fn write(self) -> Exported {
        if let Err(error) = self.block.validate() {
            return Exported::Failed(error.to_string());
        }
        if let Some(path) = &self.path
            && let Err(error) = refuse_if_protected(path)
        {
            return Exported::Failed(error.to_string());
        }

        let path = match &self.path {
            Some(path) => path.clone(),
            None => self.unused_path(),
        };
        match self.write_to(&path) {
            Ok(()) if self.block.is_plan() => {
                Exported::Written(format!("exported a plan, unsigned, to {}", shown(&path)))
            }
            Ok(()) => Exported::Written(format!("exported to {}", shown(&path))),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Exported::Exists(Self {
                path: Some(path),
                ..self
            }),
            Err(error) => Exported::Failed(format!("cannot write {}: {error}", shown(&path))),
        }
    }

    fn write_to(&self, path: &Path) -> io::Result<()> {
        write_atomically(path, self.existing, |out| {
            self.block.write_export(out, Detail::Full)
        })
    }

    fn unused_path(&self) -> PathBuf {
        let ledger = self.block.valued.ledger.as_ref();
        let tick = ledger.map_or(0, |ledger| ledger.tick);
        let numbered = |number: u64| PathBuf::from(format!("babeltop-block-{tick}-{number}.json"));

        let mut number = 1;
        while numbered(number).exists() {
            number += 1;
        }
        numbered(number)
    }
}
