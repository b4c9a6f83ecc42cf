//! `babeltop config`, `completions` and `man`

use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;
use super::output::{emit, say};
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
    emit(None, |out| writeln!(out, "{}", path.display()))
}

pub(super) fn completions(args: &CompletionsArgs) -> anyhow::Result<()> {
    // The generator panics on a failed write, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "babeltop", &mut script);
    emit(None, |out| out.write_all(&script))
}

pub(super) fn man(args: &ManArgs) -> anyhow::Result<()> {
    let Some(folder) = &args.out else {
        return emit(None, |out| {
            clap_mangen::Man::new(Cli::command()).render(out)
        });
    };
    std::fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
        .with_context(|| format!("cannot write {}", shown(folder)))?;
    say(format_args!("wrote the pages into {}", shown(folder)));
    Ok(())
}
