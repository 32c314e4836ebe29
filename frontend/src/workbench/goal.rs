//! Where playback is heading, and how a frame is named by its place in a run.

use pinnbound_shared::frame::Frame;

use crate::browser;

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Rest,
    Play,
    /// Keep up with the newest frame.
    End,
    /// Keep up with the newest frame until this one, and rest there.
    Reach(Moment),
    /// Keep up with the newest frame until refining begins, and play from there.
    Refining,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Moment {
    pub round: u32,
    pub epoch: u32,
}

impl Goal {
    /// Play, unless the reader has asked for less motion.
    pub fn play() -> Self {
        if reduced_motion() { Self::End } else { Self::Play }
    }
}

impl Moment {
    pub fn of(frame: &Frame) -> Self {
        Self { round: frame.round, epoch: frame.epoch }
    }

    /// The first frame at or after this moment, or else the last.
    pub fn find(self, frames: &[Frame]) -> Option<usize> {
        frames.iter().position(|frame| Self::of(frame) >= self).or(frames.len().checked_sub(1))
    }
}

pub fn reduced_motion() -> bool {
    browser::matches("(prefers-reduced-motion: reduce)")
}
