//! `babeltop serve`

use super::options::RunOptions;
use super::output::announce;
use crate::feed::Source;
use crate::offers::OfferOptions;
use crate::server;
use crate::web::ListenOptions;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A recording, a table, Cardano files, the URL of a devnet or of Ogmios, or `node`; - for
    /// standard input
    #[arg(value_name = "SOURCE", required = true)]
    sources: Vec<Source>,
    #[command(flatten)]
    listen: ListenOptions,
    #[command(flatten)]
    offers: OfferOptions,
    #[command(flatten)]
    run: RunOptions,
}

pub(super) fn run(mut args: Args) -> anyhow::Result<()> {
    let offers = args.offers.prepare(args.listen.access, &mut args.sources)?;
    let (launch, _) = args.run.launch(args.sources)?;
    server::run(launch, offers, args.listen, announce)
}
