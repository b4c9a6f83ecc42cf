//! However the console ends, the terminal is left as it was found.

use std::io::Read;

use portable_pty::{CommandBuilder, PtySize, native_pty_system};
use rustix::process::Signal;

use crate::pty::Console;
use crate::servers::{QUICK, Server};
use crate::support::{BINARY, Desk, eventually};

fn open(desk: &Desk) -> Console {
    desk.write("table.csv", "id,fee,size\nfirst,900,100\n");
    let console = Console::open(desk, "watch table.csv");
    console.expect("first");
    console
}

#[test]
fn ctrl_c_ends_it_even_while_typing() {
    let desk = Desk::new();
    let mut console = open(&desk);
    console.press("r12\x03");
    assert!(console.ends_restored().success());
}

#[test]
fn a_signal_ends_it() {
    for signal in [Signal::TERM, Signal::INT, Signal::HUP] {
        let desk = Desk::new();
        let mut console = open(&desk);
        console.signal(signal);
        assert!(console.ends_restored().success());
    }
}

#[test]
fn ctrl_z_gives_the_terminal_back_until_it_is_continued() {
    let desk = Desk::new();
    let mut console = open(&desk);
    console.press("\x1a");
    assert!(eventually(|| console.is_restored()));
    assert!(eventually(|| {
        console.signal(Signal::CONT);
        console.screen().contains("first")
    }));
    console.press("q");
    assert!(console.ends_restored().success());
}

#[test]
fn an_error_is_told_on_the_restored_terminal() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {QUICK}"));
    let mut console = Console::in_shell(
        &desk,
        &format!(
            "trap '' XFSZ; ulimit -f 1; exec {BINARY} watch {} --record cut.jsonl",
            devnet.url
        ),
    );
    console.expect("error: cannot write cut.jsonl");
    console.press("q");
    assert_eq!(console.ends_restored().exit_code(), 1);
    console.expect("error: cannot write cut.jsonl");
}

#[test]
fn it_ends_when_its_terminal_goes_away_even_without_sighup() {
    let desk = Desk::new();
    desk.write("table.csv", "id,fee,size\nfirst,900,100\n");
    let pair = native_pty_system().openpty(PtySize::default()).unwrap();
    let mut command = CommandBuilder::new(BINARY);
    command.args(["watch", "table.csv"]);
    command.cwd(desk.path(""));
    // The kernel sends SIGHUP only for a controlling terminal.
    command.set_controlling_tty(false);
    let mut child = pair.slave.spawn_command(command).unwrap();
    let (mut reader, mut seen) = (pair.master.try_clone_reader().unwrap(), Vec::new());
    while !String::from_utf8_lossy(&seen).contains("first") {
        let mut bytes = [0; 4096];
        let count = reader.read(&mut bytes).unwrap();
        assert!(count > 0 && child.try_wait().unwrap().is_none());
        seen.extend(&bytes[..count]);
    }
    drop((reader, pair));
    let has_ended = eventually(|| child.try_wait().unwrap().is_some());
    if !has_ended {
        child.kill().unwrap();
    }
    assert!(has_ended);
}
