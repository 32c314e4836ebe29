//! Links and the presets that they can name.

use std::collections::HashSet;

use pinnbound_shared::experiment::{Activation, Backend, Experiment, Maxima, Norm, Optimizer, Settings, Spacing};
use pinnbound_shared::link::{Control, Link, Target};
use pinnbound_shared::presets;

/// A link as version 1 wrote it. It must open this experiment for ever.
const VERSION_1: &str = "v=1&problem=u%27+%2B+3*u+=+6*cos(3*t)%0Au(0)+=+2%0At+in+%5B0,+%CF%80%5D+%23+a%26b&epochs=200\
    &hidden=16,8&activation=sin&batch=64&learning-rate=2.5e-5&seed=18446744073709551615&train-interval=-0.5,4&backend=dfdx\
    &digits=9&subintervals=2,20&spacing=adaptive&norm=inf&maxima=sampled&count=37&epoch=100&round=2&unknown=0\
    &hide=settings,why&embed";

/// Likewise, as version 2 wrote it.
const VERSION_2: &str = "v=2&problem=u%27+=+u%0Au(0)+=+1%0At+in+%5B0,+1%5D&optimizer=gauss-newton&steps=70&epochs=1000\
    &hidden=32,32&activation=tanh&batch=1024&learning-rate=0.001&seed=0&train-interval=none&backend=fused&digits=none\
    &subintervals=1,10,100&spacing=equal&norm=2&maxima=proven";

fn sample() -> Link {
    let mut settings = Settings::default();
    (settings.epochs, settings.hidden, settings.activation, settings.batch) = (200, vec![16, 8], Activation::Sin, 64);
    (settings.learning_rate, settings.seed, settings.train_interval) = (2.5e-5, u64::MAX, Some([-0.5, 4.0]));
    (settings.backend, settings.digits, settings.subintervals) = (Backend::Dfdx, Some(9), vec![2, 20]);
    (settings.spacing, settings.norm, settings.maxima) = (Spacing::Adaptive, Norm::Max, Maxima::Sampled);
    let mut link =
        Link::from(Experiment { problem: "u' + 3*u = 6*cos(3*t)\nu(0) = 2\nt in [0, π] # a&b".into(), settings });
    let view = &mut link.view;
    (view.count, view.epoch, view.round, view.unknown) = (Some(37), Some(100), Some(2), Some(0));
    (view.hide, view.embed) = (vec![Control::Settings, Control::Why], true);
    link
}

fn experiment(query: &str) -> Experiment {
    let Target::Experiment(experiment) = Link::parse(query).unwrap().target else { panic!("{query}") };
    experiment
}

#[test]
fn a_version_1_link_is_written_and_read() {
    assert_eq!(sample().query(), VERSION_1);
    for url in [
        VERSION_1.into(),
        format!("https://example.org/a/?{VERSION_1}&utm_source=x#pin"),
        VERSION_1.replace('&', "&amp;"),
    ] {
        assert_eq!(Link::parse(&url).unwrap(), sample());
    }
}

#[test]
fn a_version_2_link_is_written_and_read() {
    let mut settings = Settings::default();
    (settings.optimizer, settings.steps) = (Optimizer::GaussNewton, Some(70));
    let sample = Experiment { problem: "u' = u\nu(0) = 1\nt in [0, 1]".into(), settings };
    assert_eq!(experiment(VERSION_2), sample);
    assert_eq!(Link::from(sample).query(), VERSION_2);
    assert!((1..VERSION_2.len()).all(|end| Link::parse(&VERSION_2[..end]).is_err()));
}

#[test]
fn a_link_keeps_to_adam_if_it_names_its_settings() {
    let chosen = |query: &str| {
        let settings = experiment(query).settings;
        (settings.optimizer, settings.epochs, settings.digits)
    };
    assert_eq!(chosen("preset=pendulum"), (Optimizer::Auto, 1000, None));
    assert_eq!(chosen("preset=pendulum&seed=2&hidden=16"), (Optimizer::Auto, 1000, None));
    assert_eq!(chosen("preset=pendulum&optimizer=adam"), (Optimizer::Adam, 1000, None));
    assert_eq!(chosen("preset=pendulum&epochs=50"), (Optimizer::Adam, 50, Some(8)));
    assert_eq!(chosen("preset=pendulum&digits=10"), (Optimizer::Adam, 0, Some(10)));
    assert_eq!(chosen("preset=pendulum&round=2"), (Optimizer::Adam, 0, Some(8)));
    assert_eq!(chosen("preset=spring&batch=64"), (Optimizer::Adam, 3000, None));
    assert_eq!(chosen("preset=first-order-cosine"), (Optimizer::Adam, 1000, None));
    assert_eq!(chosen("preset=first-order-cosine&steps=9"), (Optimizer::Auto, 1000, None));
    assert_eq!(chosen("problem=u'=u;u(0)=1;t=0..1&learning-rate=0.1"), (Optimizer::Adam, 1000, None));
    assert_eq!(chosen("problem=u'=u;u(0)=1;t=0..1&optimizer=auto&digits=9"), (Optimizer::Auto, 1000, Some(9)));
    assert!(presets::all().iter().all(|preset| preset.experiment.settings.epochs > 0));
}

#[test]
fn a_link_writes_out_every_setting() {
    let query = Link::from(presets::all()[0].experiment.clone()).query();
    for name in serde_json::to_value(Settings::default()).unwrap().as_object().unwrap().keys() {
        assert!(query.contains(&format!("&{}=", name.replace('_', "-"))), "{name}");
    }
}

#[test]
fn a_link_cut_inside_its_experiment_is_never_opened() {
    for end in 1..VERSION_1.find("&count").unwrap() {
        assert!(Link::parse(&VERSION_1[..end]).is_err(), "{}", &VERSION_1[..end]);
    }
}

#[test]
fn a_damaged_link_is_explained() {
    for (query, cause) in [
        (VERSION_1.replace("v=1", "v=4"), "version 4"),
        (VERSION_1.replace("v=1", "v=2"), "“optimizer” or “steps” is missing"),
        (VERSION_1.replace("&batch=64", ""), "“batch” is missing"),
        (VERSION_1.replace("=200", "=many"), "“epochs” cannot be “many”"),
        (VERSION_1.replace("16,8", "0"), "width must be from 1"),
        (VERSION_1.replace("2.5e-5", "NaN"), "learning rate"),
        (VERSION_1.replace("%CF%80", "%CF"), "broken % code"),
        (VERSION_1.replace("=37", "=0"), "“count”"),
        (format!("{VERSION_1}&seed=1"), "“seed” is repeated"),
        ("preset=sprung".into(), "no preset named “sprung”"),
        ("preset=spring&set=m:1".into(), "“set”"),
        ("saved=../x".into(), "not the key"),
        ("saved=abc&epochs=1".into(), "“epochs”"),
        ("saved=abc&preset=spring".into(), "more than one"),
    ] {
        let message = Link::parse(&query).unwrap_err().message;
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn short_links_can_be_written_by_hand() {
    assert_eq!(Link::parse("http://localhost:8080/").unwrap(), Link::default());
    let embedded = Link::parse("/?embed").unwrap();
    assert!(embedded.view.embed && embedded.target == Target::None && embedded.query() == "embed");
    assert_eq!(Link::parse("?saved=a-1").unwrap().target, Target::Saved("a-1".into()));
    let mut spring = presets::find("spring").unwrap().experiment.clone();
    spring.settings.seed = 3;
    spring.problem = spring.problem.replace("c = 1", "c = 0").replace("k = 4", "k = -2.5");
    assert_eq!(experiment("?preset=spring&seed=3&set=c:0,k:-2.5"), spring);
    assert_eq!(experiment("problem=u'=u;u(0)=1;t=0..1").settings, Settings::automatic());
    assert_eq!(experiment("problem=u'=u;u(0)=1;t=0..1&digits=8").settings.epochs, 0);
}

#[test]
fn every_preset_reads_and_survives_a_link() {
    let all = presets::all();
    assert_eq!(all.iter().map(|preset| preset.name).collect::<HashSet<_>>().len(), all.len());
    for preset in all {
        let problem = pinnbound_language::parse_any(&preset.experiment.problem).unwrap();
        assert!(preset.description.ends_with('.') && !preset.title.is_empty(), "{}", preset.name);
        assert!(preset.group != "The paper" || problem.unknowns.iter().all(|unknown| unknown.exact.is_some()));
        assert_eq!(experiment(&Link::from(preset.experiment.clone()).query()), preset.experiment);
    }
    assert_eq!(all.iter().filter(|preset| preset.group == "The paper").count(), 17);
}

#[test]
fn fields_that_others_add_are_ignored_and_misspelt_ones_are_not() {
    let plain = Link::parse(VERSION_1).unwrap();
    for added in ["ref=news", "mc_cid=1&mc_eid=2", "_hsenc=%zz", "si=x&s=20&t=y", "igsh=a", "source=email", "fbclid=1"]
    {
        assert_eq!(Link::parse(&format!("{VERSION_1}&{added}")).as_ref(), Ok(&plain), "{added}");
    }
    for stray in ["epohcs=5", "learning_rate=1", "Seed=1", "digit=8", "cou", "y(0)=1"] {
        assert!(Link::parse(&format!("preset=spring&{stray}")).is_err(), "{stray}");
    }
}

const VERSION_3: &str = "v=3&problem=u%27+=+-u%0Au(0)+=+1%0At+in+%5B0,+3%5D&seed=2&optimizer=auto";

#[test]
fn a_link_of_version_3_keeps_its_meaning_and_is_never_opened_cut() {
    let whole = "v=2&problem=u%27+=+-u%0Au(0)+=+1%0At+in+%5B0,+3%5D&optimizer=auto&steps=none&epochs=1000&hidden=32,32\
                 &activation=tanh&batch=1024&learning-rate=0.001&seed=2&train-interval=none&backend=fused&digits=none\
                 &subintervals=1,10,100&spacing=equal&norm=2&maxima=proven";
    let link = Link::parse(VERSION_3).unwrap();
    assert_eq!((link.query(), link.short_query()), (whole.into(), VERSION_3.into()));
    assert!((1..VERSION_3.len()).all(|end| Link::parse(&VERSION_3[..end]).is_err()));
}

#[test]
fn a_short_link_opens_the_same_as_the_whole_one() {
    let short = |query: &str| Link::parse(query).unwrap().short_query();
    assert_eq!(short("preset=spring&set=c:0,k:4&seed=3&large=phase"), "preset=spring&set=c:0&seed=3&large=phase");
    assert_eq!(short("preset=heat&large=slice&slice=32"), "preset=heat&slice=32&large=slice");
    assert!(Link::parse("preset=heat&slice=33").is_err());
    for preset in presets::all() {
        assert_eq!(short(&format!("preset={}", preset.name)), format!("preset={}", preset.name));
        for changes in ["", "&epochs=7", "&digits=9", "&optimizer=adam", "&optimizer=auto&epochs=5", "&steps=4&norm=1"]
        {
            for epoch in [None, Some(3)] {
                let mut link = Link::parse(&format!("preset={}{changes}&show=loss&charts=phase", preset.name)).unwrap();
                link.view.epoch = epoch;
                assert!(link.short_query().starts_with("preset="));
                assert_eq!(Link::parse(&link.short_query()), Ok(link));
            }
        }
    }
}

/// Stored links name a preset and no more, so a released preset's problem and settings never change.
#[test]
fn released_presets_keep_their_meaning() {
    for line in include_str!("presets.txt").lines() {
        let (name, whole) = line.split_once(' ').unwrap();
        assert_eq!(experiment(&format!("preset={name}")), experiment(whole), "{name}");
    }
    assert_eq!(include_str!("presets.txt").lines().count(), presets::all().len(), "add the new preset's whole link");
}
