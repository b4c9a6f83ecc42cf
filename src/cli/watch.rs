//! `babeltop watch`, and `babeltop` alone.

use std::io::IsTerminal;
use std::path::PathBuf;

use super::options::RunOptions;
use crate::console::{self, Preferences};
use crate::feed::Source;
use crate::offers::{OfferOptions, Offers};
use crate::web::Access;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A recording, a table, Cardano files, the URL of a devnet or of Ogmios, or `node`; - for
    /// standard input
    #[arg(value_name = "SOURCE", required = true)]
    sources: Vec<Source>,
    #[command(flatten)]
    console: ConsoleArgs,
    #[command(flatten)]
    offers: OfferOptions,
    #[command(flatten)]
    access: Access,
}

#[derive(clap::Args)]
pub(super) struct ConsoleArgs {
    /// Where `x` exports the block [default: a new file in this folder]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw with ASCII only [default: when the locale is set and is not UTF-8]
    #[arg(long)]
    ascii: bool,
    /// Leave the mouse to the terminal
    #[arg(long)]
    no_mouse: bool,
    #[command(flatten)]
    run: RunOptions,
}

pub(super) fn demo(console: ConsoleArgs) -> anyhow::Result<()> {
    open(vec![Source::Demo], Offers::default(), console)
}

pub(super) fn run(mut args: Args) -> anyhow::Result<()> {
    let offers = args.offers.prepare(args.access, &mut args.sources)?;
    open(args.sources, offers, args.console)
}

fn open(sources: Vec<Source>, offers: Offers, args: ConsoleArgs) -> anyhow::Result<()> {
    anyhow::ensure!(
        std::io::stdout().is_terminal(),
        "the console needs a terminal; use `babeltop build SOURCE` without one"
    );
    args.run.shared.check_out(args.out.as_deref(), &sources)?;
    let (launch, config) = args.run.launch(sources)?;

    let theme_flag = args.run.shared.theme;
    let preferences = Preferences {
        out: args.out,
        config: launch.config.as_ref().map(|file| file.path.clone()),
        keys: config.rebound_keys(),
        no_color: variable("NO_COLOR").is_some() && theme_flag.is_none(),
        theme: theme_flag.or(config.theme),
        ascii: args.ascii || config.ascii.unwrap_or_else(has_locale_without_unicode),
        mouse: !args.no_mouse && config.mouse.unwrap_or(true),
    };
    console::run(launch, offers, preferences)
}

fn has_locale_without_unicode() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .find_map(variable);
    locale.is_some_and(|locale| !locale.to_lowercase().contains("utf"))
}

/// An empty variable counts as not set.
fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
