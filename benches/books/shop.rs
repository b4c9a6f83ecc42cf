//! An operator with a mock node and a state folder of their own.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::mock_ogmios::Ogmios;
use crate::mock_tx::Output;
use crate::mock_wallets::{self, write_operators_key};
use crate::offers_wallet::{HELD_ADA, HELD_TOKENS, NAME, Offer, address, asset};
use crate::servers::Server;
use crate::support::{Desk, TIMEOUT};

/// As an owner of `offers_wallet`. The sellers are those below it.
const OPERATOR: u8 = 200;
const OPERATORS_OUTPUTS: u64 = 4;
const LOVELACE_PER_OUTPUT: u64 = 500_000_000;
/// The token of `Offer::by`.
const TOKEN: u8 = 1;
const OFFER_LIFE_SLOTS: u64 = 3000;

/// The limits are never reached. They make the service count the last day's spending.
const SETTINGS: &str = "\
gather = '0s'
[limits]
per_hour = '1000000000ada'
per_day = '1000000000ada'
per_seller_per_day = '1000000000ada'
";

pub struct Shop {
    pub ogmios: Ogmios,
    pub state: TempDir,
    desk: Desk,
}

impl Shop {
    /// Its state folder is a new one in `parent`.
    pub fn new(parent: &Path) -> Result<Self> {
        let state = TempDir::new_in(parent).with_context(|| parent.display().to_string())?;
        let desk = Desk::new();
        write_operators_key(&desk, [OPERATOR; 32]);
        let rate = format!("[tokens.'{}']\ndecimals = 6\nprice = '1'\n", asset(TOKEN));
        desk.write("rates.toml", format!("{SETTINGS}{rate}"));

        let ogmios = Ogmios::start();
        for index in 0..OPERATORS_OUTPUTS {
            let funds = Output {
                address: address(OPERATOR),
                lovelace: LOVELACE_PER_OUTPUT,
                ..Output::default()
            };
            let reference = ([OPERATOR; 32], index);
            ogmios.chain.lock().unspent.insert(reference, funds);
        }
        Ok(Self {
            ogmios,
            state,
            desk,
        })
    }

    /// The binary with the words of `line`, on this state folder.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.desk.command(line);
        command.arg("--state").arg(self.state.path());
        command.env_remove("BABELTOP_SERVE_TOKEN");
        command
    }

    /// Starts the service, and returns once it is healthy. It is called at the operator's URL.
    pub fn serve(&self) -> Result<Server> {
        const POLL: Duration = Duration::from_millis(1);
        let mut command = self.command(&format!(
            "serve {} {} --submit --listen 0 --offers-listen 0 --rate-limit 10000",
            self.ogmios.url,
            mock_wallets::OPERATOR
        ));
        let service = Server::spawn(&self.desk, &mut command);
        let is_healthy = || service.call("GET /health", &[], "").status == 200;
        wait_until(POLL, is_healthy).with_context(|| service.log())?;
        Ok(service)
    }

    /// An offer of `seller`, whose output is put on the chain.
    pub fn funded_offer(&self, seller: u8) -> Offer {
        let token = (vec![TOKEN; 28], NAME.to_vec());
        let output = Output {
            address: address(seller),
            lovelace: HELD_ADA,
            tokens: BTreeMap::from([(token, HELD_TOKENS)]),
        };
        let mut ledger = self.ogmios.chain.lock();
        ledger.unspent.insert(([seller; 32], 0), output);
        Offer::by(seller).valid_until(ledger.tip + OFFER_LIFE_SLOTS)
    }
}

pub fn wait_until(poll: Duration, mut condition: impl FnMut() -> bool) -> Result<()> {
    let started = Instant::now();
    while !condition() {
        ensure!(started.elapsed() < TIMEOUT, "nothing came of {TIMEOUT:?}");
        std::thread::sleep(poll);
    }
    Ok(())
}
