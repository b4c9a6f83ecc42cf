//! The flags that say where a server listens, and who may call it.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};

#[derive(clap::Args, Clone, Debug)]
pub(crate) struct ListenOptions {
    /// Where to listen, as HOST:PORT; port 0 takes any free one
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    listen: Option<SocketAddr>,
    #[command(flatten)]
    pub access: Access,
}

/// Who may call, and how often.
#[derive(clap::Args, Clone, Copy, Debug)]
pub(crate) struct Access {
    /// Allow an address beyond loopback
    #[arg(long)]
    pub public: bool,
    /// The most requests a second from one client address
    #[arg(long, value_name = "N", default_value_t = 200)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) rate_limit: u32,
}

#[derive(Debug, thiserror::Error)]
#[error("write HOST:PORT, such as 127.0.0.1:7878")]
pub(crate) struct NotAListenAddress;

/// A port alone is on loopback. Of a name's addresses, one in IPv4 is preferred.
pub(crate) fn address(text: &str) -> Result<SocketAddr, NotAListenAddress> {
    if let Ok(port) = text.parse() {
        return Ok(on_loopback(port));
    }
    let addresses = text.to_socket_addrs().map_err(|_| NotAListenAddress)?;
    let preferred = addresses.min_by_key(SocketAddr::is_ipv6);
    preferred.ok_or(NotAListenAddress)
}

impl ListenOptions {
    pub(crate) fn is_on_loopback(&self) -> bool {
        self.listen.is_none_or(|address| address.ip().is_loopback())
    }

    pub(super) fn address_or(&self, default_port: u16) -> SocketAddr {
        self.listen.unwrap_or(on_loopback(default_port))
    }
}

fn on_loopback(port: u16) -> SocketAddr {
    SocketAddr::from((Ipv4Addr::LOCALHOST, port))
}
