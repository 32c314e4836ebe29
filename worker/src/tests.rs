//! The worker's side of the protocol, run natively.

use serde_json::{Value, json};

use crate::Engine;

fn start(from: usize) -> Value {
    let settings = json!({ "optimizer": "adam", "epochs": 40 });
    let experiment = json!({ "problem": "u' = -u; u(0) = 1; t in [0, 1]", "settings": settings });
    json!({ "type": "start", "run": 1, "experiment": experiment, "from": from })
}

fn bound(frame: usize) -> Value {
    json!({ "type": "bound", "run": 1, "frame": frame, "count": 7, "spacing": "equal", "id": 5 })
}

/// Sends the requests, and works until `is_last` holds of a reply or nothing is left to do.
fn ask_until(engine: &mut Engine, requests: &[Value], is_last: impl Fn(&Value) -> bool) -> Vec<Value> {
    requests.iter().for_each(|request| engine.receive(&request.to_string()));
    let mut replies: Vec<Value> = Vec::new();
    loop {
        replies.extend(std::iter::from_fn(|| engine.next_reply()).map(|text| serde_json::from_str(&text).unwrap()));
        if replies.iter().any(&is_last) || !engine.step() {
            return replies;
        }
    }
}

fn ask(engine: &mut Engine, requests: &[Value]) -> Vec<Value> {
    ask_until(engine, requests, |_| false)
}

fn kinds(replies: &[Value]) -> Vec<&str> {
    replies.iter().map(|reply| reply["type"].as_str().unwrap()).collect()
}

#[test]
fn a_second_worker_carries_on_with_the_same_frames_and_answers() {
    let mut first = Engine::open();
    let whole = ask(&mut first, &[start(0)]);
    assert!(whole.len() > 8);
    assert_eq!(whole.last().unwrap()["ending"]["status"], "finished");
    let answer = ask(&mut first, &[bound(1)]);
    assert_eq!(answer[0]["bound"]["count"], 7);

    let mut rest = ask(&mut Engine::open(), &[start(4), bound(1)]);
    let answers: Vec<_> = rest.extract_if(.., |reply| reply["type"] == "bound").collect();
    assert_eq!(answers, answer);
    assert_eq!(rest[1..], whole[5..]);
}

#[test]
fn a_stopped_run_does_no_more_work_and_still_answers() {
    let mut engine = Engine::open();
    ask_until(&mut engine, &[start(0)], |reply| reply["index"] == 1);
    let replies = ask(&mut engine, &[json!({ "type": "stop", "run": 1 }), bound(0), bound(2)]);
    assert_eq!(kinds(&replies), ["ended", "bound", "failed"]);
    assert_eq!(replies[0]["ending"]["status"], "stopped");
}

#[test]
fn a_question_is_answered_before_the_next_frame() {
    let mut engine = Engine::open();
    ask_until(&mut engine, &[start(0)], |reply| reply["index"] == 1);
    assert_eq!(kinds(&ask(&mut engine, &[bound(0)]))[..2], ["bound", "frame"]);
}

#[test]
fn an_exported_run_opens_by_its_key_and_other_keys_are_refused() {
    let mut engine = Engine::open();
    ask(&mut engine, &[start(0)]);
    let exported = ask(&mut engine, &[json!({ "type": "export", "run": 1, "frame": 2, "format": "run" })]);
    let file = exported[0]["text"].as_str().unwrap().as_bytes();
    assert_eq!(engine.verify("k".into(), file), r#"{"key":"k"}"#);
    let open = |key: &str| json!({ "type": "open", "run": 2, "key": key });
    let refused = ask(&mut engine, &[open("other")]);
    assert!(refused[0]["error"]["message"].as_str().unwrap().contains("this site has none"));
    assert_eq!(kinds(&ask(&mut engine, &[open("k")])), ["started", "frame", "ended"]);
    assert!(engine.verify("k".into(), &file[..file.len() / 2]).starts_with(r#"{"error":"#));
}

#[test]
fn a_refused_problem_fails_the_questions_about_it() {
    let refused = json!({ "type": "start", "run": 1, "experiment": { "problem": "u' = " } });
    assert_eq!(kinds(&ask(&mut Engine::open(), &[refused, bound(0)])), ["failed", "refused"]);
}
