//! Writes the block on screen to a file.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;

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

impl Export {
    pub(super) fn write(self) -> Exported {
        if let Err(error) = self.block.validate() {
            return Exported::Failed(error.to_string());
        }
        if let Some(Err(error)) = self.path.as_deref().map(refuse_if_protected) {
            return Exported::Failed(error.to_string());
        }
        let tick = self.block.valued.ledger.as_ref().map_or(0, |on| on.tick);
        for number in 1.. {
            let path = self
                .path
                .clone()
                .unwrap_or_else(|| format!("babeltop-block-{tick}-{number}.json").into());
            if self.path.is_none() && path.exists() {
                continue;
            }
            return match write_atomically(&path, self.existing, |out| {
                self.block.write_export(out, Detail::Full)
            }) {
                Ok(()) if self.block.is_plan() => {
                    Exported::Written(format!("exported a plan, unsigned, to {}", shown(&path)))
                }
                Ok(()) => Exported::Written(format!("exported to {}", shown(&path))),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => Exported::Exists(Self {
                    path: Some(path),
                    ..self
                }),
                Err(error) => Exported::Failed(format!("cannot write {}: {error}", shown(&path))),
            };
        }
        Exported::Failed("no file name is free".into())
    }
}
