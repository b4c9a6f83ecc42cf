use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::mock::Mock;
use crate::offers_service::Service;
use crate::offers_wallet::{Offer, envelope};
use crate::servers::Server;
use crate::support::eventually;

/// The lines of the answer, its head included.
fn subscribe(server: &Server) -> impl Iterator<Item = String> + use<> {
    let mut stream = TcpStream::connect(server.address()).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(90)))
        .unwrap();
    stream
        .write_all(b"GET /offers/stream HTTP/1.0\r\n\r\n")
        .unwrap();
    BufReader::new(stream).lines().map(Result::unwrap)
}

fn event(envelope: &[u8]) -> String {
    format!("data: {}", hex::encode(envelope))
}

#[test]
fn the_stream_gives_each_verified_offer_once_and_a_late_reader_the_live_ones() {
    let service = Service::start("");
    let (first, stolen, second) = (
        Offer::by(1),
        Offer {
            signers: vec![9],
            ..Offer::by(2)
        },
        Offer::by(3),
    );
    service.wallets.accepts(&first);
    service.fund(&first);
    service.wallets.wait_until(&first, "included-in-batch");
    let mut lines = subscribe(&service.wallets);
    assert!(
        lines
            .by_ref()
            .take_while(|line| !line.is_empty())
            .any(|line| line == "content-type: text/event-stream")
    );
    let mut events = lines.filter(|line| line.starts_with("data"));
    assert_eq!(events.next(), Some(event(&first.envelope())));
    service.wallets.accepts(&first);
    for offer in [&stolen, &second] {
        service.wallets.accepts(offer);
        service.fund(offer);
    }
    assert_eq!(events.next(), Some(event(&second.envelope())));
}

#[test]
fn readers_are_limited_and_one_who_leaves_frees_a_place() {
    let service = Service::start("");
    let seated = || {
        Some(subscribe(&service.wallets))
            .and_then(|mut lines| lines.next()?.contains("200").then_some(lines))
    };
    let mut readers: Vec<_> = (0..64).map(|_| seated().unwrap()).collect();
    service
        .wallets
        .call("GET /offers/stream", &[], "")
        .has_code(429, "busy", "64 readers");
    service.wallets.accepts(&Offer::by(1));
    readers.pop();
    assert!(eventually(|| seated().is_some()));
}

#[test]
fn one_service_takes_anothers_offers_once_it_is_ready() {
    let (origin, offer) = (Service::start(""), Offer::by(1));
    origin.fund(&offer);
    origin.wallets.accepts(&offer);
    let follower = Service::without_chain(&format!(
        "{}/offers/stream --record taken.jsonl",
        origin.wallets.url
    ));
    follower
        .wallets
        .wait_for_log("/offers/stream\",\"state\":\"live\"");
    follower.begin_chain();
    follower.fund(&offer);
    follower.wallets.wait_until(&offer, "included-in-batch");
    assert_eq!(
        follower
            .desk
            .read("taken.jsonl")
            .matches(&hex::encode(offer.signed()))
            .count(),
        1
    );
}

#[test]
fn a_stream_that_breaks_is_followed_again_and_its_offers_are_checked() {
    let [good, shouted, old, torn] = [1, 2, 3, 4].map(Offer::by);
    let answers = [
        format!(
            "{}\n\n{}",
            event(&good.envelope()),
            &event(&torn.envelope())[..100]
        ),
        [
            event(&good.envelope()),
            format!("data: {}", hex::encode_upper(shouted.envelope())),
            event(&envelope(1, 6, &old.signed())),
            event(&torn.envelope()) + "\n\n",
        ]
        .join("\n\n"),
    ];
    let head = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nConnection: close\r\n\r\n";
    let mut answers = answers
        .into_iter()
        .map(move |events| format!("{head}{events}"));
    let refusal = "HTTP/1.1 503 Unavailable\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";
    let peer = Mock::start(move |_| answers.next().unwrap_or_else(|| refusal.into()));
    let service = Service::start(&format!("{}/offers/stream", peer.url));
    service.wallets.wait_until(&torn, "received");
    let status = |offer: &Offer| {
        service
            .wallets
            .call(&format!("GET /offers/{}", offer.id()), &[], "")
            .status
    };
    assert_eq!([&good, &shouted, &old].map(status), [200, 404, 404]);
    assert!(eventually(|| {
        service.operator("GET /health", "")["troubles"]
            .to_string()
            .contains("503")
    }));
    assert_eq!(service.wallets.get("/health")["state"], "degraded");
    assert!(eventually(|| peer.count("/offers/stream") >= 4));
    let requests = peer.requests.lock().unwrap();
    assert!(
        requests[3].1 - requests[2].1 >= Duration::from_secs(1)
            || requests[3].1 - requests[0].1 > Duration::from_secs(8)
    );
}
