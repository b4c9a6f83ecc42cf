//! What the README and the docs tell a newcomer.

use std::path::Path;

use crate::pty::Console;
use crate::servers::Server;
use crate::support::Desk;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn every_command_in_the_readme_works() {
    let desk = Desk::new();
    std::os::unix::fs::symlink(
        Path::new(ROOT).join("sample-data"),
        desk.path("sample-data"),
    )
    .unwrap();
    let shown = include_str!("../../README.md")
        .lines()
        .map(|line| line.split(" #").next().unwrap().trim_end());
    let commands = shown.filter_map(|line| {
        line.strip_prefix("    babeltop")
            .or(line.strip_prefix("    cargo run --release"))
    });
    let (mut devnet, mut address, mut count) = (None::<Server>, String::new(), 0);
    for line in commands {
        let url = devnet.as_ref().map_or("", |devnet| &devnet.url);
        let line = line
            .replace("http://127.0.0.1:7878", url)
            .replace("ADDRESS", address.trim());
        match line.split_whitespace().next() {
            None | Some("watch") => Console::open(&desk, &line).expect("certified"),
            Some("devnet") => {
                devnet = Some(Server::start(
                    &desk,
                    &format!("{line} --backlog 30 --load 10 --round 1s"),
                ))
            }
            Some("keygen") => address = desk.ok(&line),
            _ => drop(desk.ok(&line)),
        }
        count += 1;
    }
    assert!(count >= 10, "only {count} commands were found");
}

#[test]
fn every_link_in_the_docs_leads_to_a_file_and_a_heading_and_the_readme_lists_every_page() {
    let docs = std::fs::read_dir(Path::new(ROOT).join("docs"))
        .unwrap()
        .flatten()
        .map(|page| page.path());
    let pages: Vec<_> = docs.filter(|page| page.is_file()).collect();
    for page in &pages {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(
            include_str!("../../README.md").contains(&format!("(docs/{name}")),
            "{name}"
        );
    }
    for page in pages.iter().chain([&Path::new(ROOT).join("README.md")]) {
        let text = std::fs::read_to_string(page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = std::fs::read_to_string(if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            });
            let target = target.unwrap_or_else(|_| panic!("{}: {link}", page.display()));
            let slug = |heading: &str| {
                heading
                    .trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace(' ', "-")
                    .replace(['\'', ',', '`'], "")
            };
            let mut headings = target.lines().filter(|line| line.starts_with('#'));
            assert!(
                anchor.is_empty() || headings.any(|heading| slug(heading) == anchor),
                "{}: {link}",
                page.display()
            );
        }
    }
}

#[test]
fn the_printed_config_changes_nothing_and_is_found_at_its_path() {
    let desk = Desk::new();
    desk.small_recording();
    let (before, path) = (desk.json("build small.jsonl"), desk.ok("config --path"));
    std::fs::create_dir(desk.path("babeltop")).unwrap();
    std::fs::write(path.trim(), desk.ok("config")).unwrap();
    assert_eq!(
        desk.json("build small.jsonl")["selected"],
        before["selected"]
    );
    std::fs::write(
        path.trim(),
        desk.ok("config")
            .replace("# reserve = \"25ada\"", "reserve = 7"),
    )
    .unwrap();
    assert_eq!(desk.json("build small.jsonl")["reserve"], "7");
}

#[test]
fn completions_and_man_pages_know_the_commands() {
    let desk = Desk::new();
    desk.write("completions", desk.ok("completions bash"));
    assert!(
        std::process::Command::new("bash")
            .arg("-n")
            .arg(desk.path("completions"))
            .status()
            .unwrap()
            .success()
    );
    assert!(
        desk.read("completions").contains("--epsilon")
            && desk.ok("man").contains("babeltop\\-swap")
    );
    desk.ok("man --out man1");
    assert!(
        desk.read("man1/babeltop-swap-make.1")
            .contains("\\-\\-want")
    );
}
