//! The stream of verified offers, from the side that serves it and from the side that follows it.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::mock::Mock;
use crate::mock_tx::envelope;
use crate::offers_service::Service;
use crate::offers_wallet::Offer;
use crate::servers::Server;
use crate::support::{TIMEOUT, eventually};

const MAX_READERS: usize = 64;

/// The lines of the stream's response, its head included.
fn subscribe(server: &Server) -> impl Iterator<Item = String> + use<> {
    let mut stream = TcpStream::connect(server.address()).unwrap();
    stream.set_read_timeout(Some(TIMEOUT)).unwrap();
    let request = b"GET /offers/stream HTTP/1.0\r\n\r\n";
    stream.write_all(request).unwrap();
    BufReader::new(stream).lines().map(Result::unwrap)
}

/// The open stream, if the server takes one more reader.
fn try_subscribe(server: &Server) -> Option<impl Iterator<Item = String> + use<>> {
    let mut lines = subscribe(server);
    let status_line = lines.next()?;
    status_line.contains("200").then_some(lines)
}

fn data_line(envelope: &[u8]) -> String {
    format!("data: {}", hex::encode(envelope))
}

#[test]
fn the_stream_gives_each_verified_offer_once_and_a_late_reader_the_live_ones() {
    let service = Service::start("");
    let wallets = &service.wallets;
    let first = Offer::by(1);
    let stolen = Offer::by(2).signed_by(&[9]);
    let second = Offer::by(3);
    wallets.accepts(&first);
    service.fund(&first);
    wallets.wait_until(&first, "included-in-batch");

    let mut lines = subscribe(wallets);
    let mut head = lines.by_ref().take_while(|line| !line.is_empty());
    assert!(head.any(|line| line == "content-type: text/event-stream"));
    let mut events = lines.filter(|line| line.starts_with("data"));
    assert_eq!(events.next(), Some(data_line(&first.envelope())));

    // Neither the repeat nor the stolen offer may come before the second.
    wallets.accepts(&first);
    for offer in [&stolen, &second] {
        wallets.accepts(offer);
        service.fund(offer);
    }
    assert_eq!(events.next(), Some(data_line(&second.envelope())));
}

#[test]
fn readers_are_limited_and_one_who_leaves_frees_a_place() {
    let service = Service::start("");
    let wallets = &service.wallets;
    let mut readers: Vec<_> = (0..MAX_READERS)
        .map(|_| try_subscribe(wallets).unwrap())
        .collect();

    let one_too_many = wallets.call("GET /offers/stream", &[], "");
    one_too_many.has_code(429, "busy", "64 readers");
    wallets.accepts(&Offer::by(1));

    readers.pop();
    assert!(eventually(|| try_subscribe(wallets).is_some()));
}

#[test]
fn one_service_takes_anothers_offers_once_it_is_ready() {
    let origin = Service::start("");
    let offer = Offer::by(1);
    origin.fund(&offer);
    origin.wallets.accepts(&offer);

    let flags = format!("{}/offers/stream --record taken.jsonl", origin.wallets.url);
    let follower = Service::without_chain(&flags);
    let stream_is_live = r#"/offers/stream","state":"live""#;
    follower.wallets.wait_for_log(stream_is_live);
    follower.begin_chain();
    follower.fund(&offer);
    follower.wallets.wait_until(&offer, "included-in-batch");

    let recording = follower.desk.read("taken.jsonl");
    assert_eq!(recording.matches(&hex::encode(offer.signed())).count(), 1);
}

/// A server that sends each of `streams` on a connection of its own, and then refuses with 503.
fn peer_sending(streams: [String; 2]) -> Mock {
    let head = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nConnection: close\r\n\r\n";
    let refusal = "HTTP/1.1 503 Unavailable\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";
    let mut streams = streams.into_iter();
    Mock::start(move |_| match streams.next() {
        Some(events) => format!("{head}{events}"),
        None => refusal.to_owned(),
    })
}

#[test]
fn a_stream_that_breaks_is_followed_again_and_its_offers_are_checked() {
    let [good, in_upper_case, of_old_era, torn] = [1, 2, 3, 4].map(Offer::by);
    let good_line = data_line(&good.envelope());
    let upper_case_line = format!("data: {}", hex::encode_upper(in_upper_case.envelope()));
    let old_era_line = data_line(&envelope(1, 6, &of_old_era.signed()));
    let torn_line = data_line(&torn.envelope());
    let peer = peer_sending([
        format!("{good_line}\n\n{}", &torn_line[..100]),
        format!("{good_line}\n\n{upper_case_line}\n\n{old_era_line}\n\n{torn_line}\n\n"),
    ]);

    let service = Service::start(&format!("{}/offers/stream", peer.url));
    let wallets = &service.wallets;
    wallets.wait_until(&torn, "received");
    assert_eq!(wallets.look_up(&good.id()).status, 200);
    assert_eq!(wallets.look_up(&in_upper_case.id()).status, 404);
    assert_eq!(wallets.look_up(&of_old_era.id()).status, 404);

    // The operator hears of the peer's refusals, and wallets are still served.
    let troubles = || service.operator("GET /health", "")["troubles"].to_string();
    assert!(eventually(|| troubles().contains("503")));
    assert_eq!(wallets.get("/health")["state"], "ready");

    // The follower backs off.
    assert!(eventually(|| peer.count("/offers/stream") >= 4));
    let last_wait = peer.time_between(2, 3);
    let all_waits = peer.time_between(0, 3);
    assert!(last_wait >= Duration::from_secs(1) || all_waits > Duration::from_secs(8));
}
