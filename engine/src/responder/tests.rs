//! The order of replies, with the tasks completed by hand.

use std::sync::Arc;

use super::*;

const START: &str =
    r#"{"type": "start", "run": 1, "from": 2, "experiment": {"problem": "u' = 0; u(0) = 0; t in [0, 1]"}}"#;

/// It has sent `started`, and its handle is held by it and by the caller.
fn started() -> (Responder<Arc<()>>, Arc<()>) {
    let (mut responder, handle) = (Responder::new(1), Arc::new(()));
    let opening = responder.receive(START, |_| Ok(())).unwrap();
    let Target::Experiment(experiment) = opening.target.clone() else { panic!() };
    let Ok(Event::Started(start)) = Source::training(experiment, FrameChoice::Last).advance(1) else { panic!() };
    responder.follow(opening, Ok(Arc::clone(&handle)));
    let ticket = responder.next_task().unwrap().ticket;
    responder.complete(ticket, Done::Start(Ok(start)));
    assert_eq!(sent(&mut responder), ["started"]);
    (responder, handle)
}

fn sent<H: Clone>(responder: &mut Responder<H>) -> Vec<String> {
    std::iter::from_fn(|| responder.next_reply()).map(|reply| reply.text.split('"').nth(3).unwrap().into()).collect()
}

fn tell<H: Clone>(responder: &mut Responder<H>, kind: &str, fields: &str) {
    assert!(responder.receive(&format!(r#"{{"type": "{kind}", "run": 1 {fields}}}"#), |_| Ok(())).is_none());
}

#[test]
fn a_frame_is_asked_for_only_when_the_last_has_been_taken() {
    let (mut responder, _) = started();
    let task = responder.next_task().unwrap();
    assert!(matches!(task.need, Need::Frame { index: 2, is_first: true }) && responder.next_task().is_none());
    responder.complete(task.ticket, Done::Frame(Ok(r#""frame":null"#.into())));
    assert!(responder.next_task().is_none());
    assert_eq!(responder.next_reply().unwrap().text, r#"{"type":"frame","run":1,"index":2,"frame":null}"#);
    assert!(matches!(responder.next_task().unwrap().need, Need::Frame { index: 3, is_first: false }));
}

#[test]
fn stop_ends_the_stream_once_and_close_lets_go_of_the_run() {
    let (mut responder, handle) = started();
    let ticket = responder.next_task().unwrap().ticket;
    tell(&mut responder, "stop", "");
    tell(&mut responder, "stop", "");
    assert!(!responder.wants(ticket));
    responder.complete(ticket, Done::Frame(Err(Ending::Finished)));
    responder.report_wait(ticket, 3);
    assert_eq!(sent(&mut responder), ["ended"]);

    assert_eq!(Arc::strong_count(&handle), 2);
    tell(&mut responder, "close", "");
    tell(&mut responder, "save", r#", "frame": 0"#);
    assert_eq!((sent(&mut responder), Arc::strong_count(&handle)), (vec!["failed".into()], 1));
}

#[test]
fn questions_are_answered_in_order_and_a_save_does_not_hold_them_up() {
    let (mut responder, _) = started();
    tell(&mut responder, "stop", "");
    tell(&mut responder, "save", r#", "frame": 0"#);
    tell(&mut responder, "export", r#", "frame": 1, "format": "csv""#);
    tell(&mut responder, "export", r#", "frame": 2, "format": "csv""#);
    sent(&mut responder);
    let next = |responder: &mut Responder<_>| {
        let Task { ticket, need: Need::Answer(question), .. } = responder.next_task()? else { panic!() };
        Some((ticket, (question.frame(), question.is_save(), question.may_wait())))
    };
    let (first, second) = (next(&mut responder).unwrap(), next(&mut responder).unwrap());
    assert_eq!((first.1, second.1, next(&mut responder)), ((1, false, true), (0, true, true), None));
    responder.complete(first.0, Done::Answer(Err("no".into())));
    assert_eq!(sent(&mut responder), ["failed"]);
    assert_eq!(next(&mut responder).unwrap().1, (2, false, false));
}

#[test]
fn limits_and_unreadable_messages_are_refused() {
    let (mut responder, _) = started();
    assert!(responder.receive(&START.replace(r#""run": 1"#, r#""run": 2"#), |_| Ok(())).is_none());
    assert!(responder.receive(START, |_| Err(Refusal::new(Kind::Limit, "Too fast."))).is_none());
    assert!(responder.receive("{", |_| Ok(())).is_none());
    assert_eq!(sent(&mut responder), ["refused", "refused", "failed"]);
}

#[test]
fn a_reply_says_which_request_it_answers() {
    let (mut responder, _) = started();
    tell(&mut responder, "stop", "");
    tell(&mut responder, "export", r#", "frame": 0, "format": "csv", "id": 7"#);
    tell(&mut responder, "save", r#", "frame": 0, "id": 8"#);
    sent(&mut responder);
    let (export, save) = (responder.next_task().unwrap(), responder.next_task().unwrap());
    responder.complete(save.ticket, Done::Answer(Err("No.".into())));
    responder.complete(export.ticket, Done::Answer(Ok(r#"{"type":"exported"}"#.into())));
    tell(&mut responder, "ping", r#", "id": "not a number""#);
    tell(&mut responder, "bound", r#", "id": 9"#);
    let replies: Vec<_> = std::iter::from_fn(|| responder.next_reply()).map(|reply| reply.text).collect();
    assert_eq!(replies[0], r#"{"type":"failed","run":1,"message":"No.","request":"save","id":8}"#);
    assert_eq!(replies[1..3], [r#"{"type":"exported","id":7}"#, r#"{"type":"pong"}"#]);
    assert!(replies[3].contains("cannot be read") && replies[3].ends_with(r#","request":"bound","id":9}"#));
}
