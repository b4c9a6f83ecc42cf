//! The command line: a file for each command.

mod accept_price;
mod backtest;
mod books;
mod build;
mod devnet;
mod generate;
mod halt;
mod keygen;
mod liveness;
mod options;
mod output;
mod pay;
mod quote;
mod record;
mod remote;
mod sending;
mod serve;
mod setup;
mod stores;
mod submit;
mod swap;
mod verify;
mod wallet;
mod watch;

use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Parser, Subcommand};

/// A terminal dashboard and block builder for babel fees.
///
/// Without a command, it opens the console on a built-in synthetic market.
#[derive(Parser)]
#[command(name = "babeltop", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    console: watch::ConsoleArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Open the console on a live market, recordings or a table
    Watch(watch::Args),
    /// Write the chosen block as JSON
    Build(build::Args),
    /// Check an exported block from its bytes up
    Verify(verify::Args),
    /// Write a source to a recording
    Record(record::Args),
    /// Compare algorithms, reserves and epsilons over every recorded round
    Backtest(backtest::Args),
    /// Run the operator's service, without the console
    Serve(serve::Args),
    /// Print what was bought, spent and earned
    Books(books::Args),
    /// Stop all spending until it is resumed
    Halt(halt::Args),
    /// Let spending go on after a halt
    Resume(stores::StoreChoice),
    /// Believe a polled price that is held because it jumped
    AcceptPrice(accept_price::Args),
    /// Submit an exported block to a devnet
    Submit(submit::Args),
    /// Run a local chain with a synthetic market
    Devnet(devnet::Args),
    /// Write a synthetic recording with real signatures
    Generate(generate::Args),
    /// Say how many tokens to offer for a fee
    Quote(quote::Args),
    /// Send a transfer whose fee is paid in a token, and wait for its block
    Pay(pay::Args),
    /// Make, list, take and cancel swaps and service payments
    #[command(subcommand)]
    Swap(swap::Command),
    /// Simulate how long an offer waits when some buyers censor its token
    Liveness(liveness::Args),
    /// Make a key, and print its address
    Keygen(keygen::Args),
    /// Print a key's address
    Address(keygen::AddressArgs),
    /// Ask a devnet for ada or tokens
    Faucet(wallet::FaucetArgs),
    /// Print what an address holds
    Balance(wallet::BalanceArgs),
    /// Print a commented config
    Config(setup::ConfigArgs),
    /// Print completions for a shell
    Completions(setup::CompletionsArgs),
    /// Write the man pages
    Man(setup::ManArgs),
}

/// Runs the command in the process's arguments.
///
/// The exit status is 0 when it is done, 1 when the input or a check failed, and 2 for wrong usage.
pub fn run() -> ExitCode {
    end_on_any_panic();
    let words = std::env::args_os().map(crate::files::expand_home_in_argument);
    let cli = Cli::try_parse_from(words)
        .unwrap_or_else(|error| with_watch_tip(without_urls(error)).exit());
    let outcome = match cli.command {
        None => watch::demo(cli.console),
        Some(Command::Watch(args)) => watch::run(args),
        Some(Command::Build(args)) => build::run(&args),
        Some(Command::Verify(args)) => verify::run(&args),
        Some(Command::Record(args)) => record::run(args),
        Some(Command::Backtest(args)) => backtest::run(&args),
        Some(Command::Serve(args)) => serve::run(args),
        Some(Command::Books(args)) => books::run(&args),
        Some(Command::Halt(args)) => halt::run(&args),
        Some(Command::Resume(choice)) => halt::resume(&choice),
        Some(Command::AcceptPrice(args)) => accept_price::run(&args),
        Some(Command::Submit(args)) => submit::run(&args),
        Some(Command::Devnet(args)) => devnet::run(&args),
        Some(Command::Quote(args)) => quote::run(&args),
        Some(Command::Pay(args)) => pay::run(&args),
        Some(Command::Swap(command)) => swap::run(&command),
        Some(Command::Liveness(args)) => liveness::run(&args),
        Some(Command::Keygen(args)) => keygen::run(&args),
        Some(Command::Address(args)) => keygen::address(&args),
        Some(Command::Faucet(args)) => wallet::faucet(&args),
        Some(Command::Balance(args)) => wallet::balance(&args),
        Some(Command::Config(args)) => setup::config(&args),
        Some(Command::Completions(args)) => setup::completions(&args),
        Some(Command::Man(args)) => setup::man(&args),
        Some(Command::Generate(args)) => generate::run(&args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::say(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

/// A usage error quotes the word at fault. If that is a URL it may hold a key, and a supervisor
/// keeps what is printed.
fn without_urls(mut error: clap::Error) -> clap::Error {
    let kinds = [
        ContextKind::InvalidValue,
        ContextKind::InvalidArg,
        ContextKind::InvalidSubcommand,
    ];
    for kind in kinds {
        if let Some(ContextValue::String(word)) = error.get(kind)
            && let Some((scheme, _)) = word.split_once("://")
        {
            let shown = format!("{scheme}://…");
            error.insert(kind, ContextValue::String(shown));
            error.remove(ContextKind::Suggested);
        }
    }
    error
}

/// `babeltop FILE` is a natural first try.
fn with_watch_tip(mut error: clap::Error) -> clap::Error {
    let first = std::env::args_os().nth(1).unwrap_or_default();
    let is_source =
        std::path::Path::new(&first).is_file() || first.to_string_lossy().contains("://");
    let is_unknown_word = matches!(
        error.kind(),
        ErrorKind::InvalidSubcommand | ErrorKind::UnknownArgument
    );
    if is_source && is_unknown_word {
        let tip = "to open a source, write `babeltop watch SOURCE`";
        error.insert(
            ContextKind::Suggested,
            ContextValue::StyledStrs(vec![tip.into()]),
        );
    }
    error
}

/// To those who wait for it, a thread or task that has died looks like the end of its input.
fn end_on_any_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        if !crate::tasks::is_expendable() {
            std::process::exit(101);
        }
    }));
}
