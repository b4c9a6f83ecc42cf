//! Tests of reading CSV.

use super::*;
use crate::feed::table::testing::rows;

const PLAIN: &str = "id,fee,size,parents\na,900,10,\nb,1500,20,c;a\nc,7,30,\n";

#[test]
fn saved_forms_give_the_same_table() {
    for text in [
        PLAIN,
        &PLAIN.replace('\n', "\r\n"),
        &PLAIN.replace('\n', "\r"),
        "Pool\rid,fee,size,parents,memo\ra,900,10,,\"two\nlines\"\rb,1500,20,c;a\rc,7,30\r",
        &PLAIN.replace(',', "\t"),
        &PLAIN.replace(',', ";"),
        &format!("sep=:\n{}", PLAIN.replace(',', ":")),
        &format!("Fee, size and id of each tx\n,,,\n\n{PLAIN},,,\n# end\n```\nTotal,2407,60,\n"),
        ", TxID ,Fee_sats,Size (bytes),Parents\n0,a,900.0,10,NaN\n\
         1,b,\"1,500.00\",20,\"['c', 'a']\"\n2,c,7,30\n",
        "# txid total_fee weight ancestor [ancestor... etc]\na 900 10\nb  1500 20 c a\nc 7 30 \n",
        "id,fee,size,parents\na,900,10,,\nb,1500,20,c a,\nid,fee,size,parents\nc,7,30,,\n",
    ] {
        let table = read_csv(text).unwrap();
        assert_eq!(
            rows(&table),
            [
                "a pays 900 for 10",
                "b pays 1500 for 20 after [0, 2]",
                "c pays 7 for 30"
            ],
            "{text}"
        );
        assert_eq!(table.block_size, None);
        assert_eq!(table.reserve, None);
    }
}

#[test]
fn a_quoted_cr_is_no_line_end_in_a_file_with_other_line_ends() {
    let table = read_csv("id,fee,size\n\"a\rb\",1,2\n").unwrap();
    assert_eq!(rows(&table), ["a\rb pays 1 for 2"]);
}

#[test]
fn a_fee_pays_the_liability_and_a_value_stands() {
    let rows = "\na,100,1,-30\nb,100,1,130\n";
    for (header, values) in [
        ("id,fee,size,liability", [70, -30]),
        ("id,value,size,liability", [100, 100]),
    ] {
        let problem = read_csv(&format!("{header}{rows}")).unwrap().problem;
        assert_eq!([0, 1].map(|row| problem.candidate(row).value), values);
        assert_eq!(
            [0, 1].map(|row| problem.candidate(row).liability),
            [30, 130]
        );
    }
}

#[test]
fn tokens_depths_and_spends_are_read() {
    let text =
        "id,fee,size,token,worth,depth,spends\na,1,1,X;Y,5;6,;70,u v\nb,1,1,Y,8,,v\nc,1,1,,0,,NA";
    let Table {
        problem,
        token_names,
        ..
    } = read_csv(text).unwrap();
    assert_eq!(token_names, ["X", "Y"]);
    assert_eq!([problem.depth(0), problem.depth(1)], [None, Some(70)]);
    assert_eq!(
        [0, 1, 2].map(|row| problem.candidate(row).tokens),
        [&[(0, 5), (1, 6)][..], &[(1, 8)], &[]]
    );
    assert_eq!(
        [0, 1, 2].map(|row| problem.candidate(row).spends),
        [&[0, 1][..], &[1], &[]]
    );
}

#[test]
fn parents_are_found_as_spreadsheets_leave_them() {
    let text = "id,fee,size,parents\nABCDEF0123456789,1,1,\n7,1,1,\ntx 1,1,1,\n\
                z,1,1,abcdef0123456789;7.0;tx 1";
    let table = read_csv(text).unwrap();
    assert_eq!(&*table.ids[0], "ABCDEF0123456789");
    assert_eq!(table.problem.candidate(3).parents, [0, 1, 2]);
    assert!(table.notes.is_empty());
}

#[test]
fn whatever_is_assumed_is_noted() {
    let text = "Pool\nid,fee,size,weight,parents,liabilty\na,1,1,4,x;y\na,1,1,4,x;y\nb,1,2,8,a;x\n";
    let table = read_csv(text).unwrap();
    assert_eq!(rows(&table), ["a pays 1 for 4", "b pays 1 for 8 after [0]"]);
    assert_eq!(
        table.notes,
        [
            "line 1: skipped 1 line above the header",
            "line 2: read the column `weight` and ignored `size`",
            "line 2: ignored the unknown column `liabilty`; did you mean `liability`?",
            "line 4: `a` is repeated; dropped 1 exact repeat",
            "line 3: the parent `x` is not in the file; \
             took 2 missing parents as already confirmed",
        ]
    );
}

#[test]
fn tokens_that_look_alike_are_noted() {
    for other in ["djéd", "DJÉD.", "DJE\u{301}D", "ＤＪÉＤ"] {
        let text = format!("id,fee,size,token,worth\na,1,1,DJÉD,1\nb,1,1,{other},1");
        let table = read_csv(&text).unwrap();
        assert_eq!(
            table.notes,
            [format!("took `DJÉD` and `{other}` to be different tokens")]
        );
    }
}

#[test]
fn a_long_chain_needs_no_stack() {
    let rows: String = (0..30_000)
        .map(|row| format!("{row},1,1,{}\n", row + 1))
        .collect();
    let table = read_csv(&format!("id,fee,size,parents\n{rows}")).unwrap();
    assert_eq!(table.problem.len(), 30_000);
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    for (text, start) in [
        (
            "",
            "line 1: this is no table of candidates: a table needs a header with the columns `id`",
        ),
        ("Dear reader,\nhello", "line 1: this is no table"),
        (
            "\nid,fee,szie\na,1,1",
            "line 2: no `size` or `weight` among the columns `id, fee, szie`",
        ),
        ("id,fee,Fee,size", "line 1: the column `Fee` is there twice"),
        (
            "id,fee ₳,size",
            "line 1: the column `fee ₳` must be in the smallest unit",
        ),
        (
            "id,fee (ADA),size",
            "line 1: the column `fee (ADA)` must be in the smallest unit",
        ),
        (
            "id,fee,size\r\n\r\na,1,1\r\nb,\"1,500\",1",
            "line 4: fee `1,500` is ambiguous",
        ),
        (
            "id,fee,size\na,4.5E+16,1",
            "line 2: fee `4.5E+16` is in scientific notation",
        ),
        (
            "id,fee,size\na,1,-1",
            "line 2: size `-1` must not be negative",
        ),
        (
            "id,fee,size\na,\x1b[2J,1",
            r"line 2: fee `\u{1b}[2J` is not a number",
        ),
        ("id,fee,size\na,1", "line 2: size is empty"),
        ("id,fee,size\n,1,1", "line 2: the id is empty"),
        (
            "id,fee,size\na,18446744073709551615,1",
            "line 2: the fee less the liability is out of range",
        ),
        (
            "id,fee,size,parents\na,1,500,20,\nb,1,1,",
            "line 2: 5 cells under 4 columns",
        ),
        (
            "id,fee,size,memo\na,1,1,\"x\nb,1,1,\n",
            "line 2: a quote is opened and never closed",
        ),
        (
            "id,fee,size\na,1,1\na,2,1",
            "line 3: the id `a` is already on line 2",
        ),
        (
            "id,fee,size,token\na,1,1,X",
            "line 2: each token of `X` needs one `worth`",
        ),
        (
            "id,fee,size,worth\na,1,1,5",
            "line 2: the worth `5` has no `token`",
        ),
        (
            "id,fee,size,token,worth,depth\na,1,1,X,1,5\nb,1,1,X,1,6",
            "line 3: the depth of `X` is 6 here but 5",
        ),
        (
            "id,fee,size,parents\nz,1,1,a\na,1,1,b\nb,1,1,a",
            "line 3: the parents form a cycle: `a` (line 3) needs `b` (line 4) needs `a`",
        ),
    ] {
        let message = read_csv(text).unwrap_err().to_string();
        assert!(message.starts_with(start), "{message}");
    }
}
