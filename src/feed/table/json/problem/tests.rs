//! Tests of reading a selection problem.

use super::*;

fn read_problem(text: &str) -> Result<Table, TableError> {
    let document = Document::new(text);
    read(&document, document.root()?)
}

/// A problem with one candidate on each line from the second on.
fn problem_of(candidates: &[&str]) -> Result<Table, TableError> {
    read_problem(&format!(
        "{{\"block_size\": 9, \"candidates\": [\n{}]}}",
        candidates.join(",\n")
    ))
}

#[test]
fn every_field_is_read_exactly_in_any_order() {
    let text = r#"{
        "candidates": [
            {"id": "b\u00e9", "size": 900.0, "value": "-9007199254740993",
             "liability": 18446744073709551615, "tokens": {"flat": 1, "X": "30000000000000007"},
             "uses": {"steps": 3}, "parents": ["a"], "spends": ["u"]},
            {"id": "a", "size": 1, "value": 9007199254740993, "spends": ["v", "u"], "parents": null}
        ],
        "tokens": {"X": {"depth": 40000000000000001}, "Y": {"depth": null}},
        "budgets": {"steps": 9}, "reserve": "5", "block_size": 1000
    }"#;
    let table = read_problem(text).unwrap();
    assert_eq!(table.ids, ["bé".into(), "a".into()]);

    let b = table.problem.candidate(0);
    assert_eq!(b.size, 900);
    assert_eq!(b.value, -9_007_199_254_740_993);
    assert_eq!(b.liability, u64::MAX);
    assert_eq!(b.tokens, [(2, 1), (0, 30_000_000_000_000_007)]);
    assert_eq!(b.uses, [(0, 3)]);
    assert_eq!(b.parents, [1]);
    assert_eq!(b.spends, [0]);

    let a = table.problem.candidate(1);
    assert_eq!(a.spends, [0, 1]);
    assert_eq!(a.value, 9_007_199_254_740_993);

    assert_eq!(table.token_names, ["X", "Y", "flat"]);
    let depths = [0, 1, 2].map(|token| table.problem.depth(token));
    assert_eq!(depths, [Some(40_000_000_000_000_001), None, None]);
    assert_eq!(table.block_size, Some(1000));
    assert_eq!(table.reserve, Some(5));
    assert_eq!(table.budget_names, ["steps"]);
    assert_eq!(table.problem.budgets(), [9]);
    assert!(table.notes.is_empty());
}

#[test]
fn a_comment_may_stand_in_any_object() {
    let text = r##"{
        "//": "twice", "//": "over", "block_size": 9,
        "budgets": {"_comment": "as of 2024-01-05", "steps": 9},
        "tokens": {"_comment": ["two", "lines"], "X": {"depth": 7}, "#": 1},
        "candidates": [
            {"_comment": "the offers"},
            {"id": "a", "size": 1, "value": 1,
             "tokens": {"_comment": "cheap", "X": 5}, "uses": {"note": null, "steps": 3}}
        ]
    }"##;
    let table = read_problem(text).unwrap();
    assert_eq!(table.ids, ["a".into()]);
    assert_eq!(table.token_names, ["X"]);
    assert_eq!(table.budget_names, ["steps"]);
    assert_eq!(table.problem.candidate(0).tokens, [(0, 5)]);
    assert_eq!(table.problem.candidate(0).uses, [(0, 3)]);
    assert_eq!(table.notes[1], "line 3: ignored the comment `_comment`");
}

#[test]
fn a_token_or_a_budget_may_be_named_like_a_comment() {
    let text = r#"{
        "block_size": 9, "budgets": {"_steps": 9}, "tokens": {"_x": {"depth": 7}},
        "candidates": [
            {"id": "a", "size": 1, "value": 1, "tokens": {"_x": 5, "_y": "6"},
             "uses": {"_steps": 3}}
        ]
    }"#;
    let table = read_problem(text).unwrap();
    assert_eq!(table.token_names, ["_x", "_y"]);
    assert_eq!(table.problem.depth(0), Some(7));
    assert_eq!(table.problem.candidate(0).tokens, [(0, 5), (1, 6)]);
    assert_eq!(table.problem.candidate(0).uses, [(0, 3)]);

    for (right, wrong, cause) in [
        (r#""_x": 5"#, r#""_x": "five""#, "_x `five` is not a number"),
        (r#""6""#, "-6", "_y `-6` must not be negative"),
        (r#""_y""#, r#""_x""#, "the key `_x` is given twice"),
    ] {
        let error = read_problem(&text.replace(right, wrong)).unwrap_err();
        assert_eq!(error.to_string(), format!("line 4: {cause}"));
    }
}

#[test]
fn a_missing_parent_leaves_out_its_descendants() {
    let table = problem_of(&[
        r#"{"id": "grandchild", "size": 1, "value": 1, "parents": ["a", "orphan"]}"#,
        r#"{"id": "orphan", "size": 1, "value": 1, "parents": ["gone"]}"#,
        r#"{"id": "a", "size": 1, "value": 1}"#,
        r#"{"id": "b", "size": 1, "value": 1, "parents": ["a"]}"#,
    ])
    .unwrap();
    assert_eq!(table.ids, ["a".into(), "b".into()]);
    assert_eq!(table.problem.candidate(1).parents, [0]);
    assert_eq!(table.reserve, Some(0));
    assert_eq!(
        table.notes,
        ["line 3: the parent `gone` is not in the file; \
             left out 2 candidates with a missing ancestor"]
    );
}

#[test]
fn unknown_names_are_noted_once() {
    let table = problem_of(&[
        r#"{"id": "a", "size": 1, "value": 1, "parent": ["b"]}"#,
        r#"{"id": "b", "size": 1, "value": 1, "parent": [], "uses": {"steps": 1}}"#,
    ])
    .unwrap();
    assert!(table.problem.candidate(1).uses.is_empty());
    assert_eq!(
        table.notes,
        [
            "line 2: ignored the unknown key `parent`; did you mean `parents`?",
            "line 3: ignored the undeclared, and so unlimited, budget `steps`",
        ]
    );
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    for (candidate, message) in [
        (
            r#"{"id": "b", "size": -1, "value": 1}"#,
            "size `-1` must not be negative",
        ),
        (
            r#"{"id": "b", "size": 1, "value": 9223372036854775808}"#,
            "value `9223372036854775808` is out of range",
        ),
        (
            r#"{"id": "b", "size": true, "value": 1}"#,
            "size `true` is not a number",
        ),
        (
            r#"{"id": "b", "Size": 1, "value": 1}"#,
            "a candidate has no `size`; is `Size` a misspelling of it?",
        ),
        (
            r#"{"id": "b", "size": 1, "value": 1, "size": 2}"#,
            "the key `size` is given twice",
        ),
        (
            r#"{"id": "b", "size": 1, "value": 1, "parents": "a"}"#,
            "parents must be a list, not `\"a\"`",
        ),
        (
            r#"{"id": "a", "size": 2, "value": 1}"#,
            "the id `a` is already on line 2, with other values",
        ),
        (
            r#"{"id": "b", "size": 1, "value": 1, "parents": ["b"]}"#,
            "the parents form a cycle: `b` (line 3) needs `b`",
        ),
        (r#"{"id" "b"}"#, "invalid JSON at column 7: expected `:`"),
        (
            r#"{"id": "b", }"#,
            "invalid JSON at column 13: trailing comma",
        ),
        (
            r#"{"parents": ["é",]}"#,
            "invalid JSON at column 19: trailing comma",
        ),
        ("7", "a candidate must be an object, not `7`"),
    ] {
        let error = problem_of(&[r#"{"id": "a", "size": 1, "value": 1}"#, candidate]).unwrap_err();
        assert_eq!(error.to_string(), format!("line 3: {message}"));
    }
    assert_eq!(
        read_problem("{}").unwrap_err().to_string(),
        "line 1: the problem has no `candidates`"
    );
}

#[test]
fn deep_nesting_is_refused_without_recursion() {
    let nested = "[".repeat(200_000) + &"]".repeat(200_000);
    let error = problem_of(&[&nested]).unwrap_err().to_string();
    assert!(error.starts_with("line 2: a candidate must be an object"));
}
