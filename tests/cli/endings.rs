//! However the console ends, the terminal is left as it was found.

use std::io::Read;

use portable_pty::{CommandBuilder, PtySize, native_pty_system};
use rustix::process::Signal;

use crate::pty::Console;
use crate::servers::{QUICK, Server};
use crate::support::{BINARY, Desk, eventually, with_full_disk};

const CTRL_C: &str = "\x03";
const CTRL_Z: &str = "\x1a";

fn open_on_a_table(desk: &Desk) -> Console {
    desk.one_row_table();
    let console = Console::open(desk, "watch table.csv");
    console.expect("first");
    console
}

#[test]
fn ctrl_c_ends_it_even_while_typing() {
    let desk = Desk::new();
    let mut console = open_on_a_table(&desk);
    console.press(&format!("r12{CTRL_C}"));
    assert!(console.ends_restored().success());
}

#[test]
fn a_signal_ends_it() {
    for signal in [Signal::TERM, Signal::INT, Signal::HUP] {
        let desk = Desk::new();
        let mut console = open_on_a_table(&desk);
        console.signal(signal);
        assert!(console.ends_restored().success());
    }
}

#[test]
fn ctrl_z_gives_the_terminal_back_until_it_is_continued() {
    let desk = Desk::new();
    let mut console = open_on_a_table(&desk);
    console.press(CTRL_Z);
    assert!(eventually(|| console.is_restored()));

    // The process restores the terminal before it stops, so the first signal may come too early.
    let is_drawn_again = eventually(|| {
        console.signal(Signal::CONT);
        console.screen().contains("first")
    });
    assert!(is_drawn_again);

    console.press("q");
    assert!(console.ends_restored().success());
}

#[test]
fn an_error_is_told_on_the_restored_terminal() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {QUICK}"));
    let watch = format!("exec {BINARY} watch {} --record cut.jsonl", devnet.url);
    let mut console = Console::in_shell(&desk, &with_full_disk(1, &watch));
    console.expect("error: cannot write cut.jsonl");

    console.press("q");
    assert_eq!(console.ends_restored().exit_code(), 1);
    console.expect("error: cannot write cut.jsonl");
}

#[test]
fn it_ends_when_its_terminal_goes_away_even_without_sighup() {
    let desk = Desk::new();
    desk.one_row_table();
    let mut command = CommandBuilder::new(BINARY);
    command.args(["watch", "table.csv"]);
    command.cwd(desk.path(""));
    // The kernel sends SIGHUP only for a controlling terminal.
    command.set_controlling_tty(false);
    let pty = native_pty_system().openpty(PtySize::default()).unwrap();
    let mut child = pty.slave.spawn_command(command).unwrap();

    let mut reader = pty.master.try_clone_reader().unwrap();
    let mut drawn = Vec::new();
    while !String::from_utf8_lossy(&drawn).contains("first") {
        let mut buffer = [0; 4096];
        let count = reader.read(&mut buffer).unwrap();
        assert!(count > 0);
        assert!(child.try_wait().unwrap().is_none());
        drawn.extend(&buffer[..count]);
    }

    // The terminal goes away with the last handle on it.
    drop(reader);
    drop(pty);
    let has_ended = eventually(|| child.try_wait().unwrap().is_some());
    if !has_ended {
        child.kill().unwrap();
    }
    assert!(has_ended);
}
