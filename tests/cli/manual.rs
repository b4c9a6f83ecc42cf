//! What the README and the docs tell a newcomer.

use std::path::{Path, PathBuf};

use crate::pty::Console;
use crate::servers::Server;
use crate::support::{Desk, assert_contains};

const README: &str = include_str!("../../README.md");
const README_DEVNET_URL: &str = "http://127.0.0.1:7878";

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The arguments, if this line of the README is a command that runs babeltop.
fn arguments_in(line: &str) -> Option<&str> {
    let without_comment = line.split(" #").next()?.trim_end();
    without_comment
        .strip_prefix("    babeltop")
        .or(without_comment.strip_prefix("    cargo run --release"))
}

#[test]
fn every_command_in_the_readme_works() {
    let desk = Desk::new();
    std::os::unix::fs::symlink(in_repository("sample-data"), desk.path("sample-data")).unwrap();
    let commands: Vec<&str> = README.lines().filter_map(arguments_in).collect();
    assert!(commands.len() >= 10, "only {commands:?} were found");

    // Later commands use the devnet and the address that earlier ones made.
    let mut devnet: Option<Server> = None;
    let mut address = String::new();
    for command in commands {
        let url = match &devnet {
            Some(devnet) => devnet.url.as_str(),
            None => "",
        };
        let line = command
            .replace(README_DEVNET_URL, url)
            .replace("ADDRESS", address.trim());

        match line.split_whitespace().next() {
            None | Some("watch") => Console::open(&desk, &line).expect("certified"),
            Some("devnet") => {
                let quickened = format!("{line} --backlog 30 --load 10 --round 1s");
                devnet = Some(Server::start(&desk, &quickened));
            }
            Some("keygen") => address = desk.ok(&line),
            Some(_) => {
                desk.ok(&line);
            }
        }
    }
}

fn pages_of_the_docs() -> Vec<PathBuf> {
    let entries = std::fs::read_dir(in_repository("docs")).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.is_file()).collect()
}

/// The targets of a page's links, less those that lead to the web.
fn local_links(markdown: &str) -> impl Iterator<Item = &str> {
    markdown
        .split("](")
        .skip(1)
        .filter_map(|rest| rest.split(')').next())
        .filter(|link| !link.contains("://"))
}

/// The anchor that a Markdown renderer gives to a heading.
fn anchor_of(heading: &str) -> String {
    heading
        .trim_start_matches(['#', ' '])
        .to_lowercase()
        .replace(' ', "-")
        .replace(['\'', ',', '`'], "")
}

/// Whether `link` leads from `page` to a file, and to a heading in it if it names one.
fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() {
        page.to_owned()
    } else {
        page.with_file_name(file)
    };
    let Ok(text) = std::fs::read_to_string(target) else {
        return false;
    };

    let mut headings = text.lines().filter(|line| line.starts_with('#'));
    anchor.is_empty() || headings.any(|heading| anchor_of(heading) == anchor)
}

#[test]
fn the_readme_lists_every_page() {
    let pages = pages_of_the_docs();
    assert!(!pages.is_empty());
    for page in pages {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(README.contains(&format!("(docs/{name}")), "{name}");
    }
}

#[test]
fn every_link_in_the_docs_leads_to_a_file_and_a_heading() {
    let mut pages = pages_of_the_docs();
    pages.push(in_repository("README.md"));
    pages.push(in_repository("CONTRIBUTING.md"));

    let mut link_count = 0;
    for page in pages {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in local_links(&text) {
            assert!(leads_somewhere(&page, link), "{}: {link}", page.display());
            link_count += 1;
        }
    }
    assert!(link_count > 0);
}

#[test]
fn the_printed_config_changes_nothing_and_is_found_at_its_path() {
    let desk = Desk::new();
    desk.small_recording();
    let without_config = desk.json("build small.jsonl");
    let path = desk.ok("config --path");
    let config = desk.ok("config");
    std::fs::create_dir(desk.path("babeltop")).unwrap();

    std::fs::write(path.trim(), &config).unwrap();
    let with_config = desk.json("build small.jsonl");
    assert_eq!(with_config["selected"], without_config["selected"]);

    let edited = config.replace("# reserve = \"25ada\"", "reserve = 7");
    std::fs::write(path.trim(), edited).unwrap();
    assert_eq!(desk.json("build small.jsonl")["reserve"], "7");
}

#[test]
fn completions_and_man_pages_know_the_commands() {
    let desk = Desk::new();
    let completions = desk.ok("completions bash");
    assert_contains(&completions, "--epsilon");
    desk.write("completions", completions);
    let syntax_check = desk.shell("bash -n completions");
    assert!(syntax_check.status.success());

    assert_contains(&desk.ok("man"), "babeltop\\-swap");
    desk.ok("man --out man1");
    assert_contains(&desk.read("man1/babeltop-swap-make.1"), "\\-\\-want");
}
