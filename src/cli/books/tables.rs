//! The books as a person reads them. Amounts are exact, and their points line up.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::report::{BooksReport, DayFigures, Money, PeriodFigures};
use crate::asset::{ADA_DECIMALS, Unit, with_decimals};
use crate::cli::halt::described;
use crate::text::clean;

const MONEY_HEADINGS: [&str; 5] = [
    "spent",
    "worth bought",
    "worth now",
    "profit bought",
    "profit now",
];
const LONGEST_LABEL: usize = 40;

type TableRow = Vec<String>;

pub(super) fn write(report: &BooksReport, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "The books of {}", report.identity)?;
    if let Some(halt) = &report.halt {
        writeln!(out, "HALTED. {}", described(halt))?;
    }
    writeln!(out)?;
    write_totals(&report.all_time, out)?;
    if report.days.is_empty() {
        return Ok(());
    }

    writeln!(out, "\nBy day (UTC), in ada")?;
    write_table(&by_day(&report.days), out)?;
    writeln!(out, "\nBy token, in ada")?;
    write_table(&by_token(&report.all_time), out)
}

fn write_totals(totals: &PeriodFigures, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "batches       {} landed, {} pending, {} lost, {} rolled back",
        totals.landed, totals.pending, totals.lost, totals.rolled_back
    )?;
    writeln!(out, "turns missed  {}", totals.turns_missed)?;

    let money = &totals.money;
    writeln!(out, "spent         {}", Unit::Ada.show(money.spent.0))?;
    for (name, when_bought, now) in [
        ("tokens' worth", money.worth_when_bought, money.worth_now),
        ("profit", money.profit_when_bought, money.profit_now),
    ] {
        let when_bought = Unit::Ada.show(when_bought.0);
        let now = Unit::Ada.show(now.0);
        writeln!(out, "{name:<13} {when_bought} when bought, {now} now")?;
    }
    Ok(())
}

fn by_day(days: &[DayFigures]) -> Vec<TableRow> {
    let counts = ["day", "landed", "lost", "rolled back", "missed"];
    let mut rows = vec![headings(&counts)];
    for DayFigures { day, figures } in days {
        let mut row = vec![
            day.clone(),
            figures.landed.to_string(),
            figures.lost.to_string(),
            figures.rolled_back.to_string(),
            figures.turns_missed.to_string(),
        ];
        row.extend(money_cells(&figures.money));
        rows.push(row);
    }
    rows
}

fn by_token(totals: &PeriodFigures) -> Vec<TableRow> {
    let row = |name: &str, collected: String, money: &Money| {
        let mut row = vec![clean(name, LONGEST_LABEL), collected];
        row.extend(money_cells(money));
        row
    };

    let mut rows = vec![headings(&["token", "collected"])];
    for token in &totals.tokens {
        let collected = with_decimals(token.quantity.0, token.decimals);
        rows.push(row(&token.token, collected, &token.money));
    }
    let other = Money::new(totals.other_spent.0, 0, 0);
    rows.push(row("(other fees, ada received)", String::new(), &other));
    rows.push(row("(total)", String::new(), &totals.money));
    rows
}

fn headings(first: &[&str]) -> TableRow {
    let all = first.iter().chain(&MONEY_HEADINGS);
    all.map(|heading| (*heading).to_owned()).collect()
}

fn money_cells(money: &Money) -> [String; 5] {
    let amounts = [
        money.spent,
        money.worth_when_bought,
        money.worth_now,
        money.profit_when_bought,
        money.profit_now,
    ];
    amounts.map(|lovelace| with_all_places(lovelace.0))
}

fn with_all_places(lovelace: i128) -> String {
    let ada = with_decimals(lovelace, ADA_DECIMALS);
    let (whole, fraction) = ada.split_once('.').unwrap_or((&ada, ""));
    let places = usize::from(ADA_DECIMALS);
    format!("{whole}.{fraction:0<places$}")
}

/// The first column is aligned on the left, and the others on the right.
fn write_table(rows: &[TableRow], out: &mut dyn Write) -> io::Result<()> {
    let mut widths = vec![0; rows.first().map_or(0, Vec::len)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.width().max(*width);
        }
    }

    for row in rows {
        for (column, cell) in row.iter().enumerate() {
            let padding = " ".repeat(widths[column] - cell.width());
            match column {
                0 => write!(out, "{cell}{padding}")?,
                _ => write!(out, "  {padding}{cell}")?,
            }
        }
        writeln!(out)?;
    }
    Ok(())
}
