// The catalogue's codes in words. A code that is not listed is shown as it is.

import { duration, fixed } from "./format.js";
import { t } from "./language.js";

const lookUp = (words) => (code) => new Map(Object.entries(words())).get(code) ?? code;

export const className = lookUp(() => ({
  VT: t("volcano-tectonic"),
  LP: t("long-period"),
  HB: t("hybrid"),
  TR: t("tremor"),
  EX: t("explosion"),
  TC: t("distant tectonic"),
  RF: t("rockfall"),
}));

export const labelText = lookUp(() => ({ unknown: t("unknown") }));

export const term = lookUp(() => ({
  automatic: t("automatic"),
  confirmed: t("confirmed"),
  rejected: t("rejected"),
  good: t("good"),
  fair: t("fair"),
  poor: t("poor"),
  ok: t("working"),
  warning: t("needs a look"),
  silent: t("silent"),
  ended: t("ended early"),
  picks: t("picks"),
  matches: t("template matches"),
  repicks: t("re-picks"),
  gcc: t("cross-correlation"),
  p_vote: t("the P vote"),
  p_network: t("the joint P model"),
  failed_p_vote: t("the stations vote against P"),
  failed_p_network: t("the joint model sees no P"),
  envelope: t("envelopes"),
  fixed_depth: t("depth is fixed"),
  ambiguous: t("two solutions fit"),
  surface: t("at the surface"),
  distant: t("may be a distant event"),
  vague: t("few clear onsets"),
  misfit: t("the picks fit badly"),
  unchecked: t("no spare pick to check it"),
  components_differ: t("the components disagree"),
  tremor: t("tremor"),
  emergent: t("emergent signal"),
  boundary: t("at the edge of the search"),
}));

export const problem = lookUp(() => ({
  no_contact: t("no contact"),
  no_data: t("no data"),
  no_feed: t("agent runs, but gets no data"),
  never_heard: t("never heard"),
  no_coordinates: t("no coordinates"),
  unmeasured: t("gets data, but reports no amplitudes"),
  notes: t("see its notes"),
  dead: t("dead channel"),
  clipped: t("clipped"),
  drifting: t("zero drift"),
  gaps: t("gaps"),
  clock: t("doubtful clock"),
  host_clock: t("computer clock not set"),
  shedding: t("shedding templates"),
  backlog: t("backlog"),
  lost: t("messages lost"),
  load: t("high load"),
}));

// The alert's headline, and the measurement behind it.
export function alertText({ rule, subject, value, threshold }) {
  const measured = (digits) => ({ value: fixed(value, digits), threshold: fixed(threshold, digits) });
  const texts = {
    swarm: [
      t("Swarm of {label} events", { label: labelText(subject) }),
      t("up to {value} events; threshold {threshold}", measured(0)),
    ],
    rsam: [t("High RSAM"), t("up to {value} times its threshold", measured(1))],
    tremor: [t("Tremor"), t("on up to {value} stations", measured(0))],
    large_event: [t("Large event"), t("magnitude {value}; threshold {threshold}", measured(1))],
    silent_station: [
      t("{station} is silent", { station: subject }),
      t("no signal for {time}", { time: duration(value * 60) }),
    ],
  };
  return texts[rule] ?? [rule, subject];
}

export function reviewText(review) {
  const { label, previous_label: previous, station, phase } = review;
  return {
    confirm: t("confirmed it as {label}", { label }),
    relabel: t("relabelled {previous} as {label}", { previous, label }),
    reject: t("rejected it"),
    reopen: t("withdrew the decision"),
    comment: t("commented"),
    move_pick: t("moved {phase} at {station} by {shift} s", {
      phase,
      station,
      shift: fixed(review.shift_s, 2),
    }),
  }[review.action];
}
