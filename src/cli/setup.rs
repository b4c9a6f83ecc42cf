//! `babeltop config`, `completions` and `man`: the files that an installation needs.

use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;
use super::output::{emit, emit_line, say};
use crate::config::{Config, TEMPLATE};
use crate::files::shown;

#[derive(clap::Args)]
pub(super) struct ConfigArgs {
    /// Print where the config is looked for instead
    #[arg(long)]
    path: bool,
}

#[derive(clap::Args)]
pub(super) struct CompletionsArgs {
    shell: Shell,
}

#[derive(clap::Args)]
pub(super) struct ManArgs {
    /// Write a page for every command into this folder [default: print the main page]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

pub(super) fn config(args: &ConfigArgs) -> anyhow::Result<()> {
    if !args.path {
        return emit(None, |out| out.write_all(TEMPLATE.as_bytes()));
    }

    let path = Config::usual_path().context("neither XDG_CONFIG_HOME nor HOME names a folder")?;
    emit_line(path.display())
}

pub(super) fn completions(args: &CompletionsArgs) -> anyhow::Result<()> {
    // The generator panics on a failed write, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "babeltop", &mut script);
    emit(None, |out| out.write_all(&script))
}

pub(super) fn man(args: &ManArgs) -> anyhow::Result<()> {
    let Some(folder) = &args.out else {
        let main_page = clap_mangen::Man::new(Cli::command());
        return emit(None, |out| main_page.render(out));
    };

    let cannot_write = || format!("cannot write {}", shown(folder));
    std::fs::create_dir_all(folder).with_context(cannot_write)?;
    clap_mangen::generate_to(Cli::command(), folder).with_context(cannot_write)?;
    say(format_args!("wrote the pages into {}", shown(folder)));
    Ok(())
}
